/* Turns a realm into a sandbox, and holds the host to the rules for building one. */
#include "rmm/measure.h"
#include "rmm/rmi/rmi.h"

/* Whatever extends the RIM, or maps anything, leaves a root entry that is not zero, or a REC. */
static bool is_untouched(const struct realm *realm) {
    for (unsigned table = 0; table < realm->root_count; table++) {
        const uint64_t *entries = phys_to_ptr(realm->root + table * GRANULE_SIZE);

        for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
            if (entries[i] != 0) {
                return false;
            }
        }
    }
    return realm->next_rec_index == 0 && !is_sandbox(realm);
}

uint64_t rmi_sandbox_create(struct realm *realm, ipa_t window_base, uint64_t window_size,
                            struct results *out) {
    if (realm->state != REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_state");
    }
    if (!is_untouched(realm)) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_NOT_EMPTY, "not_empty");
    }
    if (!check_granules(window_base, window_size, protected_top(realm), ipa_top(realm))) {
        return refuse(RMI_ERROR_INPUT, "window");
    }

    _Static_assert(ASTER_LOADER_BASE + ASTER_LOADER_SIZE <= BIT(MIN_IPA_WIDTH - 1), "protected");
    realm->sandbox.window_base = window_base;
    realm->sandbox.window_size = window_size;
    measure_sandbox(realm);
    return RMI_SUCCESS;
}

uint64_t sandbox_check_mapping(const struct realm *realm, ipa_t ipa, uint64_t size, uint64_t desc,
                               struct results *out) {
    const struct sandbox *sandbox = &realm->sandbox;

    if (!is_sandbox(realm)) {
        return RMI_SUCCESS;
    }
    if (realm->state != REALM_NEW) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_WINDOW_FIXED, "window_fixed");
    }
    if (!check_range(ipa, size, sandbox->window_base,
                     sandbox->window_base + sandbox->window_size)) {
        return refuse_because(out, RMI_ERROR_INPUT, ASTER_REFUSED_OUTSIDE_WINDOW, "outside_window");
    }
    if ((desc & RMI_DESC_ATTRIBUTES) != RMI_DESC_RAM) {
        return refuse_because(out, RMI_ERROR_INPUT, ASTER_REFUSED_WINDOW_PAGE, "window_attributes");
    }
    return RMI_SUCCESS;
}

void sandbox_note_destruction(struct realm *realm) {
    if (is_sandbox(realm) && realm->state == REALM_NEW) {
        realm->sandbox.tampered = true;
    }
}

/* As nothing has been destroyed, counting what was added is enough. */
uint64_t sandbox_check_activation(const struct realm *realm, struct results *out) {
    const struct sandbox *sandbox = &realm->sandbox;

    if (!is_sandbox(realm)) {
        if ((boot_info.policy.flags & ASTER_POLICY_SANDBOX_ONLY) != 0) {
            return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_NOT_SANDBOX, "policy");
        }
        return RMI_SUCCESS;
    }
    if (sandbox->tampered) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_TAMPERED, "tampered");
    }
    if (sandbox->loader_mapped != ASTER_LOADER_SIZE) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_NO_LOADER, "no_loader");
    }
    if (sandbox->window_mapped != sandbox->window_size) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_NO_WINDOW, "no_window");
    }
    if (realm->rec_count == 0) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_ENTRY, "no_rec");
    }
    return RMI_SUCCESS;
}
