/*
 * libgpt: two granule protection tables, and the states that a granule can have in the pair.
 * It only reads and writes memory. Locking, barriers and invalidation are the caller's.
 */
#pragma once

#include <aster/smccc.h>

#include "lib/base/bits.h"

enum gpt_view {
    GPT_N,  /* for the normal world */
    GPT_RS, /* for the realm and secure worlds */
    GPT_VIEWS,
};

/* Granule protection information: the address space from which a granule can be reached. */
enum gpi {
    GPI_NONE = 0x0,
    GPI_SECURE = 0x8,
    GPI_NON_SECURE = 0x9,
    GPI_ROOT = 0xA,
    GPI_REALM = 0xB,
    GPI_ANY = 0xF,
};

enum gpt_state {
    GPT_NORMAL,
    GPT_DELEGATED,
    GPT_SHARED,
    GPT_EXCLUSIVE,
    GPT_CLOSED, /* for a moment between delegated and normal, while the caches are emptied */
    GPT_SECURE,
    GPT_ROOT,
    GPT_OPEN, /* the console */
    GPT_INVALID,
};

enum gpt_transition {
    GPT_DELEGATE,
    GPT_UNDELEGATE,
    GPT_SHARE,
    GPT_UNSHARE,
    GPT_LOCK,
    GPT_UNLOCK,
    GPT_TRANSITIONS,
};

struct gpt_rule {
    uint16_t from; /* a bit for each state */
    uint8_t to;
    bool needs_consent;
};

extern const struct gpt_rule gpt_rules[GPT_TRANSITIONS];

#define GPT_PROTECTED_BITS 40
#define GPT_L0_SIZE (8 * KIB)
#define GPT_L1_SIZE (128 * KIB) /* for each GiB */

/*
 * The tables' memory: both level 0 tables, padding, GPT_n's level 1 tables, then GPT_rs's.
 * Below `top` each granule has its own entry. From there on all is normal, for good.
 */
struct gpt {
    uint64_t *level1[GPT_VIEWS];
    pa_t level0[GPT_VIEWS];
    pa_t top;
};

uint64_t gpt_memory_size(pa_t top);

/* Describes tables at `pa` (aligned to GPT_L1_SIZE; `memory` to us), without writing to them. */
struct gpt gpt_layout(void *memory, pa_t pa, pa_t top);

/* Writes those tables, with every granule normal. */
struct gpt gpt_create(void *memory, pa_t pa, pa_t top);

enum gpi gpt_gpi(const struct gpt *gpt, enum gpt_view view, pa_t pa);
enum gpt_state gpt_state(const struct gpt *gpt, pa_t pa);

/* Is this a range of whole granules below the top, each in a state that the transition leaves? */
bool gpt_allows(const struct gpt *gpt, enum gpt_transition transition, pa_t base, uint64_t size);

/* Puts whole granules below the top into a state. */
void gpt_set(const struct gpt *gpt, pa_t base, uint64_t size, enum gpt_state state);

/* The first granule from `base` on that GPT_n keeps from the normal world, or the top. */
pa_t gpt_next_hidden(const struct gpt *gpt, pa_t base);
