/* System registers. Touching one that this CPU lacks, or that is a higher level's, is a failure. */
#include "platform/sim/internal.h"

#define TIMER_STATUS BIT(2)
#define PMCR_COUNTERS MASK(15, 11)

uint64_t sim_time = BIT(32);

const char *sim_register_name(enum sim_register number) {
#define NAME(name) #name,
    static const char *const names[] = {SIM_REGISTERS(NAME)};

    return names[number];
}

static bool past_row(unsigned number, unsigned first, unsigned length, unsigned present) {
    return number - first < 2 * length && (number - first) % length >= present;
}

static bool find_register(unsigned number) {
    const struct sim_config *has = &sim_config;
    const bool is_pmu = (number >= BANK_PMU && number < BANK_VECTOR) ||
                        (number >= REG_pmcntenclr_el0 && number <= REG_pmxevtyper_el0);
    const bool is_sve = number == REG_zcr_el1 || number == REG_zcr_el2 || number == REG_zcr_el3;
    const bool is_sme = number == REG_svcr || number == REG_smcr_el2 || number == REG_smcr_el3;
    const bool is_key = number >= BANK_KEYS && number < BANK_DEBUG;

    return (has->pmu || !is_pmu) && (has->sve || !is_sve) && (has->sme || !is_sme) &&
           (has->pauth || !is_key) && !past_row(number, REG_dbgbvr0_el1, 16, has->num_bps + 1) &&
           !past_row(number, REG_dbgwvr0_el1, 16, has->num_wps + 1) &&
           !past_row(number, REG_pmevcntr0_el0, 16, has->pmu_counters) &&
           !past_row(number, REG_ich_ap0r0_el2, 4, 1U << (has->priority_bits - 5)) &&
           (number < REG_ich_lr0_el2 + has->list_registers || number > REG_ich_lr15_el2);
}

static bool present[REG_COUNT];

bool sim_has_register(enum sim_register number) {
    return present[number];
}

/* The features that no realm may see are there too. */
void sysregs_reset(struct sim_cpu *cpu) {
    const struct sim_config *has = &sim_config;
    uint64_t *registers = cpu->registers;

    for (unsigned number = 0; number < REG_COUNT; number++) {
        present[number] = find_register(number);
        registers[number] = 0;
    }
    registers[REG_tpidr_el3] = (uint64_t)(cpu - sim_cpus);
    registers[REG_midr_el1] = 0x000F0510;
    registers[REG_ctr_el0] = 0x8444C004;
    registers[REG_dczid_el0] = 4;
    registers[REG_ich_vtr_el2] = (uint64_t)(has->priority_bits - 1) * (BIT(29) | BIT(26)) |
                                 (has->wide_intids ? BIT(23) : 0) | (has->list_registers - 1);
    registers[REG_id_aa64pfr0_el1] = UINT64_C(0x1211111021112222) | (has->sve ? BIT(32) : 0);
    registers[REG_id_aa64pfr1_el1] = UINT64_C(0x1000000121) | (has->sme ? BIT(24) : 0);
    registers[REG_id_aa64zfr0_el1] = has->sve ? UINT64_C(0x0110110100110021) : 0;
    registers[REG_id_aa64dfr0_el1] = UINT64_C(0x0010110110000019) | has->num_bps << 12 |
                                     has->num_wps << 20 | (has->pmu ? 0x600 : 0) |
                                     (has->pmu_without_counters ? BIT(60) : 0);
    registers[REG_id_aa64isar0_el1] = UINT64_C(0x1221111111212120);
    registers[REG_id_aa64isar1_el1] = UINT64_C(0x1011101100211002) | (has->pauth ? 0x01000050 : 0);
    registers[REG_id_aa64isar2_el1] = 0x110002;
    registers[REG_id_aa64mmfr0_el1] = UINT64_C(0x2100032310201126);
    registers[REG_id_aa64mmfr1_el1] = UINT64_C(0x0110010010312122);
    registers[REG_id_aa64mmfr2_el1] = UINT64_C(0x1021011012011011);
}

