/*
 * libgpt's transitions, on tables with any contents. The granule that is watched is any granule,
 * so what holds for it holds for all. Its entries are decoded here as the hardware decodes them.
 */
#include "contract.h"

#include "lib/gpt/gpt.c"

#define GRANULES_PER_ENTRY 16

static struct gpt tables;

/* GPT_n's GPI in the high four bits, and GPT_rs's in the low four. */
static unsigned pair_at(pa_t pa) {
    const unsigned shift = 4 * (pa >> 12 & 15);

    return (tables.level1[GPT_N][pa >> 16] >> shift & 15) << 4 |
           (tables.level1[GPT_RS][pa >> 16] >> shift & 15);
}

static enum gpt_state row_of(unsigned pair) {
    switch (pair) {
    case 0x90:
        return GPT_NORMAL;
    case 0xBB:
        return GPT_DELEGATED;
    case 0x9B:
        return GPT_SHARED;
    case 0x0B:
        return GPT_EXCLUSIVE;
    case 0x00:
        return GPT_CLOSED;
    case 0x88:
        return GPT_SECURE;
    case 0xAA:
        return GPT_ROOT;
    case 0xFF:
        return GPT_OPEN;
    default:
        return GPT_INVALID;
    }
}

static pa_t any_granule(void) {
    const pa_t pa = nondet_u64();

    ASSUME(pa < tables.top && pa % GRANULE_SIZE == 0);
    return pa;
}

static void make_tables_of_any_size(void) {
    const uint64_t entries = nondet_u64();

    ASSUME(entries > 0 && entries <= BIT(GPT_PROTECTED_BITS - 16));
    tables.top = entries * GRANULES_PER_ENTRY * GRANULE_SIZE;
    tables.level1[GPT_N] = __CPROVER_allocate(entries * sizeof(uint64_t), false);
    tables.level1[GPT_RS] = __CPROVER_allocate(entries * sizeof(uint64_t), false);
}

/* Only a range that lies within the tables is bounded, to `most` granules. */
static void check_transition(unsigned most) {
    const enum gpt_transition transition = nondet_u32();
    const pa_t base = nondet_u64();
    const uint64_t size = nondet_u64();
    const bool is_range =
        size > 0 && (base | size) % GRANULE_SIZE == 0 && lies_within(base, size, 0, tables.top);
    const pa_t watched = any_granule();
    const unsigned before = pair_at(watched);
    bool expected = is_range;

    ASSUME(transition >= 0); /* GCC makes this type unsigned, and CBMC signed */
    ASSUME(IMPLIES(is_range, size <= most * GRANULE_SIZE));
    for (unsigned i = 0; i < most; i++) {
        if (is_range && i * GRANULE_SIZE < size) {
            const enum gpt_state state = row_of(pair_at(base + i * GRANULE_SIZE));
            expected = expected && state_after(transition, state) != GPT_INVALID;
        }
    }

    const bool allowed = gpt_allows(&tables, transition, base, size);
    PROVE(allowed == expected, "a transition is allowed exactly when every granule may make it");
    if (allowed) {
        gpt_set(&tables, base, size, gpt_rules[transition].to);
    }
    if (allowed && watched >= base && watched - base < size) {
        PROVE(row_of(pair_at(watched)) != GPT_INVALID, "I1: the new pair is a row of the table");
        PROVE(row_of(pair_at(watched)) == state_after(transition, row_of(before)),
              "it is the row that the transition leads to");
    } else {
        PROVE(pair_at(watched) == before, "no other granule changes, and none on a refusal");
    }
    COVER(allowed && size == most * GRANULE_SIZE && base >> 16 != (base + size - 1) >> 16,
          "the longest range, across entries");
    COVER(allowed && watched == base + size && watched >> 16 == base >> 16,
          "a neighbour in the same entry");
    COVER(!allowed && is_range, "a refusal for a granule's state");
}

PROOF(gpt_state, 8) {
    make_tables_of_any_size();
    const pa_t pa = nondet_u64();
    const enum gpt_state state = gpt_state(&tables, pa);

    PROVE(state == (pa < tables.top ? row_of(pair_at(pa)) : GPT_NORMAL),
          "gpt_state reads the pair as the hardware does");
    COVER(state == GPT_INVALID, "a pair that is no row");
    COVER(pa >= tables.top, "an address above the tables");
}

PROOF(gpt_set, 1) {
    make_tables_of_any_size();
    const enum gpt_state state = any_below(GPT_INVALID);
    const pa_t pa = any_granule();
    const pa_t watched = any_granule();
    const unsigned before = pair_at(watched);

    gpt_set(&tables, pa, GRANULE_SIZE, state);
    PROVE(watched == pa ? row_of(pair_at(pa)) == state : pair_at(watched) == before,
          "gpt_set gives a granule any state, and changes no other");
    COVER(state == GPT_CLOSED && pa == BIT(GPT_PROTECTED_BITS) - GRANULE_SIZE,
          "the last granule of the largest tables");
}

PROOF(gpt_transition, 8) {
    uint64_t n[3];
    uint64_t rs[3];

    MAKE_ARBITRARY(n);
    MAKE_ARBITRARY(rs);
    tables = (struct gpt){.level1 = {n, rs}, .top = 3 * GRANULES_PER_ENTRY * GRANULE_SIZE};
    check_transition(4);
}
