/*
 * The registers that two worlds share, each with the bits that a running program can spare for a
 * mark. The lists are kept apart from the monitor's, so that a register dropped there is missed.
 */
#pragma once

#include "platform/cpu.h"

#define ANY UINT64_MAX
#define MAX_REGISTERS 64
#define TRAPPED 0x7124BBED /* in place of a value */

/* clang-format off */
#define SHARED_AT_EL2(X) \
    X(sctlr_el2, BIT(26)) X(hcr_el2, MASK(14, 13)) X(mdcr_el2, MASK(11, 9)) X(cptr_el2, BIT(31)) \
    X(hstr_el2, 0xF) X(ttbr0_el2, BIT(0)) X(ttbr1_el2, ANY) X(tcr_el2, BIT(20)) \
    X(mair_el2, MASK(63, 32)) X(vttbr_el2, ANY) X(vtcr_el2, 0xF) X(vncr_el2, MASK(47, 12)) \
    X(spsr_el2, MASK(31, 28)) X(elr_el2, ANY) X(esr_el2, 0xFFFF) X(far_el2, ANY) \
    X(hpfar_el2, MASK(39, 4)) X(vbar_el2, MASK(47, 11)) X(vsesr_el2, 0xFFFF) X(vdisr_el2, 0xFFFF) \
    X(vpidr_el2, 0xFFFF) X(vmpidr_el2, 0xFFFF) X(contextidr_el2, 0xFFFF) X(tpidr_el2, ANY) \
    X(cntvoff_el2, ANY) X(cnthctl_el2, 3) X(ich_hcr_el2, MASK(12, 10)) \
    X(ich_vmcr_el2, MASK(31, 27)) X(sp_el0, ANY) \
    X(cnthp_cval_el2, ANY) /* the control: the host's timer runs on in every world */

/* More of EL2's, which the monitor may trap instead of switching. */
#define SHARED_AT_EL2_OR_TRAPPED(X) \
    X(hcrx_el2, BIT(10)) X(hfgrtr_el2, 0xFF) X(hfgwtr_el2, 0x1B) X(hfgitr_el2, 0xFF) \
    X(hdfgrtr_el2, 0xF) X(hdfgwtr_el2, 0xF) X(scxtnum_el2, ANY) X(cntpoff_el2, ANY) \
    X(apiakeylo_el1, ANY) X(apiakeyhi_el1, ANY) X(apibkeylo_el1, ANY) X(apibkeyhi_el1, ANY) \
    X(apdakeylo_el1, ANY) X(apdakeyhi_el1, ANY) X(apdbkeylo_el1, ANY) X(apdbkeyhi_el1, ANY) \
    X(apgakeylo_el1, ANY) X(apgakeyhi_el1, ANY)

#define SHARED_AT_EL1(X) \
    X(sctlr_el1, BIT(26)) X(cpacr_el1, MASK(21, 20)) X(ttbr0_el1, MASK(55, 48)) X(ttbr1_el1, ANY) \
    X(tcr_el1, BIT(37)) X(mair_el1, MASK(63, 32)) X(vbar_el1, MASK(47, 11)) \
    X(spsr_el1, MASK(31, 28)) X(elr_el1, ANY) X(esr_el1, 0xFFFF) X(far_el1, ANY) \
    X(par_el1, MASK(47, 12)) X(sp_el0, ANY) X(tpidr_el0, ANY) X(tpidrro_el0, ANY) \
    X(tpidr_el1, ANY) X(contextidr_el1, 0xFFFF) X(scxtnum_el0, ANY) X(scxtnum_el1, ANY) \
    X(csselr_el1, 3) X(cntkctl_el1, 3) X(cntp_cval_el0, ANY) X(cntp_ctl_el0, BIT(1)) \
    X(cntv_cval_el0, ANY) X(cntv_ctl_el0, BIT(1)) \
    X(icc_pmr_el1, MASK(6, 4)) /* the control: every world has the CPU's GIC interface */

#define SHARED_WITH_A_KERNEL(X) SHARED_AT_EL1(X) X(sp_el1, ANY)
/* clang-format on */

/* For use on a list, with `values` an array that is walked, or `pattern` a word. */
#define READ_REGISTER(name, spare) *values++ = sysreg_read(name);
#define WRITE_REGISTER(name, spare) sysreg_write(name, *values++);
#define MARK_REGISTER(name, spare)                                                                 \
    sysreg_write(name, (sysreg_read(name) & ~(uint64_t)(spare)) | (pattern & (spare)));
