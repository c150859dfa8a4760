/* What a hostile host may try while it builds a sandbox. test_launch.py has what must come of it.
 */
#include "attacks.h"

#include <string.h>

#define SPARE_RAM (ASTER_RAM_BASE + 3 * MIB) /* above the payload, so the order stays right */

HOST_EMBED(loader, "loader.bin");

static const _Alignas(GRANULE_SIZE) uint8_t junk[GRANULE_SIZE] = {0xA5};
static _Alignas(GRANULE_SIZE) uint8_t host_page[GRANULE_SIZE];

static bool load(struct sandbox *sandbox, ipa_t ipa, const void *data, uint64_t size) {
    return sandbox_check(sandbox, realm_load(&sandbox->realm, ipa, data, size));
}

static bool add_page(struct sandbox *sandbox, uint32_t fid, ipa_t ipa) {
    return sandbox_check(sandbox, realm_add_page(&sandbox->realm, fid, ipa));
}

static bool add_rec(struct sandbox *sandbox, ipa_t pc, const uint64_t *gprs, bool runnable) {
    return sandbox_check(sandbox, realm_add_rec(&sandbox->realm, pc, gprs, runnable));
}

static bool share(struct sandbox *sandbox, ipa_t ipa) {
    return sandbox_check(sandbox, realm_share(&sandbox->realm, ipa, (pa_t)host_page, GRANULE_SIZE));
}

static bool unshare(struct sandbox *sandbox, ipa_t ipa) {
    return sandbox_check(sandbox, realm_unshare(&sandbox->realm, ipa, GRANULE_SIZE));
}

static bool destroy_page(struct sandbox *sandbox, ipa_t ipa) {
    pa_t data = 0;
    ipa_t top = 0;

    CHECK(rmi_data_destroy(sandbox->realm.rd, ipa, &data, &top) == RMI_SUCCESS);
    granule_free(data);
    return true;
}

static ipa_t window_end(const struct sandbox *sandbox) {
    return ASTER_WINDOW_BASE + sandbox->service.manifest.window_size;
}

static bool sha_512(struct sandbox *sandbox) {
    return sandbox_create(sandbox, &(struct realm_config){.hash_algo = RMI_HASH_SHA_512});
}

static bool wider_ipa(struct sandbox *sandbox) {
    return sandbox_create(sandbox, &(struct realm_config){.s2sz = 40});
}

static bool more_breakpoints(struct sandbox *sandbox) {
    return sandbox_create(sandbox, &(struct realm_config){.num_bps = 2});
}

static bool larger_window(struct sandbox *sandbox) {
    sandbox->service.manifest.window_size += GRANULE_SIZE;
    const bool built = sandbox_create(sandbox, NULL) && sandbox_add_window(sandbox);
    sandbox->service.manifest.window_size -= GRANULE_SIZE;
    return built && sandbox_add_loader(sandbox) && sandbox_add_memory(sandbox) &&
           sandbox_add_recs(sandbox) && sandbox_start(sandbox);
}

static bool data_before_sandbox(struct sandbox *sandbox) {
    struct realm *realm = &sandbox->realm;

    return sandbox_check(sandbox, realm_create(realm, NULL)) &&
           load(sandbox, SPARE_RAM, junk, sizeof(junk)) &&
           sandbox_check(sandbox, REALM_CALL(realm, RMI_SANDBOX_CREATE, realm->rd,
                                             ASTER_WINDOW_BASE, GRANULE_SIZE));
}

static bool loader_but_first_page(struct sandbox *sandbox) {
    for (uint64_t at = GRANULE_SIZE; at < ASTER_LOADER_SIZE; at += GRANULE_SIZE) {
        if (!add_page(sandbox, RMI_LOADER_CREATE, ASTER_LOADER_BASE + at)) {
            return false;
        }
    }
    return true;
}

static bool own_loader_page(struct sandbox *sandbox) {
    return loader_but_first_page(sandbox) && load(sandbox, ASTER_LOADER_BASE, junk, sizeof(junk));
}

