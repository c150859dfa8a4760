/* How a GPT is laid out, for 4 KiB granules and 1 GiB level 0 entries. Private to libgpt. */
#pragma once

#include "lib/gpt/gpt.h"

#define GPI_MASK UINT64_C(0xF)
#define ENTRY_SPAN (16 * GRANULE_SIZE) /* a level 1 entry holds sixteen GPIs */
#define ENTRY_OF_ALL(gpi) ((gpi) * UINT64_C(0x1111111111111111))
#define L0_BLOCK(gpi) ((uint64_t)(gpi) << 4 | 1)
#define L0_TABLE(pa) ((pa) | 3)

extern const uint8_t gpt_gpis[GPT_INVALID][GPT_VIEWS];

static inline uint64_t *entry_of(const struct gpt *gpt, enum gpt_view view, pa_t pa) {
    return &gpt->level1[view][pa / ENTRY_SPAN];
}

static inline unsigned shift_of(pa_t pa) {
    return 4 * (unsigned)(pa % ENTRY_SPAN / GRANULE_SIZE);
}
