/* Adds, removes, folds and reads a realm's tables. `level` is that of the table concerned. */
#include "rmm/rmi/rmi.h"
#include "rmm/rtt.h"
#include "rmm/share.h"

/* Is there a table of this level, below the root, that would start at ipa? */
static bool is_table_position(const struct realm *realm, ipa_t ipa, int64_t level) {
    return level > realm->start_level && level <= RMI_RTT_LAST_LEVEL &&
           is_aligned(ipa, RMI_RTT_SIZE(level - 1)) && ipa < ipa_top(realm);
}

/* How each entry differs from the one before, in a table that says the same as one entry would. */
static uint64_t step_between(uint64_t entry, int level) {
    return rtte_kind(entry) == RTTE_UNASSIGNED ? 0 : RMI_RTT_SIZE(level);
}

uint64_t rmi_rtt_create(struct realm *realm, pa_t rtt, ipa_t ipa, int64_t level) {
    if (!granule_lock(rtt, GRANULE_DELEGATED)) {
        return refuse(RMI_ERROR_INPUT, "rtt");
    }
    if (!is_table_position(realm, ipa, level)) {
        return refuse(RMI_ERROR_INPUT, "level_or_ipa");
    }
    const struct walk parent = rtt_walk(realm, ipa, (int)level - 1);
    if (parent.level < level - 1) {
        return refuse_rtt(parent.level, "rtt_walk");
    }
    if (rtte_kind(parent.entry) == RTTE_TABLE) {
        return refuse_rtt(parent.level, "rtte_state");
    }

    /* A block is split. Each granule is still mapped once, so no count of shares changes. */
    uint64_t *entries = phys_to_ptr(rtt);
    const uint64_t first = rtte_at_level(parent.entry, (int)level);
    const uint64_t step = step_between(first, (int)level);
    if (step == 0) {
#pragma GCC unroll 32
        for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
            entries[i] = first;
        }
    } else {
        for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
            entries[i] = first + i * step;
        }
    }
    granule_set(rtt, GRANULE_RTT, 0);
    rtt_replace(realm, &parent, rtte_table(rtt));
    return RMI_SUCCESS;
}

static uint64_t check_is_table(const struct walk *parent, int64_t level) {
    if (parent->level < level - 1) {
        return refuse_rtt(parent->level, "rtt_walk");
    }
    if (rtte_kind(parent->entry) != RTTE_TABLE) {
        return refuse_rtt(parent->level, "rtte_state");
    }
    return RMI_SUCCESS;
}

uint64_t rmi_rtt_destroy(struct realm *realm, ipa_t ipa, int64_t level, struct results *out) {
    if (!is_table_position(realm, ipa, level)) {
        return refuse(RMI_ERROR_INPUT, "level_or_ipa");
    }
    const struct walk parent = rtt_walk(realm, ipa, (int)level - 1);
    const pa_t rtt = rtte_address(parent.entry);
    out->x2 = rtt_next_live(&parent, ipa);
    const uint64_t status = check_is_table(&parent, level);
    if (status != RMI_SUCCESS) {
        return status;
    }
    if (rtt_is_live(rtt)) {
        return refuse_rtt((int)level, "rtt_live");
    }

    const bool protected = ipa < protected_top(realm);
    rtt_replace(realm, &parent, rtte_unassigned(protected ? RIPAS_DESTROYED : RIPAS_EMPTY));
    share_end_table(rtt, (int)level);
    sandbox_note_destruction(realm);
    granule_set(rtt, GRANULE_DELEGATED, 0);
    out->x1 = rtt;
    out->x2 = rtt_next_live(&parent, ipa);
    return RMI_SUCCESS;
}

static bool is_homogeneous(const uint64_t *entries, int level) {
    const uint64_t step = step_between(entries[0], level);

    if (rtte_kind(entries[0]) == RTTE_TABLE ||
        (step != 0 &&
         (level < 2 || !is_aligned(rtte_address(entries[0]), RMI_RTT_SIZE(level - 1))))) {
        return false;
    }
    /* From the end: hosts try a fold as they fill a table upwards, and nearly always too early. */
    for (unsigned i = RMI_RTT_ENTRIES - 1; i > 0; i--) {
        if (entries[i] != entries[0] + i * step) {
            return false;
        }
    }
    return true;
}

uint64_t rmi_rtt_fold(struct realm *realm, ipa_t ipa, int64_t level, struct results *out) {
    if (!is_table_position(realm, ipa, level)) {
        return refuse(RMI_ERROR_INPUT, "level_or_ipa");
    }
    const struct walk parent = rtt_walk(realm, ipa, (int)level - 1);
    const uint64_t status = check_is_table(&parent, level);
    if (status != RMI_SUCCESS) {
        return status;
    }
    const pa_t rtt = rtte_address(parent.entry);
    const uint64_t *entries = phys_to_ptr(rtt);
    if (!is_homogeneous(entries, (int)level)) {
        return refuse_rtt((int)level, "rtt_homo");
    }

    rtt_replace(realm, &parent, rtte_at_level(entries[0], parent.level));
    granule_set(rtt, GRANULE_DELEGATED, 0);
    out->x1 = rtt;
    return RMI_SUCCESS;
}

uint64_t rmi_rtt_read_entry(struct realm *realm, ipa_t ipa, int64_t level, struct results *out) {
    static const enum rmi_rtt_state states[] = {
        [RTTE_UNASSIGNED] = RMI_UNASSIGNED,
        [RTTE_ASSIGNED] = RMI_ASSIGNED,
        [RTTE_SHARED] = RMI_ASSIGNED,
        [RTTE_TABLE] = RMI_TABLE,
    };

    if (level < realm->start_level || level > RMI_RTT_LAST_LEVEL ||
        !is_aligned(ipa, RMI_RTT_SIZE(level)) || ipa >= ipa_top(realm)) {
        return refuse(RMI_ERROR_INPUT, "level_or_ipa");
    }

    const struct walk walk = rtt_walk(realm, ipa, (int)level);
    const enum rtte_kind kind = rtte_kind(walk.entry);
    out->x1 = (uint64_t)walk.level;
    out->x2 = states[kind];
    out->x3 = walk.entry & (RMI_DESC_ADDRESS | (kind == RTTE_SHARED ? RMI_DESC_ATTRIBUTES : 0));
    out->x4 = kind == RTTE_UNASSIGNED || kind == RTTE_ASSIGNED ? rtte_ripas(walk.entry) : 0;
    return RMI_SUCCESS;
}
