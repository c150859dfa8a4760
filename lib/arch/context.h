/* Sets of system registers that worlds share, and so have to be saved and loaded. */
#pragma once

#include "platform/cpu.h"

/* For use on a list of registers, where `regs` points to the structure made from it. */
#define REGISTER_FIELD(name) uint64_t name;
#define REGISTER_SAVE(name) regs->name = sysreg_read(name);
#define REGISTER_LOAD(name) sysreg_write(name, regs->name);

/* clang-format off */
#define EL1_REGISTERS(X) \
    X(sctlr_el1) X(cpacr_el1) X(ttbr0_el1) X(ttbr1_el1) X(tcr_el1) X(mair_el1) X(amair_el1) \
    X(vbar_el1) X(spsr_el1) X(elr_el1) X(esr_el1) X(far_el1) X(afsr0_el1) X(afsr1_el1) X(par_el1) \
    X(sp_el0) X(sp_el1) X(tpidr_el0) X(tpidrro_el0) X(tpidr_el1) X(contextidr_el1) \
    X(scxtnum_el0) X(scxtnum_el1) X(csselr_el1) X(mdscr_el1) X(cntkctl_el1) \
    X(cntp_cval_el0) X(cntp_ctl_el0) X(cntv_cval_el0) X(cntv_ctl_el0)

#define KEY_REGISTERS(X) \
    X(apiakeylo_el1) X(apiakeyhi_el1) X(apibkeylo_el1) X(apibkeyhi_el1) X(apdakeylo_el1) \
    X(apdakeyhi_el1) X(apdbkeylo_el1) X(apdbkeyhi_el1) X(apgakeylo_el1) X(apgakeyhi_el1)
/* clang-format on */

struct el1_regs {
    EL1_REGISTERS(REGISTER_FIELD)
};

struct key_regs {
    KEY_REGISTERS(REGISTER_FIELD)
};

static inline void el1_save(struct el1_regs *regs) {
    EL1_REGISTERS(REGISTER_SAVE)
}

static inline void el1_load(const struct el1_regs *regs) {
    EL1_REGISTERS(REGISTER_LOAD)
}

static inline void keys_save(struct key_regs *regs) {
    KEY_REGISTERS(REGISTER_SAVE)
}

static inline void keys_load(const struct key_regs *regs) {
    KEY_REGISTERS(REGISTER_LOAD)
}
