/* Launches each case of the fw_cfg file opt/aster/cases, and prints "KEY VALUE" lines on it. */
#include <string.h>

#include "attacks.h"
#include "lib/host/guest.h"

#define PAYLOAD_TIME_LIMIT_MS 120000
#define LIST_REGISTER_PENDING BIT(62)
#define HOSTS_DEVICE_ID 3 /* a virtio console, which no sandbox may have */

/* As launch_cases.py writes it. The service file follows, padded to whole granules. */
struct launch_case {
    _Alignas(GRANULE_SIZE) char attack[64];
    uint64_t file_size;
    uint64_t attached;
    uint64_t has_tree;
    _Alignas(GRANULE_SIZE) uint8_t tree[ASTER_DTB_SIZE];
};

static struct sandbox sandbox;

static bool create(struct sandbox *new) {
    return sandbox_create(new, NULL);
}

static bool launch(const struct launch_case *test) {
    static bool (*const steps[])(struct sandbox *) = {
        create,           sandbox_add_loader, sandbox_add_window, sandbox_add_memory,
        sandbox_add_recs, sandbox_start};
    const struct attack *attack = attack_find(test->attack);

    CHECK(attack != NULL || test->attack[0] == '\0');
    if (attack == NULL && !test->has_tree) {
        return sandbox_launch(&sandbox, test + 1, test->file_size, test->attached);
    }
    bool good = sandbox_open(&sandbox, test + 1, test->file_size, test->attached);
    if (test->has_tree) {
        memcpy(sandbox.tree, test->tree, sizeof(sandbox.tree));
    }
    if (attack != NULL && attack->step == STEP_ALL) {
        good = good && attack->run(&sandbox);
    } else {
        for (enum step step = 0; good && step < STEP_ALL; step++) {
            good = (attack != NULL && attack->step == step ? attack->run : steps[step])(&sandbox);
        }
    }
    if (!good) {
        realm_destroy(&sandbox.realm);
    }
    return good;
}

static uint64_t read_anything(struct realm_device *device, uint64_t offset, unsigned bytes) {
    (void)device;
    (void)offset;
    (void)bytes;
    return HOSTS_DEVICE_ID;
}

/* The payload has ended, with interrupts masked, and repeats its last host call at each entry. */
static void print_accepted_interrupts(struct rec *rec) {
    host_print("interrupts ");
    for (unsigned intid = 0; intid < 64; intid++) {
        rec->run->enter.gicv3_lrs[0] = LIST_REGISTER_PENDING | intid;
        if (rmi_rec_enter(rec->granule, rec->run) == RMI_SUCCESS) {
            host_print("%u ", intid);
        }
    }
    host_print("\n");
}

/* The host answers reads of every device, so one that aborts has been stopped by the RMM. */
static void run_payload(void) {
    struct realm_device everything = {.size = GIB, .read = read_anything};
    struct rec *rec = &sandbox.realm.recs[0];
    const uint64_t *window = (const uint64_t *)sandbox.realm.window;

    if (sandbox.empty_slots[0].size == 0) {
        realm_add_device(&sandbox.realm, &everything);
    }
    const enum realm_stop stop = guest_run(rec, host_after_ms(PAYLOAD_TIME_LIMIT_MS));
    if (stop == REALM_OFF) {
        for (unsigned i = 0; i < 8; i++) {
            host_print("window%u %lx\n", i, window[i]);
        }
    } else if (stop != REALM_HOST_CALL || rec->run->exit.imm != GUEST_CALL_EXIT) {
        realm_print_stop(rec, stop);
    } else if (strcmp(sandbox.service.manifest.command_line, "devices") == 0) {
        print_accepted_interrupts(rec);
    }
    realm_destroy(&sandbox.realm);
}

int host_main(void) {
    struct host_file cases;

    CHECK(host_file_load(&cases, "opt/aster/cases"));
    for (uint64_t at = 0; at < cases.size;) {
        const struct launch_case *test = (const struct launch_case *)(cases.data + at);
        const uint64_t free_before = pages_available();

        host_print("begin case\n");
        if (launch(test)) {
            run_payload();
        } else {
            host_print("refused %s\n", sandbox.reason);
        }
        host_print("leaked %ld\n", (int64_t)(free_before - pages_available()));
        at += sizeof(*test) + align_up(test->file_size, GRANULE_SIZE);
    }
    return 0;
}
