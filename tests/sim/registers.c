/* Shows that the host's registers survive a call, and that a realm sees only its own. */
#include <string.h>

#include "tests/sim/harness.h"

uint64_t value_for_register(unsigned number) {
    switch (number) {
    case REG_cntp_cval_el0:
    case REG_cntv_cval_el0:
        return sim_time + choose(64) - 16;
    case REG_cntp_ctl_el0:
    case REG_cntv_ctl_el0:
        return choose(4);
    case REG_oslsr_el1:
        return noise() & BIT(1);
    case REG_pmcr_el0:
    case REG_pmselr_el0:
        return noise() % 32;
    case REG_pmcntenset_el0:
    case REG_pmintenset_el1:
    case REG_pmovsset_el0:
        return noise() & (BIT(31) | 1);
    default:
        return noise();
    }
}

static uint64_t pattern(uint64_t seed, size_t position) {
    return seed * (2 * position + 1);
}

static void fill_vectors(struct sim_vectors *vectors, uint64_t seed, size_t size,
                         unsigned predicates) {
    for (size_t i = 0; i < 32; i++) {
        for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
            const uint64_t word = pattern(seed, i * SIM_VECTOR_SIZE + at);
            memcpy(&vectors->z[i][at], &word, sizeof(word));
        }
    }
    for (size_t i = 0; i < predicates; i++) {
        memset(vectors->p[i], (uint8_t)pattern(seed, i), size / 8);
    }
}

static void change_host_vectors(struct sim_cpu *cpu) {
    const bool streaming = sim_config.sme && noise() % 3 == 0;
    const bool full_a64 = noise() % 2 == 0;
    const size_t size = sim_config.sve ? 16 * (sim_config.sve_vl + 1) : 16;

    cpu->registers[REG_svcr] = sim_config.sme ? (noise() & 2) | streaming : 0;
    cpu->registers[REG_smcr_el2] = full_a64 ? BIT(31) : 0;
    cpu->vectors = (struct sim_vectors){0};
    if (streaming) {
        fill_vectors(&cpu->vectors, noise(), SIM_STREAMING_SIZE, 16 + full_a64);
    } else {
        fill_vectors(&cpu->vectors, noise(), size, sim_config.sve ? 17 : 0);
    }
}

static void change_host_register(struct sim_cpu *cpu, unsigned number) {
    if (sim_has_register(number) && number != REG_svcr && number != REG_smcr_el2) {
        const bool is_timer = number >= BANK_TIMERS && number < BANK_KEYS;
        const uint64_t value = is_timer ? noise() % 4 : value_for_register(number);

        cpu->registers[number] =
            number >= BANK_CONTROL ? SIM_HOST_MARK | (value & MASK(47, 0)) : value;
    }
}

void host_registers_fill(unsigned cpu) {
    for (unsigned number = 0; number < BANK_ALIASES; number++) {
        change_host_register(&sim_cpus[cpu], number);
    }
    change_host_vectors(&sim_cpus[cpu]);
}

void host_registers_change(unsigned cpu) {
    change_host_register(&sim_cpus[cpu], noise() % BANK_ALIASES);
    change_host_register(&sim_cpus[cpu], noise() % BANK_ALIASES);
    if (noise() % 32 == 0) {
        change_host_vectors(&sim_cpus[cpu]);
    }
}

static void require_same(const char *whose, const uint64_t *real, const uint64_t *due,
                         unsigned first, unsigned end) {
    if (memcmp(&real[first], &due[first], (end - first) * sizeof(*real)) == 0) {
        return;
    }
    for (unsigned number = first; number < end; number++) {
        if (real[number] != due[number] && sim_has_register(number)) {
            sim_fail("the %s's %s is 0x%lx, not 0x%lx", whose, sim_register_name(number),
                     real[number], due[number]);
        }
    }
}

void host_registers_check(unsigned cpu, const struct sim_cpu *before, bool ran_realm) {
    const uint64_t *registers = sim_cpus[cpu].registers;

    require_same("host", registers, before->registers, 0, ran_realm ? BANK_GIC : BANK_ALIASES);
    if (memcmp(&sim_cpus[cpu].vectors, &before->vectors, sizeof(before->vectors)) != 0) {
        sim_fail("the host's vectors have changed");
    }
    if (ran_realm && (registers[REG_ich_hcr_el2] & 1) != 0) {
        sim_fail("ICH_HCR_EL2.En is set after a REC exit");
    }
    for (unsigned number = REG_ich_ap0r0_el2; number < REG_ich_lr0_el2; number++) {
        if (registers[number] != 0 && registers[number] != before->registers[number]) {
            sim_fail("the host sees a realm's %s", sim_register_name(number));
        }
    }
}

