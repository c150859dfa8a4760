/* Sets the RIPAS: of a new realm as the host likes, and later only as the realm has asked. */
#include "rmm/measure.h"
#include "rmm/rmi/rmi.h"
#include "rmm/rtt.h"

/* How many whole entries below `top` one call can change, from the walk's on, within its table. */
static unsigned count_entries(const struct walk *walk, ipa_t top, bool assigned_too,
                              bool destroyed_too) {
    const uint64_t limit =
        min_u64((top - walk->base) / RMI_RTT_SIZE(walk->level), RMI_RTT_ENTRIES - walk->index);
    unsigned count = 0;

    for (; count < limit; count++) {
        const uint64_t entry = walk->table[walk->index + count];

        if (rtte_kind(entry) == RTTE_TABLE ||
            (rtte_kind(entry) == RTTE_ASSIGNED && !assigned_too) ||
            (rtte_ripas(entry) == RIPAS_DESTROYED && !destroyed_too)) {
            break;
        }
    }
    return count;
}

uint64_t rmi_rtt_init_ripas(struct realm *realm, ipa_t base, ipa_t top, struct results *out) {
    if (top <= base || top > protected_top(realm) || !is_aligned(base | top, GRANULE_SIZE)) {
        return refuse(RMI_ERROR_INPUT, "range");
    }
    if (realm->state != REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_state");
    }
    const struct walk walk = rtt_walk(realm, base, RMI_RTT_LAST_LEVEL);
    if (base != walk.base) {
        return refuse_rtt(walk.level, "base_align");
    }
    if (rtte_kind(walk.entry) != RTTE_UNASSIGNED) {
        return refuse_rtt(walk.level, "rtte_state");
    }
    /* Stopping at DESTROYED keeps the host from swapping a measured page for a wiped one. */
    const unsigned count = count_entries(&walk, top, false, false);
    if (count == 0) {
        return refuse_rtt(walk.level, "no_progress");
    }

    const uint64_t size = RMI_RTT_SIZE(walk.level);
    rtt_set_ripas(realm, &walk, count, RIPAS_RAM);
    for (unsigned i = 0; i < count; i++) {
        measure_ripas(realm, base + i * size, base + (i + 1) * size);
    }
    out->x1 = base + count * size;
    return RMI_SUCCESS;
}

static uint64_t apply_request(const struct realm *realm, struct rec *rec, ipa_t top) {
    const struct walk walk = rtt_walk(realm, rec->ripas.next, RMI_RTT_LAST_LEVEL);
    const bool differs = rtte_ripas(walk.entry) != rec->ripas.value;

    if (differs && rec->ripas.next != walk.base) {
        return refuse_rtt(walk.level, "base_align");
    }
    const unsigned count = count_entries(&walk, top, true, rec->ripas.change_destroyed);
    if (differs && count == 0) {
        return refuse_rtt(walk.level, "no_progress");
    }

    /* An entry that reaches past the top has the value already, and is passed over. */
    rtt_set_ripas(realm, &walk, count, rec->ripas.value);
    rec->ripas.next = count == 0 ? top : walk.base + count * RMI_RTT_SIZE(walk.level);
    return RMI_SUCCESS;
}

uint64_t rmi_rtt_set_ripas(pa_t rd, pa_t rec_pa, ipa_t base, ipa_t top, struct results *out) {
    if (!granule_lock(rec_pa, GRANULE_REC)) {
        return refuse(RMI_ERROR_INPUT, "rec");
    }
    if (!granule_lock(rd, GRANULE_RD)) {
        return refuse(RMI_ERROR_INPUT, "rd");
    }
    struct rec *rec = phys_to_ptr(rec_pa);
    if (rec->running) {
        return refuse(RMI_ERROR_REC, "rec_state");
    }
    if (rec->rd != rd) {
        return refuse(RMI_ERROR_REC, "rec_owner");
    }
    if (top <= base || !is_aligned(top, GRANULE_SIZE)) {
        return refuse(RMI_ERROR_INPUT, "range");
    }
    if (rec->pending != PENDING_RIPAS || base != rec->ripas.next || top > rec->ripas.top) {
        return refuse(RMI_ERROR_INPUT, "not_requested");
    }

    const uint64_t status = apply_request(phys_to_ptr(rd), rec, top);
    out->x1 = status == RMI_SUCCESS ? rec->ripas.next : 0;
    return status;
}
