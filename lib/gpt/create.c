/* What only a boot needs: making the tables, and reading those that the last boot left. */
#include "lib/gpt/encoding.h"

static uint64_t level1_offset(enum gpt_view view, pa_t top) {
    return GPT_L1_SIZE * (1 + view * (align_up(top, GIB) / GIB));
}

uint64_t gpt_memory_size(pa_t top) {
    return level1_offset(GPT_VIEWS, top);
}

struct gpt gpt_layout(void *memory, pa_t pa, pa_t top) {
    struct gpt gpt = {.top = align_up(top, GIB)};

    for (enum gpt_view view = GPT_N; view < GPT_VIEWS; view++) {
        gpt.level0[view] = pa + view * GPT_L0_SIZE;
        gpt.level1[view] = (uint64_t *)memory + level1_offset(view, top) / sizeof(uint64_t);
    }
    return gpt;
}

struct gpt gpt_create(void *memory, pa_t pa, pa_t top) {
    const struct gpt gpt = gpt_layout(memory, pa, top);

    for (enum gpt_view view = GPT_N; view < GPT_VIEWS; view++) {
        const enum gpi gpi = gpt_gpis[GPT_NORMAL][view];
        uint64_t *level0 = (uint64_t *)memory + view * GPT_L0_SIZE / sizeof(uint64_t);

        for (uint64_t gib = 0; gib < BIT(GPT_PROTECTED_BITS) / GIB; gib++) {
            const pa_t table = pa + level1_offset(view, top) + gib * GPT_L1_SIZE;
            level0[gib] = gib < gpt.top / GIB ? L0_TABLE(table) : L0_BLOCK(gpi);
        }
        for (uint64_t i = 0; i < gpt.top / ENTRY_SPAN; i++) {
            gpt.level1[view][i] = ENTRY_OF_ALL(gpi);
        }
    }
    return gpt;
}

pa_t gpt_next_hidden(const struct gpt *gpt, pa_t base) {
    const enum gpi visible = gpt_gpis[GPT_NORMAL][GPT_N];
    pa_t pa = base;

    while (pa < gpt->top && gpt_gpi(gpt, GPT_N, pa) == visible) {
        const bool all_visible = *entry_of(gpt, GPT_N, pa) == ENTRY_OF_ALL(visible);
        pa = all_visible ? align_down(pa, ENTRY_SPAN) + ENTRY_SPAN : pa + GRANULE_SIZE;
    }
    return pa;
}
