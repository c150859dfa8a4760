/* What features.c asks of features_guest.c: X0 is a trial, and X1 its argument. */
#pragma once

#include "platform/cpu.h"

/* The realm's status is 0, or the line of the first expectation that failed. */
enum trial {
    TRIAL_SVE, /* X1: the vector length in bytes, or 0 for no SVE */
    TRIAL_NO_SME,
    TRIAL_PAUTH, /* X1: whether the CPU has it */
    TRIAL_DEBUG, /* X1: the number of breakpoints, and of watchpoints */
    TRIAL_PMU,   /* X1: the number of counters, or 0 for no PMU */
    TRIAL_OVERFLOW,
    TRIAL_CYCLES, /* X1: whether the realm has a PMU */
};

#define CALL_PAUSE 1 /* the host only resumes the realm */

#define PMU_CYCLE_COUNTER (UINT64_C(1) << 31)
#define PMU_COUNT_AT_EL2 (UINT64_C(1) << 27)
#define PMU_ENABLE_AND_RESET 0x47

/* Long enough for a stopped cycle counter, which ticks at 1 GHz, to be told from a running one. */
#define SPIN_TICKS 400000

static inline uint64_t ticks(void) {
    return sysreg_read(cntvct_el0);
}

static inline void spin(void) {
    for (const uint64_t start = ticks(); ticks() - start < SPIN_TICKS;) {
    }
}
