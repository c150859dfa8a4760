/*
 * Realm translation tables: a realm's stage 2, under its RD's lock.
 *
 * An entry is the hardware's descriptor, with our kind in two bits that the hardware ignores.
 * Only RAM, shared memory and tables are valid. An invalid entry keeps its RIPAS in bits 3:2.
 * Zero is unassigned and EMPTY; in the unprotected half it is the specification's UNASSIGNED_NS.
 */
#pragma once

#include "rmm/realm.h"

/* 16-bit VMIDs, 48-bit physical addresses, 4 KiB granules, write-back, inner shareable. */
#define VTCR_COMMON UINT64_C(0x800D3500)

enum rtte_kind {
    RTTE_UNASSIGNED,
    RTTE_ASSIGNED,
    RTTE_SHARED,
    RTTE_TABLE
};

#define RTTE_VALID BIT(0)
#define RTTE_NOT_BLOCK BIT(1)
#define RTTE_XN BIT(54)

static inline enum rtte_kind rtte_kind(uint64_t entry) {
    return FIELD(entry, 57, 56);
}

static inline pa_t rtte_address(uint64_t entry) {
    return entry & RMI_DESC_ADDRESS;
}

/* Of an unassigned or assigned entry. */
static inline enum ripas rtte_ripas(uint64_t entry) {
    return (entry & RTTE_VALID) != 0 ? RIPAS_RAM : FIELD(entry, 3, 2);
}

static inline uint64_t rtte_unassigned(enum ripas ripas) {
    return (uint64_t)ripas << 2;
}

uint64_t rtte_assigned(pa_t pa, enum ripas ripas, int level);
uint64_t rtte_shared(uint64_t desc, int level);
uint64_t rtte_table(pa_t pa);

/* The same mapping, or lack of one, as an entry of another level. */
uint64_t rtte_at_level(uint64_t entry, int level);

/* Where a walk stopped: at the level asked for, or at the first entry that is no table. */
struct walk {
    uint64_t *table;
    ipa_t base; /* of the entry's range */
    unsigned index;
    int level;
    uint64_t entry;
};

/* The IPA and the level are valid for the realm. */
struct walk rtt_walk(const struct realm *realm, ipa_t ipa, int level);

/* Changes the entry where a walk stopped. On return no CPU can still use the old one. */
void rtt_replace(const struct realm *realm, const struct walk *walk, uint64_t entry);

/* Changes the RIPAS of `count` entries from the walk's on, with the same promise. */
void rtt_set_ripas(const struct realm *realm, const struct walk *walk, unsigned count,
                   enum ripas ripas);

void rtt_invalidate_all(const struct realm *realm);

/* The `top` output: ipa if its entry is live, else the next live entry's or the table's end. */
ipa_t rtt_next_live(const struct walk *walk, ipa_t ipa);

/* Does the table hold data or another table? Shared entries alone do not keep it alive. */
bool rtt_is_live(pa_t table);
