/* Puts into words why the loader or the RMM refused a sandbox. */
#include <string.h>

#include <libfdt.h>

#include "lib/host/sandbox.h"

static const char *const verdicts[] = {
    [ASTER_LAUNCH_FORMAT] = "this is not a service file of a format that the loader knows",
    [ASTER_LAUNCH_UNSIGNED] = "the service is not signed",
    [ASTER_LAUNCH_SIGNATURE] = "the signature does not match the manifest",
    [ASTER_LAUNCH_SIGNER] = "the firmware does not trust the service's signer",
    [ASTER_LAUNCH_MANIFEST] = "the manifest has a bad field at offset ",
    [ASTER_LAUNCH_TOO_OLD] = "the service is too old: the firmware's minimum version is ",
    [ASTER_LAUNCH_PAYLOAD] = "the ",
    [ASTER_LAUNCH_WINDOW] = "the window is not the manifest's",
    [ASTER_LAUNCH_PARAMETERS] = "the realm has the wrong IPA width or hash algorithm",
    [ASTER_LAUNCH_REGISTERS] = "the entry registers are not zero",
    [ASTER_LAUNCH_CPUS] = "the sandbox has more CPUs than the manifest allows",
    [ASTER_LAUNCH_MEASUREMENT] = "the sandbox has pages, RAM or features other than the manifest's",
    [ASTER_LAUNCH_TREE] = "the device tree is malformed, or reserves memory",
    [ASTER_LAUNCH_TREE_NODE] = "the device tree has a forbidden or repeated node: ",
    [ASTER_LAUNCH_TREE_PROPERTY] = "the device tree has a forbidden or repeated property: ",
    [ASTER_LAUNCH_TREE_VALUE] = "the device tree has the wrong value for ",
    [ASTER_LAUNCH_TREE_MISSING] = "the device tree lacks a node or property in ",
    [ASTER_LAUNCH_FAULT] = "the sandbox has no memory at 0x",
    [ASTER_LAUNCH_INTERNAL] = "the loader failed at line ",
};

static const char *const refusals[] = {
    [ASTER_REFUSED_NOT_SANDBOX] = "this realm is not a sandbox, and only a sandbox will do",
    [ASTER_REFUSED_NOT_EMPTY] = "only an empty realm can become a sandbox",
    [ASTER_REFUSED_UNMEASURED] = "a sandbox's data must be measured",
    [ASTER_REFUSED_LOADER_RANGE] = "the loader's range is for the loader, and for nothing else",
    [ASTER_REFUSED_ENTRY] = "a sandbox must start on its first CPU alone, in the loader",
    [ASTER_REFUSED_OUTSIDE_WINDOW] = "a sandbox shares no memory outside its window",
    [ASTER_REFUSED_WINDOW_FIXED] = "the window is fixed once the sandbox is active",
    [ASTER_REFUSED_WINDOW_PAGE] = "a window page must be plain RAM that the host alone has",
    [ASTER_REFUSED_TAMPERED] = "a part of the sandbox was destroyed before it was activated",
    [ASTER_REFUSED_NO_LOADER] = "a page of the loader is missing",
    [ASTER_REFUSED_NO_WINDOW] = "a page of the window is missing",
    [ASTER_REFUSED_INTERRUPT] = "the sandbox has not declared this interrupt",
};

static void append(struct sandbox *sandbox, const char *text) {
    const size_t used = strlen(sandbox->reason);
    const size_t length = strnlen(text, SANDBOX_REASON_SIZE - 1 - used);

    memcpy(sandbox->reason + used, text, length);
    sandbox->reason[used + length] = '\0';
}

static void append_number(struct sandbox *sandbox, uint64_t value, unsigned base) {
    char digits[21] = "";
    char *first = &digits[sizeof(digits) - 1];

    do {
        *--first = "0123456789abcdef"[value % base];
        value /= base;
    } while (value != 0);
    append(sandbox, first);
}

static void append_node(struct sandbox *sandbox, int offset) {
    char path[SANDBOX_REASON_SIZE];

    append(sandbox, fdt_get_path(sandbox->tree, offset, path, sizeof(path)) == 0 ? path : "?");
}

static void append_property(struct sandbox *sandbox, int offset) {
    const void *tree = sandbox->tree;
    const char *name = "?";
    int owner = 0;

    for (int node = 0; node >= 0 && node < offset; node = fdt_next_node(tree, node, NULL)) {
        owner = node;
    }
    fdt_getprop_by_offset(tree, offset, &name, NULL);
    append(sandbox, name);
    append(sandbox, " in ");
    append_node(sandbox, owner);
}

bool sandbox_fail(struct sandbox *sandbox, const char *text) {
    sandbox->reason[0] = '\0';
    append(sandbox, text);
    return false;
}

void sandbox_explain(struct sandbox *sandbox, uint64_t verdict, uint64_t detail) {
    sandbox->verdict = (enum aster_verdict)verdict;
    sandbox->detail = detail;
    if (verdict >= ARRAY_SIZE(verdicts) || verdicts[verdict] == NULL) {
        sandbox_fail(sandbox, "the loader gave verdict ");
        append_number(sandbox, verdict, 10);
        return;
    }
    sandbox_fail(sandbox, verdicts[verdict]);
    switch (verdict) {
    case ASTER_LAUNCH_MANIFEST:
    case ASTER_LAUNCH_TOO_OLD:
    case ASTER_LAUNCH_INTERNAL:
        append_number(sandbox, detail, 10);
        break;
    case ASTER_LAUNCH_FAULT:
        append_number(sandbox, detail, 16);
        break;
    case ASTER_LAUNCH_PAYLOAD:
        append(sandbox, detail == ASTER_PART_PAYLOAD ? "payload" : "initrd");
        append(sandbox, " is not the one that was signed");
        break;
    case ASTER_LAUNCH_TREE_NODE:
    case ASTER_LAUNCH_TREE_MISSING:
        append_node(sandbox, (int)detail);
        break;
    case ASTER_LAUNCH_TREE_PROPERTY:
    case ASTER_LAUNCH_TREE_VALUE:
        append_property(sandbox, (int)detail);
        break;
    default:
        break;
    }
}

bool sandbox_check(struct sandbox *sandbox, uint64_t code) {
    const uint64_t refusal = sandbox->realm.failure.x1;

    if (code == 0) {
        return true;
    }
    if (code == REALM_NO_MEMORY) {
        return sandbox_fail(sandbox, "the host has too little memory for this sandbox");
    }
    if (code == SMCCC_NOT_SUPPORTED) {
        return sandbox_fail(sandbox, "this firmware has no sandboxes");
    }
    if (refusal < ARRAY_SIZE(refusals) && refusals[refusal] != NULL) {
        sandbox->refusal = (enum aster_refusal)refusal;
        return sandbox_fail(sandbox, refusals[refusal]);
    }
    sandbox_fail(sandbox, "the RMM refused command 0x");
    append_number(sandbox, sandbox->realm.failure.fid, 16);
    append(sandbox, " with status 0x");
    append_number(sandbox, code, 16);
    return false;
}
