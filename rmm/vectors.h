/* What entry.S and simd.S do for the RMM's C code. */
#pragma once

#include <stdint.h>

struct realm_regs {
    uint64_t x[31];
    uint64_t pc;
    uint64_t pstate;
};

enum realm_exception {
    EXCEPTION_SYNC,
    EXCEPTION_IRQ,
    EXCEPTION_FIQ,
    EXCEPTION_SERROR
};

/* Runs the realm until it takes an exception to EL2. */
enum realm_exception realm_run(struct realm_regs *regs);

enum simd_form {
    SIMD_NEON,
    SIMD_SVE,
    SIMD_SVE_WITH_FFR
};

/* Vectors 0-15 are in `low` and 16-31 in `high`; at the longest length each fills a granule. */
void simd_registers_save(void *low, void *high, void *predicates, enum simd_form form);
void simd_registers_load(const void *low, const void *high, const void *predicates,
                         enum simd_form form);

/* The longest SVE vector that EL2 has just now, in bytes. */
unsigned simd_vector_length(void);
