/* The system registers that the simulator has, by whose they are. */
#pragma once

/* clang-format off */
#define SIM_ROW_OF_4(X, a, b) X(a##0##b) X(a##1##b) X(a##2##b) X(a##3##b)
#define SIM_ROW_OF_16(X, a, b) SIM_ROW_OF_4(X, a, b) \
    X(a##4##b) X(a##5##b) X(a##6##b) X(a##7##b) X(a##8##b) X(a##9##b) \
    X(a##10##b) X(a##11##b) X(a##12##b) X(a##13##b) X(a##14##b) X(a##15##b)

/* Each bank runs from its first register to just before the next bank's. */
#define SIM_REGISTERS(X) \
    /* What any realm can read and write. */ \
    X(sctlr_el1) X(cpacr_el1) X(ttbr0_el1) X(ttbr1_el1) X(tcr_el1) X(mair_el1) X(amair_el1) \
    X(vbar_el1) X(spsr_el1) X(elr_el1) X(esr_el1) X(far_el1) X(afsr0_el1) X(afsr1_el1) X(par_el1) \
    X(sp_el0) X(sp_el1) X(tpidr_el0) X(tpidrro_el0) X(tpidr_el1) X(contextidr_el1) \
    X(scxtnum_el0) X(scxtnum_el1) X(csselr_el1) X(mdscr_el1) X(cntkctl_el1) X(vdisr_el2) \
    /* Timers. */ \
    X(cntp_cval_el0) X(cntp_ctl_el0) X(cntv_cval_el0) X(cntv_ctl_el0) \
    /* Keys. */ \
    X(apiakeylo_el1) X(apiakeyhi_el1) X(apibkeylo_el1) X(apibkeyhi_el1) X(apdakeylo_el1) \
    X(apdakeyhi_el1) X(apdbkeylo_el1) X(apdbkeyhi_el1) X(apgakeylo_el1) X(apgakeyhi_el1) \
    /* Debug. */ \
    SIM_ROW_OF_16(X, dbgbvr, _el1) SIM_ROW_OF_16(X, dbgbcr, _el1) \
    SIM_ROW_OF_16(X, dbgwvr, _el1) SIM_ROW_OF_16(X, dbgwcr, _el1) X(osdlr_el1) X(oslsr_el1) \
    /* The PMU. */ \
    X(pmcr_el0) X(pmcntenset_el0) X(pmintenset_el1) X(pmovsset_el0) X(pmselr_el0) \
    X(pmuserenr_el0) X(pmccntr_el0) X(pmccfiltr_el0) \
    SIM_ROW_OF_16(X, pmevcntr, _el0) SIM_ROW_OF_16(X, pmevtyper, _el0) \
    /* Those that go with the vectors. */ \
    X(fpsr) X(fpcr) X(zcr_el1) \
    /* EL2's that govern a running realm. */ \
    X(hcr_el2) X(sctlr_el2) X(mdcr_el2) X(cptr_el2) X(hstr_el2) X(hcrx_el2) X(hfgrtr_el2) \
    X(hfgwtr_el2) X(hfgitr_el2) X(hdfgrtr_el2) X(hdfgwtr_el2) X(ttbr0_el2) X(tcr_el2) X(mair_el2) \
    X(vttbr_el2) X(vtcr_el2) X(vbar_el2) X(vpidr_el2) X(vmpidr_el2) X(cntvoff_el2) X(cnthctl_el2) \
    /* The rest of the host's. */ \
    X(actlr_el2) X(hacr_el2) X(ttbr1_el2) X(amair_el2) X(vncr_el2) X(spsr_el2) X(elr_el2) \
    X(esr_el2) X(far_el2) X(hpfar_el2) X(afsr0_el2) X(afsr1_el2) X(vsesr_el2) X(contextidr_el2) \
    X(tpidr_el2) X(scxtnum_el2) X(cntpoff_el2) X(sp_el2) X(disr_el1) X(icc_pmr_el1) X(icc_sre_el2) \
    X(zcr_el2) X(smcr_el2) X(svcr) \
    /* The virtual GIC, which RMI_REC_ENTER need not preserve. */ \
    X(ich_hcr_el2) X(ich_vmcr_el2) X(ich_misr_el2) SIM_ROW_OF_4(X, ich_ap0r, _el2) \
    SIM_ROW_OF_4(X, ich_ap1r, _el2) SIM_ROW_OF_16(X, ich_lr, _el2) \
    /* Other names for some of the above. */ \
    X(oslar_el1) X(pmcntenclr_el0) X(pmintenclr_el1) X(pmovsclr_el0) X(pmxevcntr_el0) \
    X(pmxevtyper_el0) \
    /* Read-only. */ \
    X(midr_el1) X(ctr_el0) X(dczid_el0) X(ich_vtr_el2) X(id_aa64pfr0_el1) X(id_aa64pfr1_el1) \
    X(id_aa64zfr0_el1) X(id_aa64dfr0_el1) X(id_aa64isar0_el1) X(id_aa64isar1_el1) \
    X(id_aa64isar2_el1) X(id_aa64mmfr0_el1) X(id_aa64mmfr1_el1) X(id_aa64mmfr2_el1) \
    X(id_aa64mmfr3_el1) \
    /* EL3's. */ \
    X(scr_el3) X(gptbr_el3) X(gpccr_el3) X(cptr_el3) X(mdcr_el3) X(zcr_el3) X(smcr_el3) \
    X(icc_sre_el3) X(icc_ctlr_el3) X(tpidr_el3) X(esr_el3) X(elr_el3) X(far_el3)
/* clang-format on */

#define SIM_REGISTER_NUMBER(name) REG_##name,

enum sim_register {
    SIM_REGISTERS(SIM_REGISTER_NUMBER) REG_COUNT,

    BANK_EL1 = REG_sctlr_el1,
    BANK_TIMERS = REG_cntp_cval_el0,
    BANK_KEYS = REG_apiakeylo_el1,
    BANK_DEBUG = REG_dbgbvr0_el1,
    BANK_PMU = REG_pmcr_el0,
    BANK_VECTOR = REG_fpsr,
    BANK_CONTROL = REG_hcr_el2,
    BANK_HOST = REG_actlr_el2,
    BANK_GIC = REG_ich_hcr_el2,
    BANK_ALIASES = REG_oslar_el1,
    BANK_READ_ONLY = REG_midr_el1,
    BANK_EL3 = REG_scr_el3,
};
