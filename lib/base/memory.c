/*
 * The mem functions of <string.h>. Until mops_adopt they make no unaligned access, so they work
 * with the MMU off.
 */
#include <string.h>

#include "lib/base/mops.h"

typedef uint64_t __attribute__((may_alias)) word_t;
typedef uint32_t __attribute__((may_alias)) half_t;

#define PAIR (2 * sizeof(word_t))
#define BLOCK (4 * PAIR)

static bool use_mops;

void mops_adopt(void) {
    use_mops = mops_present();
}

void *memset(void *memory, int value, size_t size) {
    if (use_mops) {
        mops_set(memory, value, size);
        return memory;
    }

    const uint64_t pattern = (uint8_t)value * UINT64_C(0x0101010101010101);
    uint8_t *at = memory;

    for (; size > 0 && !is_aligned((uintptr_t)at, sizeof(word_t)); size--) {
        *at++ = (uint8_t)value;
    }
    for (; size >= BLOCK; size -= BLOCK, at += BLOCK) {
#pragma GCC unroll 8
        for (size_t i = 0; i < BLOCK / sizeof(word_t); i++) {
            ((word_t *)at)[i] = pattern;
        }
    }
    for (; size >= sizeof(word_t); size -= sizeof(word_t), at += sizeof(word_t)) {
        *(word_t *)at = pattern;
    }
    while (size-- > 0) {
        *at++ = (uint8_t)value;
    }
    return memory;
}

static void copy_pair(word_t *to, const word_t *from) {
    const uint64_t first = from[0];
    const uint64_t second = from[1];

    to[0] = first;
    to[1] = second;
}

/* Copies upwards, which memmove relies on. */
void *memcpy(void *to, const void *from, size_t size) {
    if (use_mops) {
        mops_copy(to, from, size);
        return to;
    }

    uint8_t *out = to;
    const uint8_t *in = from;

    if (is_aligned((uintptr_t)out | (uintptr_t)in, sizeof(word_t))) {
        for (; size >= BLOCK; size -= BLOCK, out += BLOCK, in += BLOCK) {
#pragma GCC unroll 4
            for (size_t offset = 0; offset < BLOCK; offset += PAIR) {
                copy_pair((word_t *)(out + offset), (const word_t *)(in + offset));
            }
        }
        for (; size >= PAIR; size -= PAIR, out += PAIR, in += PAIR) {
            copy_pair((word_t *)out, (const word_t *)in);
        }
    }
    if (is_aligned((uintptr_t)out | (uintptr_t)in, sizeof(half_t))) {
        for (; size >= sizeof(half_t); size -= sizeof(half_t)) {
            *(half_t *)out = *(const half_t *)in;
            out += sizeof(half_t);
            in += sizeof(half_t);
        }
    }
    while (size-- > 0) {
        *out++ = *in++;
    }
    return to;
}

void *memmove(void *to, const void *from, size_t size) {
    if (to == from) {
        return to;
    }
    if ((uintptr_t)to - (uintptr_t)from >= size) {
        return memcpy(to, from, size);
    }
    while (size-- > 0) {
        ((uint8_t *)to)[size] = ((const uint8_t *)from)[size];
    }
    return to;
}

int memcmp(const void *left, const void *right, size_t size) {
    for (size_t i = 0; i < size; i++) {
        const int difference = ((const uint8_t *)left)[i] - ((const uint8_t *)right)[i];
        if (difference != 0) {
            return difference;
        }
    }
    return 0;
}
