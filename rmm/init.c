/* The RMM's boot: learns the machine, and sets the EL2 registers that every call starts with. */
#include <mbedtls/ecp.h>

#include "lib/arch/sysreg.h"
#include "rmm/rtt.h"
#include "rmm/run/run.h"
#include "rmm/simd.h"

/* Point operations, as Mbed TLS counts them, between two chances for the host's interrupts. */
#define SIGNING_STEP 250

#define HCRX_MEMORY_COPY BIT(11)
#define HDFGRTR_NOT_SWITCHED (BIT(10) | BIT(7) | BIT(5)) /* OSECCR, DBGPRCR and DBGCLAIM */

struct boot_info boot_info;
struct features features;

static void read_features(void) {
    const uint64_t dfr0 = sysreg_read(id_aa64dfr0_el1);
    const uint64_t vtr = sysreg_read(ich_vtr_el2);

    features = (struct features){
        .sve = CPU_HAS_SVE(),
        .sme = CPU_HAS_SME(),
        .pauth = CPU_HAS_PAUTH(),
        .pmu = FIELD(dfr0, 11, 8) != 0 && FIELD(dfr0, 11, 8) != 0xF,
        .pmu_without_counters = FIELD(dfr0, 63, 60) != 0,
        .num_bps = FIELD(dfr0, 15, 12),
        .num_wps = FIELD(dfr0, 23, 20),
        .list_registers = FIELD(vtr, 3, 0) + 1,
        .priority_registers = 1U << (FIELD(vtr, 28, 26) - 4),
    };
    if (features.pmu) {
        features.pmu_counters = FIELD(sysreg_read(pmcr_el0), 15, 11);
    }
}

void rmm_init(const struct boot_info *info) {
    boot_info = *info;
    if (DEBUG_IMAGE) {
        trace_enabled = boot_info.trace != 0;
    }
    granules_init();
    read_features();
    simd_init();
    mbedtls_ecp_set_max_ops(SIGNING_STEP);

    /* The rest stay zero, as the monitor gave them. */
    sysreg_write(hcr_el2, HCR_REALM);
    sysreg_write(hcrx_el2, HCRX_MEMORY_COPY);
    sysreg_write(mdcr_el2, MDCR_REALM | features.pmu_counters);
    sysreg_write(hdfgrtr_el2, HDFGRTR_NOT_SWITCHED);
    sysreg_write(hdfgwtr_el2, HDFGRTR_NOT_SWITCHED);
    sysreg_write(cnthctl_el2, CNTHCTL_REALM);
    sysreg_write(vtcr_el2, VTCR_COMMON);
    sysreg_write(vpidr_el2, sysreg_read(midr_el1));
}
