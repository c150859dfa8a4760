/* The mem functions of <string.h>. They make no unaligned access, so they work with the MMU off. */
#include <string.h>

#include "lib/base/bits.h"

typedef uint64_t __attribute__((may_alias)) word_t;

void *memset(void *memory, int value, size_t size) {
    uint8_t *at = memory;

    if (is_aligned((uintptr_t)at, sizeof(word_t))) {
        const uint64_t pattern = (uint8_t)value * UINT64_C(0x0101010101010101);
        for (; size >= 2 * sizeof(word_t); size -= 2 * sizeof(word_t), at += 2 * sizeof(word_t)) {
            ((word_t *)at)[0] = pattern;
            ((word_t *)at)[1] = pattern;
        }
        if (size >= sizeof(word_t)) {
            *(word_t *)at = pattern;
            at += sizeof(word_t);
            size -= sizeof(word_t);
        }
    }
    while (size-- > 0) {
        *at++ = (uint8_t)value;
    }
    return memory;
}

/* Copies upwards, which memmove relies on. */
void *memcpy(void *to, const void *from, size_t size) {
    size_t done = 0;

    if (is_aligned((uintptr_t)to | (uintptr_t)from, sizeof(word_t))) {
        for (; done < align_down(size, sizeof(word_t)); done += sizeof(word_t)) {
            *(word_t *)((uint8_t *)to + done) = *(const word_t *)((const uint8_t *)from + done);
        }
    }
    for (; done < size; done++) {
        ((uint8_t *)to)[done] = ((const uint8_t *)from)[done];
    }
    return to;
}

void *memmove(void *to, const void *from, size_t size) {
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
