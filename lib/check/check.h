/* libcheck: overflow-safe checks of untrusted arguments, and CHECK for what cannot happen. */
#pragma once

#include <aster/smccc.h>

#include "lib/base/bits.h"

/* Says where and why, and stops. Each image supplies it. */
_Noreturn void panic(const char *file, int line, const char *why);

/* Never for outside input. Stays on in release builds. */
#define CHECK(condition) ((condition) ? (void)0 : panic(__FILE__, __LINE__, #condition))

/* Is [base, base + size) not empty and inside [low, high)? */
static inline bool check_range(uint64_t base, uint64_t size, uint64_t low, uint64_t high) {
    return base >= low && base < high && size != 0 && size <= high - base;
}

/* The same, and made of whole granules. */
static inline bool check_granules(uint64_t base, uint64_t size, uint64_t low, uint64_t high) {
    return is_aligned(base | size, GRANULE_SIZE) && check_range(base, size, low, high);
}

/* Do two ranges, neither of them empty or wrapping, have a byte in common? */
static inline bool check_overlap(uint64_t a, uint64_t a_size, uint64_t b, uint64_t b_size) {
    return a - b < b_size || b - a < a_size;
}
