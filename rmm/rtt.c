/* Encodes, finds and changes RTT entries. */
#include "rmm/rtt.h"

#define KIND(kind) ((uint64_t)(kind) << 56)
#define ACCESSED BIT(10)
#define INNER_SHAREABLE (BIT(9) | BIT(8))
#define OUTER_SHAREABLE BIT(9)
#define CACHEABLE (BIT(4) | BIT(3))

uint64_t rtte_at_level(uint64_t entry, int level) {
    const bool page = (entry & RTTE_VALID) != 0 && level == RMI_RTT_LAST_LEVEL;

    return (entry & ~RTTE_NOT_BLOCK) | (page ? RTTE_NOT_BLOCK : 0);
}

uint64_t rtte_assigned(pa_t pa, enum ripas ripas, int level) {
    const uint64_t rest = ripas == RIPAS_RAM
                              ? RMI_DESC_RAM | INNER_SHAREABLE | ACCESSED | RTTE_VALID
                              : rtte_unassigned(ripas);

    return rtte_at_level(KIND(RTTE_ASSIGNED) | pa | rest, level);
}

/* A shared granule is Realm in GPT_rs, so NS stays clear, and only XN keeps code out of it. */
uint64_t rtte_shared(uint64_t desc, int level) {
    const uint64_t sharing = (desc & CACHEABLE) == CACHEABLE ? INNER_SHAREABLE : OUTER_SHAREABLE;

    return rtte_at_level(KIND(RTTE_SHARED) | RTTE_XN | desc | sharing | ACCESSED | RTTE_VALID,
                         level);
}

uint64_t rtte_table(pa_t pa) {
    return KIND(RTTE_TABLE) | pa | RTTE_NOT_BLOCK | RTTE_VALID;
}

struct walk rtt_walk(const struct realm *realm, ipa_t ipa, int level) {
    int at = realm->start_level;
    pa_t pa = realm->root + (ipa >> RMI_RTT_SHIFT(at)) / RMI_RTT_ENTRIES * GRANULE_SIZE;

    for (;; at++) {
        uint64_t *table = phys_to_ptr(pa);
        const unsigned index = (ipa >> RMI_RTT_SHIFT(at)) % RMI_RTT_ENTRIES;
        const uint64_t entry = table[index];

        if (at >= level || rtte_kind(entry) != RTTE_TABLE) {
            return (struct walk){table, align_down(ipa, RMI_RTT_SIZE(at)), index, at, entry};
        }
        pa = rtte_address(entry);
    }
}

/* One store, as the hardware may walk the table at any time. */
static void store(uint64_t *slot, uint64_t entry) {
    __atomic_store_n(slot, entry, __ATOMIC_RELAXED);
}

/*
 * Invalidations apply to the VMID in VTTBR_EL2. A new realm needs none: its tables have never been
 * there, and the VMID's last owner left nothing behind.
 */
static bool select_for_invalidation(const struct realm *realm) {
    if (realm->state == REALM_NEW) {
        return false;
    }
    sysreg_write(vttbr_el2, realm->vttbr);
    isb();
    return true;
}

void rtt_invalidate_all(const struct realm *realm) {
    if (select_for_invalidation(realm)) {
        tlbi_stage2_all();
    }
}

void rtt_replace(const struct realm *realm, const struct walk *walk, uint64_t entry) {
    uint64_t *slot = &walk->table[walk->index];

    /* Break before make. A REC that faults in between waits for our lock, and then tries again. */
    if ((walk->entry & RTTE_VALID) != 0) {
        store(slot, 0);
        if (rtte_kind(walk->entry) == RTTE_TABLE) {
            rtt_invalidate_all(realm);
        } else if (select_for_invalidation(realm)) {
            tlbi_stage2_leaf(walk->base);
        }
    }
    dsb(ishst); /* what the entry leads to is complete before the entry can be seen */
    store(slot, entry);
}

void rtt_set_ripas(const struct realm *realm, const struct walk *walk, unsigned count,
                   enum ripas ripas) {
    bool lost_access = false;

    for (uint64_t *slot = &walk->table[walk->index]; count-- > 0; slot++) {
        lost_access |= (*slot & RTTE_VALID) != 0 && ripas != RIPAS_RAM;
        store(slot, rtte_kind(*slot) == RTTE_ASSIGNED
                        ? rtte_assigned(rtte_address(*slot), ripas, walk->level)
                        : rtte_unassigned(ripas));
    }
    if (lost_access) {
        rtt_invalidate_all(realm);
    }
}

ipa_t rtt_next_live(const struct walk *walk, ipa_t ipa) {
    unsigned index = walk->index;

    while (index < RMI_RTT_ENTRIES && rtte_kind(walk->table[index]) == RTTE_UNASSIGNED) {
        index++;
    }
    const uint64_t skipped = index - walk->index;
    return skipped == 0 ? ipa : walk->base + skipped * RMI_RTT_SIZE(walk->level);
}

bool rtt_is_live(pa_t table) {
    const uint64_t *entries = phys_to_ptr(table);

    for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
        if (rtte_kind(entries[i]) == RTTE_ASSIGNED || rtte_kind(entries[i]) == RTTE_TABLE) {
            return true;
        }
    }
    return false;
}
