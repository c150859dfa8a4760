/*
 * Every system register that a level can read, found by trying each encoding. The list owes
 * nothing to the firmware's own, so it shows a register that the firmware forgets to switch.
 */
#pragma once

#include "lib/base/bits.h"

#define MAX_SYSREGS 1024

/* Bits 20:5 of MRS and MSR. */
#define ENCODING(op0, op1, crn, crm, op2)                                                          \
    ((op0) << 14 | (op1) << 11 | (crn) << 7 | (crm) << 3 | (op2))

struct sysreg_list {
    unsigned count;
    struct {
        uint16_t encoding;
        bool writable;
    } entries[MAX_SYSREGS];
};

/* Leaves out the registers that change by themselves, such as counters. */
void sysregs_find(struct sysreg_list *list);

/* Keeps those of another level's list that this one can read. */
void sysregs_narrow(struct sysreg_list *list);

void sysregs_read(const struct sysreg_list *list, uint64_t *values);

/* Sets every bit that the program can survive to a value that depends on `seed`. */
void sysregs_scramble(const struct sysreg_list *list, uint64_t seed);

/* A well-mixed word for each pair of numbers. */
static inline uint64_t pattern(uint64_t seed, uint64_t index) {
    uint64_t word = (seed << 32 | index) * UINT64_C(0x9E3779B97F4A7C15);

    word = (word ^ word >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
    return word ^ word >> 32;
}
