/* The fields of system registers that more than one image needs, and the CPU's optional parts. */
#pragma once

#include "lib/base/bits.h"

#define PSTATE_EL(pstate) FIELD(pstate, 3, 2)
#define PSTATE_SP BIT(0)
#define PSTATE_AARCH32 BIT(4)
#define PSTATE_EL1H_MASKED UINT64_C(0x3C5)
#define PSTATE_EL2H_MASKED UINT64_C(0x3C9)

#define SCTLR_M BIT(0)
#define SCTLR_EL1_RESET UINT64_C(0x30D00800) /* MMU and caches off */
#define SCTLR_EL2_RESET UINT64_C(0x30C50830)

#define ESR_EC(esr) FIELD(esr, 31, 26)
#define ESR_OF(ec) ((uint64_t)(ec) << 26)
#define ESR_IL BIT(25)
#define ESR_UNDEFINED (ESR_OF(EC_UNKNOWN) | ESR_IL)

enum exception_class {
    EC_UNKNOWN = 0x00,
    EC_WFX = 0x01,
    EC_FP = 0x07,
    EC_HVC = 0x16,
    EC_SMC = 0x17,
    EC_SYSREG = 0x18,
    EC_SVE = 0x19,
    EC_INSTRUCTION_ABORT = 0x20, /* from a lower level; one more from the same level */
    EC_DATA_ABORT = 0x24,
};

/* Where in the vectors of level `el` a synchronous exception from this state goes. */
static inline uint64_t vector_offset(uint64_t pstate, unsigned el) {
    if ((pstate & PSTATE_AARCH32) != 0) {
        return el == 1 ? 0x600 : 0x400; /* the level below decides, and our EL1 is AArch64 */
    }
    if (PSTATE_EL(pstate) < el) {
        return 0x400;
    }
    return (pstate & PSTATE_SP) != 0 ? 0x200 : 0x000;
}

#define CPU_HAS_SVE() (FIELD(sysreg_read(id_aa64pfr0_el1), 35, 32) != 0)
#define CPU_HAS_SME() (FIELD(sysreg_read(id_aa64pfr1_el1), 27, 24) != 0)
#define CPU_HAS_PAUTH()                                                                            \
    ((FIELD(sysreg_read(id_aa64isar1_el1), 11, 4) |                                                \
      FIELD(sysreg_read(id_aa64isar2_el1), 15, 12)) != 0)
