/* FEAT_MOPS: instructions that set or copy any number of bytes of Normal memory. */
#pragma once

#include <stddef.h>

#include "lib/base/bits.h"

static inline bool mops_present(void) {
    uint64_t isar2;

    __asm__ volatile("mrs %0, s3_0_c0_c6_2" : "=r"(isar2)); /* ID_AA64ISAR2_EL1 */
    return FIELD(isar2, 19, 16) != 0;
}

static inline void mops_set(void *memory, int value, size_t size) {
    __asm__ volatile(".arch_extension mops\n"
                     "setp [%0]!, %1!, %x2; setm [%0]!, %1!, %x2; sete [%0]!, %1!, %x2"
                     : "+&r"(memory), "+&r"(size)
                     : "rZ"(value) /* its low byte */
                     : "cc", "memory");
}

/* Copies upwards. */
static inline void mops_copy(void *to, const void *from, size_t size) {
    __asm__ volatile(".arch_extension mops\n"
                     "cpyfp [%0]!, [%1]!, %2!; cpyfm [%0]!, [%1]!, %2!; cpyfe [%0]!, [%1]!, %2!"
                     : "+&r"(to), "+&r"(from), "+&r"(size)
                     :
                     : "cc", "memory");
}

/* Has memset and memcpy use them from now on, if present. For EL2 and EL3, once the MMU is on. */
void mops_adopt(void);
