/* Counts shared mappings, and has the monitor open and close GPT_rs to match. */
#include "rmm/share.h"

#include "rmm/rtt.h"

/* Makes a monitor call for each run of unmapped granules: one invalidation serves a whole run. */
static void call_for_unmapped(uint32_t fid, pa_t base, uint64_t size) {
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        const pa_t first = pa;

        while (pa < base + size && granule_shares(pa) == 0) {
            pa += GRANULE_SIZE;
        }
        CHECK(pa == first || monitor_call(fid, first, pa - first, 0) == EL3_OK);
    }
}

/* Standard realms may have a granule in common. A sandbox has its window to itself. */
static bool may_share(const struct realm *realm, pa_t pa) {
    return granule_state(pa) == GRANULE_UNDELEGATED ||
           (granule_state(pa) == GRANULE_SHARED && !is_sandbox(realm) &&
            granule_shares(pa) < GRANULE_MAX_SHARES);
}

bool share_begin(const struct realm *realm, pa_t base, uint64_t size) {
    const enum granule_state state = is_sandbox(realm) ? GRANULE_WINDOW : GRANULE_SHARED;
    bool allowed = true;

    if (!granule_lock_range(base, size)) {
        return false;
    }
    for (pa_t pa = base; allowed && pa < base + size; pa += GRANULE_SIZE) {
        allowed = may_share(realm, pa);
    }
    if (allowed) {
        call_for_unmapped(SMC_2GPT_NS_SHARE, base, size);
        for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
            granule_set(pa, state, granule_shares(pa) + 1);
        }
    }
    granule_unlock_range(base, size);
    return allowed;
}

void share_end(pa_t base, uint64_t size) {
    CHECK(granule_lock_range(base, size));
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        const uint32_t shares = granule_shares(pa);

        CHECK(shares > 0);
        if (granule_state(pa) == GRANULE_EXCLUSIVE) {
            granule_zero(pa); /* the sandbox counted on the host not seeing this */
            dsb(ish);
        }
        granule_set(pa, shares == 1 ? GRANULE_UNDELEGATED : GRANULE_SHARED, shares - 1);
    }
    call_for_unmapped(SMC_2GPT_NS_UNSHARE, base, size);
    granule_unlock_range(base, size);
}

void share_end_table(pa_t table, int level) {
    const uint64_t *entries = phys_to_ptr(table);
    pa_t base = 0;
    uint64_t size = 0;

    /* Entries that continue one another are ended together, for a single invalidation. */
    for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
        if (rtte_kind(entries[i]) != RTTE_SHARED) {
            continue;
        }
        if (size != 0 && rtte_address(entries[i]) != base + size) {
            share_end(base, size);
            size = 0;
        }
        base = rtte_address(entries[i]) - size;
        size += RMI_RTT_SIZE(level);
    }
    if (size != 0) {
        share_end(base, size);
    }
}

void share_set_exclusive(pa_t base, uint64_t size, bool exclusive) {
    CHECK(granule_lock_range(base, size));
    CHECK(monitor_call(SMC_2GPT_EX_ACCESS, base, size, exclusive) == EL3_OK);
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        granule_set(pa, exclusive ? GRANULE_EXCLUSIVE : GRANULE_WINDOW, 1);
    }
    granule_unlock_range(base, size);
}
