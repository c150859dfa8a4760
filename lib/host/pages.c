/* The page allocator: one bit for each page of RAM above the image, set while it is taken. */
#include "lib/host/internal.h"

#define WORD_BITS 64

static struct {
    struct spinlock lock;
    uint64_t *taken; /* indexed by page number */
    uint64_t first;
    uint64_t end;
    uint64_t lowest_free; /* no page below it is free */
    uint64_t available;
} pool;

void pages_init(pa_t base, pa_t top) {
    const uint64_t bitmap_pages = pages_for(align_up(top / GRANULE_SIZE, WORD_BITS) / 8);

    for (uint64_t i = 0; i < bitmap_pages; i++) {
        granule_zero(base + i * GRANULE_SIZE);
    }
    pool.taken = (uint64_t *)base;
    pool.first = base / GRANULE_SIZE + bitmap_pages;
    pool.end = top / GRANULE_SIZE;
    pool.lowest_free = pool.first;
    pool.available = pool.end - pool.first;
}

static bool is_taken(uint64_t page) {
    return (pool.taken[page / WORD_BITS] & BIT(page % WORD_BITS)) != 0;
}

static uint64_t next_free(uint64_t page) {
    while (page < pool.end && is_taken(page)) {
        const bool word_is_full = pool.taken[page / WORD_BITS] == UINT64_MAX;
        page = word_is_full ? align_up(page + 1, WORD_BITS) : page + 1;
    }
    return page;
}

/* How many pages are free from this one on, up to `limit`. */
static uint64_t free_run(uint64_t page, uint64_t limit) {
    uint64_t length = 0;

    while (length < limit && page + length < pool.end && !is_taken(page + length)) {
        length++;
    }
    return length;
}

static void mark(uint64_t first, uint64_t count, bool taken) {
    for (uint64_t page = first; page < first + count; page++) {
        CHECK(is_taken(page) != taken);
        pool.taken[page / WORD_BITS] ^= BIT(page % WORD_BITS);
    }
    pool.available += taken ? -count : count;
}

static uint64_t find_run(uint64_t count, uint64_t alignment) {
    pool.lowest_free = next_free(pool.lowest_free);
    for (uint64_t page = align_up(pool.lowest_free, alignment); page < pool.end;) {
        const uint64_t length = free_run(page, count);

        if (length == count) {
            return page;
        }
        page = align_up(next_free(page + length + 1), alignment);
    }
    return 0;
}

pa_t pages_alloc_dirty(uint64_t count, uint64_t alignment) {
    CHECK(count != 0 && alignment != 0);
    spin_lock(&pool.lock);
    const uint64_t page = count <= pool.available ? find_run(count, pages_for(alignment)) : 0;
    if (page != 0) {
        mark(page, count, true);
    }
    spin_unlock(&pool.lock);
    return page * GRANULE_SIZE;
}

pa_t pages_alloc_aligned(uint64_t count, uint64_t alignment) {
    const pa_t base = pages_alloc_dirty(count, alignment);

    for (uint64_t i = 0; base != 0 && i < count; i++) {
        granule_zero(base + i * GRANULE_SIZE);
    }
    return base;
}

pa_t pages_alloc(uint64_t count) {
    return pages_alloc_aligned(count, GRANULE_SIZE);
}

bool pages_claim(pa_t base, uint64_t count) {
    const uint64_t page = base / GRANULE_SIZE;

    spin_lock(&pool.lock);
    const bool is_free = page >= pool.first && free_run(page, count) == count;
    if (is_free) {
        mark(page, count, true);
    }
    spin_unlock(&pool.lock);
    return is_free;
}

void pages_free(pa_t base, uint64_t count) {
    const uint64_t page = base / GRANULE_SIZE;

    CHECK(is_aligned(base, GRANULE_SIZE) && check_range(page, count, pool.first, pool.end));
    spin_lock(&pool.lock);
    mark(page, count, false);
    pool.lowest_free = min_u64(pool.lowest_free, page);
    spin_unlock(&pool.lock);
}

uint64_t pages_available(void) {
    return pool.available;
}