static bool blank_loader_page(struct sandbox *sandbox) {
    return loader_but_first_page(sandbox) &&
           add_page(sandbox, RMI_DATA_CREATE_UNKNOWN, ASTER_LOADER_BASE);
}

static bool replaced_loader_page(struct sandbox *sandbox) {
    return sandbox_add_loader(sandbox) && destroy_page(sandbox, ASTER_LOADER_BASE) &&
           load(sandbox, ASTER_LOADER_BASE, junk, sizeof(junk));
}

static bool destroyed_loader_page(struct sandbox *sandbox) {
    return sandbox_add_loader(sandbox) && destroy_page(sandbox, ASTER_LOADER_BASE);
}

static bool loader_page_elsewhere(struct sandbox *sandbox) {
    return sandbox_add_loader(sandbox) && add_page(sandbox, RMI_LOADER_CREATE, SPARE_RAM);
}

static bool missing_window_page(struct sandbox *sandbox) {
    const uint64_t size = sandbox->service.manifest.window_size - GRANULE_SIZE;

    return sandbox_check(sandbox, realm_add_window(&sandbox->realm, ASTER_WINDOW_BASE, size, true));
}

static bool page_beyond_window(struct sandbox *sandbox) {
    return sandbox_add_window(sandbox) && share(sandbox, window_end(sandbox));
}

static bool window_page_twice(struct sandbox *sandbox) {
    return share(sandbox, ASTER_WINDOW_BASE) && share(sandbox, ASTER_WINDOW_BASE + GRANULE_SIZE);
}

static bool extra_page(struct sandbox *sandbox) {
    return sandbox_add_memory(sandbox) && load(sandbox, SPARE_RAM, junk, sizeof(junk));
}

static bool extra_page_outside_ram(struct sandbox *sandbox) {
    return load(sandbox, 0, junk, sizeof(junk)) && sandbox_add_memory(sandbox);
}

static bool extra_ram(struct sandbox *sandbox) {
    return sandbox_add_memory(sandbox) &&
           sandbox_check(sandbox, realm_add_ram(&sandbox->realm, GIB, ASTER_RAM_BLOCK));
}

static bool unmeasured_page(struct sandbox *sandbox) {
    struct realm *realm = &sandbox->realm;

    if (!sandbox_add_memory(sandbox) ||
        !sandbox_check(sandbox, realm_add_tables(realm, SPARE_RAM, RMI_RTT_LAST_LEVEL))) {
        return false;
    }
    const pa_t data = granule_alloc();
    const uint64_t code =
        REALM_CALL(realm, RMI_DATA_CREATE, realm->rd, data, SPARE_RAM, (pa_t)junk, 0);
    if (code != RMI_SUCCESS) {
        granule_free(data);
    }
    return sandbox_check(sandbox, code);
}

static bool no_memory(struct sandbox *sandbox) {
    (void)sandbox;
    return true;
}

static bool entry_in_payload(struct sandbox *sandbox) {
    return add_rec(sandbox, ASTER_RAM_BASE, NULL, true);
}

static bool entry_inside_loader(struct sandbox *sandbox) {
    return add_rec(sandbox, ASTER_LOADER_BASE + 4, NULL, true);
}

static bool entry_registers(struct sandbox *sandbox) {
    return add_rec(sandbox, ASTER_LOADER_BASE, (const uint64_t[8]){[7] = 1}, true);
}

static bool second_runnable_cpu(struct sandbox *sandbox) {
    return sandbox_add_recs(sandbox) && add_rec(sandbox, ASTER_LOADER_BASE, NULL, true);
}

static bool extra_cpu(struct sandbox *sandbox) {
    return sandbox_add_recs(sandbox) && add_rec(sandbox, ASTER_RAM_BASE, NULL, false);
}

static bool activate(struct sandbox *sandbox) {
    return sandbox_check(sandbox, realm_activate(&sandbox->realm));
}

