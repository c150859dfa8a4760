/* What each CPU needs once, before it runs any world; and starting the host on it. */
#include "lib/arch/sysreg.h"
#include "monitor/world.h"

#define GPCCR_TABLES 0x3A02 /* 40 bits, 4 KiB granules, write-through, inner shareable */
#define GPCCR_CHECKS BIT(16)
#define CPTR_SVE_AND_SME (BIT(8) | BIT(12))
#define MDCR_NO_SECURE_DEBUG BIT(16)
#define MDCR_NO_FIRMWARE_CYCLES (BIT(34) | BIT(23)) /* at EL3 and in the secure world */
#define LONGEST_VECTOR 0xF
#define SMCR_FULL_A64 BIT(31)
#define ICC_SRE_ALL 0xF

void cpu_init(void) {
    sysreg_write(cptr_el3, CPTR_SVE_AND_SME);
    sysreg_write(mdcr_el3, MDCR_NO_SECURE_DEBUG | MDCR_NO_FIRMWARE_CYCLES);
    sysreg_write(icc_sre_el3, ICC_SRE_ALL);
    isb();
    sysreg_write(icc_ctlr_el3, 0);
    sysreg_write(icc_pmr_el1, 0xFF);
    if (CPU_HAS_SVE()) {
        sysreg_write(zcr_el3, LONGEST_VECTOR);
    }
    if (CPU_HAS_SME()) {
        sysreg_write(smcr_el3, SMCR_FULL_A64 | LONGEST_VECTOR);
    }

    /* The RMM and the secure payload arrive with their MMUs on, so cannot do this themselves. */
    sysreg_write(gpccr_el3, GPCCR_TABLES);
    world_select(SCR_SECURE);
    tlbi_lower_levels();
    world_select(SCR_REALM);
    tlbi_lower_levels();

    sysreg_write(gpccr_el3, GPCCR_TABLES | GPCCR_CHECKS);
    world_select(SCR_NORMAL);
    sysreg_write(icc_sre_el2, ICC_SRE_ALL);
    world_clear_registers();
}

void cpu_start_host(pa_t entry, uint64_t x0) {
    sysreg_write(sctlr_el2, SCTLR_EL2_RESET);
    sysreg_write(hcr_el2, 0);
    sysreg_write(cntvoff_el2, 0);
    world_start(x0, entry, PSTATE_EL2H_MASKED);
}