/* The bit of SCR_EL3 without which a lower level's access traps to EL3, or 0. */
static uint64_t enabling_bit(unsigned number) {
    if (number >= BANK_KEYS && number < BANK_DEBUG) {
        return BIT(16);
    }
    if (number >= REG_hfgrtr_el2 && number <= REG_hdfgwtr_el2) {
        return BIT(27);
    }
    if (number == REG_scxtnum_el0 || number == REG_scxtnum_el1 || number == REG_scxtnum_el2) {
        return BIT(25);
    }
    return (number == REG_hcrx_el2 ? BIT(38) : 0) | (number == REG_cntpoff_el2 ? BIT(28) : 0);
}

bool sim_may_use_register(enum sim_register number) {
    return present[number] &&
           (sim_cpu->el == 3 ||
            (number < BANK_EL3 && (enabling_bit(number) & ~REGISTER(scr_el3)) == 0));
}

static uint64_t *find(unsigned number) {
    if (number == REG_pmxevcntr_el0 || number == REG_pmxevtyper_el0) {
        const unsigned first = number == REG_pmxevcntr_el0 ? REG_pmevcntr0_el0 : REG_pmevtyper0_el0;
        number = REGISTER(pmselr_el0) < 16 ? first + REGISTER(pmselr_el0) : number;
    }
    if (!sim_may_use_register(number)) {
        sim_fail("%s is undefined at EL%u of this CPU", sim_register_name(number), sim_cpu->el);
    }
    const bool needs_sve = number == REG_zcr_el1 || number == REG_zcr_el2;
    if (sim_cpu->el == 2 && (needs_sve || number == REG_fpsr || number == REG_fpcr) &&
        sim_vector_trap(needs_sve) != 0) {
        sim_fail("%s traps at EL2", sim_register_name(number));
    }
    if (sim_cpu->el == 2 && (number == REG_svcr || number == REG_smcr_el2) &&
        (REGISTER(cptr_el2) & BIT(12)) != 0) {
        sim_fail("%s traps at EL2", sim_register_name(number));
    }
    return &sim_cpu->registers[number];
}

uint64_t sim_sysreg_read(enum sim_register number) {
    const uint64_t *value = find(number);

    if (number == REG_cntp_ctl_el0 || number == REG_cntv_ctl_el0) {
        const uint64_t compare_value = value[-1];
        return *value | ((*value & 1) != 0 && compare_value <= sim_time ? TIMER_STATUS : 0);
    }
    return number == REG_pmcr_el0 ? *value | sim_config.pmu_counters << 11 : *value;
}

void sim_sysreg_write(enum sim_register number, uint64_t value) {
    uint64_t *target = find(number);

    if (number >= BANK_READ_ONLY && number < BANK_EL3) {
        sim_fail("%s is read-only", sim_register_name(number));
    }
    if (number >= REG_pmcntenset_el0 && number <= REG_pmovsset_el0) {
        *target |= value;
    } else if (number >= REG_pmcntenclr_el0 && number <= REG_pmovsclr_el0) {
        sim_cpu->registers[REG_pmcntenset_el0 + (number - REG_pmcntenclr_el0)] &= ~value;
    } else if (number == REG_pmcr_el0) {
        *target = value & ~PMCR_COUNTERS;
    } else if (number == REG_oslar_el1) {
        REGISTER(oslsr_el1) = (value & 1) << 1;
    } else if (number == REG_cntp_ctl_el0 || number == REG_cntv_ctl_el0) {
        *target = value & ~TIMER_STATUS;
    } else {
        if (number == REG_svcr && ((*target ^ value) & 1) != 0) {
            sim_cpu->vectors = (struct sim_vectors){0}; /* as streaming mode begins or ends */
        }
        *target = value;
    }
}