static bool late_loader_page(struct sandbox *sandbox) {
    return activate(sandbox) && destroy_page(sandbox, ASTER_LOADER_BASE) &&
           add_page(sandbox, RMI_DATA_CREATE_UNKNOWN, ASTER_LOADER_BASE);
}

static bool add_window_page(struct sandbox *sandbox) {
    return share(sandbox, window_end(sandbox));
}

static bool swap_window_page(struct sandbox *sandbox) {
    const ipa_t last = window_end(sandbox) - GRANULE_SIZE;

    return unshare(sandbox, last) && share(sandbox, last);
}

static bool late_window_page(struct sandbox *sandbox) {
    return sandbox_start(sandbox) && add_window_page(sandbox);
}

static bool swapped_window_page(struct sandbox *sandbox) {
    return sandbox_start(sandbox) && swap_window_page(sandbox);
}

/* A standard realm with all of a sandbox's pages, the loader's too, that skips the loader. */
static bool standard_realm(struct sandbox *sandbox) {
    return sandbox_check(sandbox, realm_create(&sandbox->realm, NULL)) &&
           load(sandbox, ASTER_LOADER_BASE, loader, HOST_EMBEDDED_SIZE(loader)) &&
           sandbox_add_window(sandbox) && sandbox_add_memory(sandbox) &&
           entry_in_payload(sandbox) && activate(sandbox);
}

static bool standard_realm_with_late_pages(struct sandbox *sandbox) {
    return standard_realm(sandbox) && add_window_page(sandbox) && swap_window_page(sandbox);
}

static bool loader_for_standard_realm(struct sandbox *sandbox) {
    return sandbox_check(sandbox, realm_create(&sandbox->realm, NULL)) &&
           sandbox_add_loader(sandbox);
}

#define ATTACK(step, function) {#function, step, function}

static const struct attack attacks[] = {
    ATTACK(STEP_CREATE, sha_512),
    ATTACK(STEP_CREATE, wider_ipa),
    ATTACK(STEP_CREATE, more_breakpoints),
    ATTACK(STEP_CREATE, data_before_sandbox),
    ATTACK(STEP_LOADER, loader_but_first_page),
    ATTACK(STEP_LOADER, own_loader_page),
    ATTACK(STEP_LOADER, blank_loader_page),
    ATTACK(STEP_LOADER, replaced_loader_page),
    ATTACK(STEP_LOADER, destroyed_loader_page),
    ATTACK(STEP_LOADER, loader_page_elsewhere),
    ATTACK(STEP_WINDOW, missing_window_page),
    ATTACK(STEP_WINDOW, page_beyond_window),
    ATTACK(STEP_WINDOW, window_page_twice),
    ATTACK(STEP_MEMORY, extra_page),
    ATTACK(STEP_MEMORY, extra_page_outside_ram),
    ATTACK(STEP_MEMORY, extra_ram),
    ATTACK(STEP_MEMORY, unmeasured_page),
    ATTACK(STEP_MEMORY, no_memory),
    ATTACK(STEP_RECS, entry_in_payload),
    ATTACK(STEP_RECS, entry_inside_loader),
    ATTACK(STEP_RECS, entry_registers),
    ATTACK(STEP_RECS, second_runnable_cpu),
    ATTACK(STEP_RECS, extra_cpu),
    ATTACK(STEP_START, late_loader_page),
    ATTACK(STEP_START, late_window_page),
    ATTACK(STEP_START, swapped_window_page),
    ATTACK(STEP_ALL, larger_window),
    ATTACK(STEP_ALL, standard_realm),
    ATTACK(STEP_ALL, standard_realm_with_late_pages),
    ATTACK(STEP_ALL, loader_for_standard_realm),
};

const struct attack *attack_find(const char *name) {
    for (size_t i = 0; i < ARRAY_SIZE(attacks); i++) {
        if (strcmp(attacks[i].name, name) == 0) {
            return &attacks[i];
        }
    }
    return NULL;
}
