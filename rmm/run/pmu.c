/* The performance monitors: a realm's own if it asked for them, and otherwise stopped. */
#include "rmm/run/run.h"

#define PMCR_ENABLE BIT(0)

static void select_counter(unsigned counter) {
    sysreg_write(pmselr_el0, counter);
    isb();
}

/*
 * Stops the counters first, and leaves them so. Takes all that the CPU has: QEMU lets a realm that
 * was given fewer read and write the others.
 */
static void save(struct pmu_regs *regs) {
    regs->pmcr_el0 = sysreg_read(pmcr_el0);
    sysreg_write(pmcr_el0, 0);
    isb();
    regs->pmcntenset_el0 = sysreg_read(pmcntenset_el0);
    regs->pmintenset_el1 = sysreg_read(pmintenset_el1);
    regs->pmovsset_el0 = sysreg_read(pmovsset_el0);
    regs->pmselr_el0 = sysreg_read(pmselr_el0);
    regs->pmuserenr_el0 = sysreg_read(pmuserenr_el0);
    regs->pmccntr_el0 = sysreg_read(pmccntr_el0);
    regs->pmccfiltr_el0 = sysreg_read(pmccfiltr_el0);
    for (unsigned i = 0; i < features.pmu_counters; i++) {
        select_counter(i);
        regs->counters[i] = sysreg_read(pmxevcntr_el0);
        regs->events[i] = sysreg_read(pmxevtyper_el0);
    }
}

static void load(const struct pmu_regs *regs) {
    sysreg_write(pmcntenclr_el0, UINT32_MAX);
    sysreg_write(pmintenclr_el1, UINT32_MAX);
    sysreg_write(pmovsclr_el0, UINT32_MAX);
    for (unsigned i = 0; i < features.pmu_counters; i++) {
        select_counter(i);
        sysreg_write(pmxevtyper_el0, regs->events[i]);
        sysreg_write(pmxevcntr_el0, regs->counters[i]);
    }
    sysreg_write(pmccfiltr_el0, regs->pmccfiltr_el0);
    sysreg_write(pmccntr_el0, regs->pmccntr_el0);
    sysreg_write(pmuserenr_el0, regs->pmuserenr_el0);
    sysreg_write(pmselr_el0, regs->pmselr_el0);
    sysreg_write(pmovsset_el0, regs->pmovsset_el0);
    sysreg_write(pmintenset_el1, regs->pmintenset_el1);
    sysreg_write(pmcntenset_el0, regs->pmcntenset_el0);
    sysreg_write(pmcr_el0, regs->pmcr_el0);
}

/* The counters that a realm does not get are EL2's, and MDCR_EL2 keeps those stopped. */
void pmu_load(struct run *run) {
    if (run->realm->pmu) {
        save(&run->host_pmu);
        sysreg_write(mdcr_el2, (MDCR_REALM & ~MDCR_TRAP_PMU) | run->realm->pmu_counters);
        isb();
        load(&run->rec->pmu);
    } else if (features.pmu) {
        run->host_pmu.pmcr_el0 = sysreg_read(pmcr_el0);
        run->host_pmu.pmuserenr_el0 = sysreg_read(pmuserenr_el0);
        sysreg_write(pmcr_el0, 0);
        sysreg_write(pmuserenr_el0, 0);
    }
}

void pmu_save(struct run *run) {
    struct pmu_regs *regs = &run->rec->pmu;

    if (run->realm->pmu) {
        save(regs);
        run->exit->pmu_ovf_status =
            (regs->pmcr_el0 & PMCR_ENABLE) != 0 &&
            (regs->pmovsset_el0 & regs->pmintenset_el1 & regs->pmcntenset_el0) != 0;
        load(&run->host_pmu);
    } else if (features.pmu) {
        sysreg_write(pmuserenr_el0, run->host_pmu.pmuserenr_el0);
        sysreg_write(pmcr_el0, run->host_pmu.pmcr_el0);
    }
}
