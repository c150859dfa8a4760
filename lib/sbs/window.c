/* Hands out and locks the pages of the window. Nothing in the window is bookkeeping. */
#include <string.h>

#include "lib/check/check.h"
#include "lib/sbs/runtime.h"

#define MAX_PAGES (256 * MIB / GRANULE_SIZE) /* the rest of a larger window stays unused */

static uint64_t taken[MAX_PAGES / 64];

uint64_t sbs_window_size(void) {
    return min_u64(sbs_manifest()->window_size, MAX_PAGES * GRANULE_SIZE);
}

static uint64_t window_end(void) {
    return ASTER_WINDOW_BASE + sbs_window_size();
}

static bool in_window(const void *memory, size_t size) {
    return check_range((uintptr_t)memory, size, ASTER_WINDOW_BASE, window_end());
}

static bool is_taken(ipa_t page) {
    const uint64_t index = (page - ASTER_WINDOW_BASE) / GRANULE_SIZE;

    return (taken[index / 64] & BIT(index % 64)) != 0;
}

static void set_taken(ipa_t start, size_t size, bool value) {
    for (ipa_t page = start; page < start + size; page += GRANULE_SIZE) {
        const uint64_t index = (page - ASTER_WINDOW_BASE) / GRANULE_SIZE;
        CHECK(is_taken(page) != value);
        taken[index / 64] ^= BIT(index % 64);
    }
}

void *sbs_window_reserve(size_t size) {
    ipa_t start = ASTER_WINDOW_BASE;

    for (ipa_t page = start; size > 0 && page < window_end(); page += GRANULE_SIZE) {
        if (is_taken(page)) {
            start = page + GRANULE_SIZE;
        } else if (page + GRANULE_SIZE - start >= size) {
            set_taken(start, size, true);
            return (void *)start;
        }
    }
    return NULL;
}

void *sbs_window_alloc(size_t size) {
    void *memory = sbs_window_reserve(size);

    return memory != NULL ? memset(memory, 0, align_up(size, GRANULE_SIZE)) : NULL;
}

void sbs_window_free(void *memory, size_t size) {
    if (memory != NULL) {
        CHECK(in_window(memory, size) && is_aligned((uintptr_t)memory, GRANULE_SIZE));
        set_taken((uintptr_t)memory, size, false);
    }
}

ipa_t sbs_window_ipa(const void *memory) {
    CHECK(in_window(memory, 1));
    return (uintptr_t)memory;
}

/* Works upwards, a list at a time. Returns the page at which it stopped. */
static ipa_t set_exclusive(ipa_t page, ipa_t end, bool exclusive) {
    while (page < end) {
        const uint64_t count = min_u64((end - page) / GRANULE_SIZE, ARRAY_SIZE(sbs_granule.pages));
        uint64_t x[RSI_REGISTERS] = {RSI_EX_ACCESS, (uintptr_t)&sbs_granule, count, exclusive};

        for (uint64_t i = 0; i < count; i++) {
            sbs_granule.pages[i] = page + i * GRANULE_SIZE;
        }
        if (sbs_rsi(x) != RSI_SUCCESS) {
            break;
        }
        page += count * GRANULE_SIZE;
    }
    return page;
}

static bool set_all_or_none(const void *memory, size_t size, bool exclusive) {
    if (!in_window(memory, size)) {
        return false;
    }
    const ipa_t start = align_down((uintptr_t)memory, GRANULE_SIZE);
    const ipa_t end = align_up((uintptr_t)memory + size, GRANULE_SIZE);
    const ipa_t reached = set_exclusive(start, end, exclusive);

    if (reached != end) {
        set_exclusive(start, reached, !exclusive);
    }
    return reached == end;
}

bool sbs_lock(const void *memory, size_t size) {
    return set_all_or_none(memory, size, true);
}

bool sbs_unlock(const void *memory, size_t size) {
    return set_all_or_none(memory, size, false);
}
