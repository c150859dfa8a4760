/* Sets of system registers that worlds share, and so have to be saved and loaded. */
#pragma once

#include "platform/cpu.h"

/*
 * For use on a list of registers, where `regs` points to the structure made from it. They go in
 * pairs so that one load or store moves two.
 */
#define REGISTERS_FIELD(first, second) uint64_t first, second;
#define REGISTERS_SAVE(first, second)                                                              \
    {                                                                                              \
        const uint64_t values[] = {sysreg_read(first), sysreg_read(second)};                       \
        regs->first = values[0];                                                                   \
        regs->second = values[1];                                                                  \
    }
#define REGISTERS_LOAD(first, second)                                                              \
    {                                                                                              \
        const uint64_t values[] = {regs->first, regs->second};                                     \
        sysreg_write(first, values[0]);                                                            \
        sysreg_write(second, values[1]);                                                           \
    }

/* clang-format off */
#define EL1_REGISTERS(X) \
    X(sctlr_el1, cpacr_el1) X(ttbr0_el1, ttbr1_el1) X(tcr_el1, par_el1) X(mair_el1, amair_el1) \
    X(vbar_el1, contextidr_el1) X(spsr_el1, elr_el1) X(esr_el1, far_el1) X(afsr0_el1, afsr1_el1) \
    X(sp_el0, sp_el1) X(tpidr_el0, tpidrro_el0) X(tpidr_el1, csselr_el1) \
    X(scxtnum_el0, scxtnum_el1) X(mdscr_el1, cntkctl_el1) \
    X(cntp_cval_el0, cntp_ctl_el0) X(cntv_cval_el0, cntv_ctl_el0)

#define KEY_REGISTERS(X) \
    X(apiakeylo_el1, apiakeyhi_el1) X(apibkeylo_el1, apibkeyhi_el1) \
    X(apdakeylo_el1, apdakeyhi_el1) X(apdbkeylo_el1, apdbkeyhi_el1) X(apgakeylo_el1, apgakeyhi_el1)
/* clang-format on */

struct el1_regs {
    EL1_REGISTERS(REGISTERS_FIELD)
};

struct key_regs {
    KEY_REGISTERS(REGISTERS_FIELD)
};

static inline void el1_save(struct el1_regs *regs) {
    EL1_REGISTERS(REGISTERS_SAVE)
}

static inline void el1_load(const struct el1_regs *regs) {
    EL1_REGISTERS(REGISTERS_LOAD)
}

static inline void keys_save(struct key_regs *regs) {
    KEY_REGISTERS(REGISTERS_SAVE)
}

static inline void keys_load(const struct key_regs *regs) {
    KEY_REGISTERS(REGISTERS_LOAD)
}
