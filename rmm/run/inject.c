/* Makes the running realm take a synchronous exception at EL1, as the hardware would. */
#include "rmm/run/run.h"

#define PSTATE_FLAGS MASK(31, 28)
#define PSTATE_DIT BIT(24)
#define PSTATE_PAN BIT(22)
#define PSTATE_SSBS BIT(12)
#define SCTLR_KEEP_PAN BIT(23)
#define SCTLR_DEFAULT_SSBS BIT(44)

static void inject(struct rec *rec, uint64_t esr) {
    const uint64_t sctlr = sysreg_read(sctlr_el1);
    const uint64_t old = rec->regs.pstate;

    sysreg_write(esr_el1, esr);
    sysreg_write(elr_el1, rec->regs.pc);
    sysreg_write(spsr_el1, old);
    rec->regs.pc = sysreg_read(vbar_el1) + vector_offset(old, 1);
    rec->regs.pstate = PSTATE_EL1H_MASKED | (old & (PSTATE_FLAGS | PSTATE_DIT | PSTATE_PAN)) |
                       ((sctlr & SCTLR_KEEP_PAN) == 0 ? PSTATE_PAN : 0) |
                       ((sctlr & SCTLR_DEFAULT_SSBS) != 0 ? PSTATE_SSBS : 0);
}

void inject_undefined(struct rec *rec) {
    TRACE("inject", "undefined", ESR_UNDEFINED, rec->regs.pc, 0);
    inject(rec, ESR_UNDEFINED);
}

void inject_abort(struct rec *rec, enum exception_class ec, uint64_t fault, uint64_t far) {
    const bool from_el1 = PSTATE_EL(rec->regs.pstate) == 1;
    const uint64_t esr = ESR_OF(ec + from_el1) | ESR_IL | fault;

    TRACE("inject", "abort", esr, rec->regs.pc, far);
    sysreg_write(far_el1, far);
    inject(rec, esr);
}
