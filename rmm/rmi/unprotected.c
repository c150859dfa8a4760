/* Maps host memory into a realm's unprotected half, and unmaps it. */
#include "rmm/rmi/rmi.h"
#include "rmm/rtt.h"
#include "rmm/share.h"

#define MEMATTR_RESERVED 4

static bool is_mapping_position(const struct realm *realm, ipa_t ipa, int64_t level) {
    return level >= 1 && level >= realm->start_level && level <= RMI_RTT_LAST_LEVEL &&
           is_aligned(ipa, RMI_RTT_SIZE(level)) && ipa >= protected_top(realm) &&
           ipa < ipa_top(realm);
}

uint64_t rmi_rtt_map_unprotected(struct realm *realm, ipa_t ipa, int64_t level, uint64_t desc,
                                 struct results *out) {
    if (!is_mapping_position(realm, ipa, level)) {
        return refuse(RMI_ERROR_INPUT, "level_or_ipa");
    }
    const pa_t base = desc & RMI_DESC_ADDRESS;
    const uint64_t size = RMI_RTT_SIZE(level);
    if ((desc & ~(RMI_DESC_ADDRESS | RMI_DESC_ATTRIBUTES)) != 0 ||
        FIELD(desc, 4, 2) == MEMATTR_RESERVED) {
        return refuse(RMI_ERROR_INPUT, "attr_valid");
    }
    if (!is_aligned(base, size)) {
        return refuse(RMI_ERROR_INPUT, "addr_align");
    }
    const struct walk walk = rtt_walk(realm, ipa, (int)level);
    if (walk.level < level) {
        return refuse_rtt(walk.level, "rtt_walk");
    }
    if (rtte_kind(walk.entry) != RTTE_UNASSIGNED) {
        return refuse_rtt(walk.level, "rtte_state");
    }
    const uint64_t status = sandbox_check_mapping(realm, ipa, size, desc, out);
    if (status != RMI_SUCCESS) {
        return status;
    }
    /* Stock CCA leaves this to the hardware. Here the mapping would hand over what is there. */
    if (!share_begin(realm, base, size)) {
        out->x1 = is_sandbox(realm) ? ASTER_REFUSED_WINDOW_PAGE : 0;
        return refuse(RMI_ERROR_INPUT, "not_host_memory");
    }

    if (is_sandbox(realm)) {
        realm->sandbox.window_mapped += size;
    }
    rtt_replace(realm, &walk, rtte_shared(desc, walk.level));
    return RMI_SUCCESS;
}

uint64_t rmi_rtt_unmap_unprotected(struct realm *realm, ipa_t ipa, int64_t level,
                                   struct results *out) {
    if (!is_mapping_position(realm, ipa, level)) {
        return refuse(RMI_ERROR_INPUT, "level_or_ipa");
    }
    const struct walk walk = rtt_walk(realm, ipa, (int)level);
    if (walk.level < level || rtte_kind(walk.entry) != RTTE_SHARED) {
        out->x1 = rtt_next_live(&walk, ipa);
        return refuse_rtt(walk.level, walk.level < level ? "rtt_walk" : "rtte_state");
    }

    rtt_replace(realm, &walk, rtte_unassigned(RIPAS_EMPTY));
    share_end(rtte_address(walk.entry), RMI_RTT_SIZE(level));
    sandbox_note_destruction(realm);
    out->x1 = rtt_next_live(&walk, ipa);
    return RMI_SUCCESS;
}
