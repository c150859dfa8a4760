/* Bits, fields and alignment. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BIT(n) (UINT64_C(1) << (n))
#define MASK(high, low) ((UINT64_MAX >> (63 - (high))) & (UINT64_MAX << (low)))
#define FIELD(value, high, low) (((value) & MASK(high, low)) >> (low))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define KIB BIT(10)
#define MIB BIT(20)
#define GIB BIT(30)

static inline uint64_t min_u64(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

/* In these three, size is a power of two. */
static inline bool is_aligned(uint64_t value, uint64_t size) {
    return (value & (size - 1)) == 0;
}

static inline uint64_t align_down(uint64_t value, uint64_t size) {
    return value & ~(size - 1);
}

static inline uint64_t align_up(uint64_t value, uint64_t size) {
    return align_down(value + size - 1, size);
}