static size_t realm_vector_size(const struct model_rec *rec) {
    const struct rmi_realm_params *params = rec->realm->params;

    return (params->flags & RMI_REALM_SVE) != 0 ? 16 * (params->sve_vl + 1) : 16;
}

static void fill_as_realm(struct sim_vectors *vectors, const struct model_rec *rec, uint64_t seed) {
    const bool sve = (rec->realm->params->flags & RMI_REALM_SVE) != 0;

    fill_vectors(vectors, seed, realm_vector_size(rec), sve ? 17 : 0);
}

void realm_vectors_fill(const struct model_rec *rec, uint64_t seed) {
    fill_as_realm(&sim_cpu->vectors, rec, seed);
}

static void check_vectors(const struct model_rec *rec) {
    struct sim_vectors due = sim_cpu->vectors;

    fill_as_realm(&due, rec, rec->vectors);
    if (memcmp(&due, &sim_cpu->vectors, sizeof(due)) != 0 ||
        (sim_vector_trap(true) == 0 && sim_vector_size() != realm_vector_size(rec))) {
        sim_fail("the realm's vectors are not its own, or are of another length");
    }
    require_same("realm", sim_cpu->registers, rec->sysregs, BANK_VECTOR,
                 sim_vector_trap(true) == 0 ? BANK_CONTROL : REG_zcr_el1);
}

static void check_pmu(const struct model_rec *rec) {
    const uint64_t *real = sim_cpu->registers;
    const unsigned counters = FIELD(real[REG_mdcr_el2], 4, 0);

    if ((rec->realm->params->flags & RMI_REALM_PMU) == 0 ||
        counters != rec->realm->params->pmu_num_ctrs) {
        sim_fail("the realm has counters that it did not ask for");
    }
    require_same("realm", real, rec->sysregs, BANK_PMU, REG_pmevcntr0_el0 + counters);
    require_same("realm", real, rec->sysregs, REG_pmevtyper0_el0, REG_pmevtyper0_el0 + counters);
}

/* A bank that traps may hold anything. */
void realm_registers_check(const struct model_rec *rec, const struct realm_regs *regs) {
    const uint64_t *real = sim_cpu->registers;

    for (unsigned i = 0; i < ARRAY_SIZE(regs->x); i++) {
        if (regs->x[i] != rec->regs.x[i]) {
            sim_fail("the realm's X%u is 0x%lx, not 0x%lx", i, regs->x[i], rec->regs.x[i]);
        }
    }
    if (regs->pc != rec->regs.pc || regs->pstate != rec->regs.pstate) {
        sim_fail("the realm is at 0x%lx in state 0x%lx, not at 0x%lx in 0x%lx", regs->pc,
                 regs->pstate, rec->regs.pc, rec->regs.pstate);
    }
    if (real[REG_vmpidr_el2] != (rec->mpidr | BIT(31)) || real[REG_cntvoff_el2] != 0 ||
        FIELD(real[REG_cnthctl_el2], 19, 18) != rec->timers_reported) {
        sim_fail("the realm has the wrong MPIDR, counter offset or timer masks");
    }
    require_same("realm", real, rec->sysregs, BANK_EL1, BANK_DEBUG);
    require_same("realm", real, rec->sysregs, REG_ich_hcr_el2, REG_ich_misr_el2);
    require_same("realm", real, rec->sysregs, REG_ich_ap0r0_el2, BANK_ALIASES);
    if ((real[REG_mdcr_el2] & BIT(9)) == 0) {
        require_same("realm", real, rec->sysregs, BANK_DEBUG, BANK_PMU);
    }
    if (sim_config.pmu && (real[REG_mdcr_el2] & BIT(6)) == 0) {
        check_pmu(rec);
    } else if (sim_config.pmu && (real[REG_pmcr_el0] & 1) != 0) {
        sim_fail("the host's counters are counting in a realm");
    }
    if (sim_vector_trap(false) == 0) {
        check_vectors(rec);
    }
}
