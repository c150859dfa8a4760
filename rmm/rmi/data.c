/* Gives a realm private memory, and takes it back. */
#include <string.h>

#include "rmm/loader_image.h"
#include "rmm/measure.h"
#include "rmm/rmi/rmi.h"
#include "rmm/rtt.h"

static bool is_protected_page(const struct realm *realm, ipa_t ipa) {
    return check_granules(ipa, GRANULE_SIZE, 0, protected_top(realm));
}

/* What the three ways to add a page have in common. Only the RMM fills the loader's range. */
static uint64_t find_free_entry(const struct realm *realm, ipa_t ipa, bool for_loader,
                                struct walk *walk, struct results *out) {
    if (!is_protected_page(realm, ipa)) {
        return refuse(RMI_ERROR_INPUT, "ipa");
    }
    if (is_sandbox(realm) && (ipa - ASTER_LOADER_BASE < ASTER_LOADER_SIZE) != for_loader) {
        return refuse_because(out, RMI_ERROR_INPUT, ASTER_REFUSED_LOADER_RANGE, "loader_range");
    }
    *walk = rtt_walk(realm, ipa, RMI_RTT_LAST_LEVEL);
    if (walk->level < RMI_RTT_LAST_LEVEL) {
        return refuse_rtt(walk->level, "rtt_walk");
    }
    if (rtte_kind(walk->entry) != RTTE_UNASSIGNED) {
        return refuse_rtt(walk->level, "rtte_state");
    }
    return RMI_SUCCESS;
}

static void assign(const struct realm *realm, const struct walk *walk, pa_t data,
                   enum ripas ripas) {
    icache_invalidate(); /* of the granule's last life. With FEAT_S2FWB no clean is needed */
    granule_set(data, GRANULE_DATA, 0);
    rtt_replace(realm, walk, rtte_assigned(data, ripas, RMI_RTT_LAST_LEVEL));
}

uint64_t rmi_data_create(struct realm *realm, pa_t data, ipa_t ipa, uint64_t flags,
                         struct results *out) {
    struct walk walk;

    if (flags > RMI_MEASURE_CONTENT) {
        return refuse(RMI_ERROR_INPUT, "flags");
    }
    if (!granule_lock(data, GRANULE_DELEGATED)) {
        return refuse(RMI_ERROR_INPUT, "data");
    }
    if (realm->state != REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_state");
    }
    if (is_sandbox(realm) && flags != RMI_MEASURE_CONTENT) {
        return refuse_because(out, RMI_ERROR_INPUT, ASTER_REFUSED_UNMEASURED, "unmeasured");
    }
    const uint64_t status = find_free_entry(realm, ipa, false, &walk, out);
    if (status != RMI_SUCCESS) {
        return status;
    }

    memcpy(phys_to_ptr(data), phys_to_ptr(mailbox()), GRANULE_SIZE);
    measure_data(realm, ipa, flags, data);
    assign(realm, &walk, data, RIPAS_RAM);
    return RMI_SUCCESS;
}

uint64_t rmi_data_create_unknown(struct realm *realm, pa_t data, ipa_t ipa, struct results *out) {
    struct walk walk;

    if (!granule_lock(data, GRANULE_DELEGATED)) {
        return refuse(RMI_ERROR_INPUT, "data");
    }
    const uint64_t status = find_free_entry(realm, ipa, false, &walk, out);
    if (status != RMI_SUCCESS) {
        return status;
    }

    granule_zero(data);
    assign(realm, &walk, data, rtte_ripas(walk.entry));
    return RMI_SUCCESS;
}

/* The RIM has had the loader's digest since RMI_SANDBOX_CREATE, and activation counts the pages. */
uint64_t rmi_loader_create(struct realm *realm, pa_t data, ipa_t ipa, struct results *out) {
    struct walk walk;

    if (!granule_lock(data, GRANULE_DELEGATED)) {
        return refuse(RMI_ERROR_INPUT, "data");
    }
    if (realm->state != REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_state");
    }
    if (!is_sandbox(realm)) {
        return refuse_because(out, RMI_ERROR_REALM, ASTER_REFUSED_NOT_SANDBOX, "not_sandbox");
    }
    const uint64_t status = find_free_entry(realm, ipa, true, &walk, out);
    if (status != RMI_SUCCESS) {
        return status;
    }

    const void *page = loader_page(ipa - ASTER_LOADER_BASE);
    if (page != NULL) {
        memcpy(phys_to_ptr(data), page, GRANULE_SIZE);
    } else {
        granule_zero(data);
    }
    realm->sandbox.loader_mapped += GRANULE_SIZE;
    assign(realm, &walk, data, RIPAS_RAM);
    return RMI_SUCCESS;
}

uint64_t rmi_data_destroy(struct realm *realm, ipa_t ipa, struct results *out) {
    if (!is_protected_page(realm, ipa)) {
        return refuse(RMI_ERROR_INPUT, "ipa");
    }
    const struct walk walk = rtt_walk(realm, ipa, RMI_RTT_LAST_LEVEL);
    if (walk.level < RMI_RTT_LAST_LEVEL || rtte_kind(walk.entry) != RTTE_ASSIGNED) {
        out->x2 = rtt_next_live(&walk, ipa);
        return refuse_rtt(walk.level, walk.level < RMI_RTT_LAST_LEVEL ? "rtt_walk" : "rtte_state");
    }

    /* RAM becomes DESTROYED, so the host cannot put another page there without the realm's word. */
    const bool empty = rtte_ripas(walk.entry) == RIPAS_EMPTY;
    rtt_replace(realm, &walk, rtte_unassigned(empty ? RIPAS_EMPTY : RIPAS_DESTROYED));
    sandbox_note_destruction(realm);
    out->x1 = rtte_address(walk.entry);
    out->x2 = rtt_next_live(&walk, ipa);
    granule_set(out->x1, GRANULE_DELEGATED, 0);
    return RMI_SUCCESS;
}
