/* Reads the syndrome and the timers in a REC's exit. */
#pragma once

#include <aster/rmi.h>

#include "lib/bare/probe.h"

#define EXIT_CLASS_WFX 0x01
#define EXIT_CLASS_SYSTEM_REGISTER 0x18
#define EXIT_CLASS_INSTRUCTION_ABORT 0x20
#define EXIT_CLASS_DATA_ABORT 0x24

#define EXIT_ABORT_EMULATABLE BIT(24)
#define EXIT_ABORT_WRITE BIT(6)

/* The register and the direction of a trapped MSR or MRS; and a write of ICC_SGI1R_EL1. */
#define EXIT_REGISTER_MASK UINT64_C(0x3FFC1F)
#define EXIT_WRITE_ICC_SGI1R UINT64_C(0x3A3016)

/* The three low bits of a timer's control register. */
#define TIMER_STATE_MASK 7
#define TIMER_WAITING 1
#define TIMER_ASSERTED 5

static inline ipa_t exit_address(const struct rmi_rec_exit *exit) {
    return FIELD(exit->hpfar, 43, 4) << GRANULE_SHIFT | exit->far % GRANULE_SIZE;
}

static inline bool exit_is_translation_fault(const struct rmi_rec_exit *exit) {
    return ESR_FAULT(exit->esr) >> 2 == 1;
}
