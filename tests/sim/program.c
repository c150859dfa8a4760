/* Chooses a realm's next instruction. */
#include "lib/arch/sysreg.h"
#include "tests/sim/harness.h"

#define SYSREG(op0, op1, crn, crm, op2)                                                            \
    ((op0) << 20 | (op2) << 17 | (op1) << 14 | (crn) << 10 | (crm) << 1)
#define STAGE1_OFFSET UINT64_C(0xFFFF000012345000)

/* EL1 on either stack, or EL0 in either width, with any flags. */
static void choose_state(struct model_rec *rec, bool el1) {
    const uint64_t mode = el1 ? ONE_OF(5, 5, 4) : ONE_OF(5, 5, 5, 4, 0, 0, 0x10);

    rec->regs.pstate = mode | (noise() & (MASK(31, 28) | BIT(24) | MASK(22, 21) | MASK(12, 6)));
}

static ipa_t choose_ipa(const struct model_realm *realm) {
    if (realm->mmio_count > 0 && one_in(3)) {
        const struct model_range *range = &realm->mmio[choose(realm->mmio_count)];
        return ONE_OF(range->base + 8, range->base + 8, range->base, range->base + 12,
                      range->top - 1, range->top);
    }
    if (one_in(32)) {
        return 2 * half_of(realm) + choose(2) * pick_protected(realm);
    }
    return (one_in(2) ? pick_unprotected(realm) : pick_protected(realm)) +
           ONE_OF(0, 8, 0x100, 0xFFF);
}

static struct instruction choose_access(struct model_rec *rec) {
    struct instruction instruction = {.kind = DO_ACCESS, .stage1_changed = one_in(8)};
    struct sim_access *access = &instruction.access;

    access->kind = ONE_OF(SIM_LOAD, SIM_LOAD, SIM_LOAD, SIM_STORE, SIM_STORE, SIM_STORE, SIM_FETCH);
    access->size_log2 = ONE_OF(3, 2, 2, 1, 0);
    access->reg = choose(32);
    access->wide = access->size_log2 == 3 || one_in(2);
    access->sign_extend = access->kind == SIM_LOAD && one_in(2);
    access->no_syndrome = one_in(8);
    access->stage1_walk = access->kind == SIM_LOAD && one_in(16);
    instruction.ipa = align_down(choose_ipa(rec->realm), BIT(access->size_log2));
    access->va = instruction.ipa + (rec->sysregs[REG_sctlr_el1] & 1) * STAGE1_OFFSET;
    if (access->reg < 31) {
        rec->regs.x[access->reg] = noise();
    }
    if (one_in(32)) {
        const bool valid = instruction.ipa < half_of(rec->realm) &&
                           model_private_pa(rec->realm, instruction.ipa) != 0;
        instruction.fault =
            valid ? FAULT_SPURIOUS : ONE_OF(FAULT_EXTERNAL, FAULT_ALIGNMENT, FAULT_ATOMIC);
    }
    choose_state(rec, false);
    return instruction;
}

static unsigned between(unsigned first, unsigned end) {
    return first + (unsigned)choose(end - first);
}

static unsigned choose_register(const struct model_rec *rec) {
    const unsigned counters = rec->realm->params->pmu_num_ctrs;

    switch (choose(8)) {
    case 0:
        return ONE_OF(REG_sctlr_el1, REG_vbar_el1, REG_fpsr, REG_fpcr, REG_zcr_el1,
                      REG_ich_vmcr_el2);
    case 1:
        return between(BANK_TIMERS, BANK_KEYS);
    case 2:
        return between(BANK_DEBUG, BANK_PMU);
    case 3:
        return between(BANK_PMU, REG_pmselr_el0);
    case 4:
        return counters > 0 && counters <= 16 && one_in(2)
                   ? ONE_OF(REG_pmevcntr0_el0, REG_pmevtyper0_el0) + choose(counters)
                   : between(REG_pmselr_el0, REG_pmevcntr0_el0);
    case 5:
        return one_in(4) ? REG_ich_hcr_el2 : between(REG_ich_ap0r0_el2, REG_ich_lr4_el2);
    default:
        return between(BANK_EL1, BANK_DEBUG);
    }
}

static struct instruction choose_register_write(struct model_rec *rec) {
    unsigned number = choose_register(rec);

    if (!sim_has_register(number) ||
        (number == REG_zcr_el1 && (rec->realm->params->flags & RMI_REALM_SVE) == 0)) {
        number = REG_tpidr_el1;
    }
    choose_state(rec, true);
    return (struct instruction){.kind = DO_SET_REGISTER,
                                .number = number,
                                .sve = number == REG_zcr_el1,
                                .value = number == REG_ich_hcr_el2 ? rec->sysregs[number] ^ BIT(27)
                                                                   : value_for_register(number)};
}

static struct instruction choose_trapping_register(struct model_rec *rec) {
    const uint64_t id = SYSREG(3, 0, 0, 1 + choose(7), ONE_OF(0, 0, 1, 2, 4, 5));
    const uint64_t name =
        ONE_OF(id, id, id, SYSREG(3, 0, 12, 11, ONE_OF(1, 5, 6, 7)), SYSREG(3, 0, 1, 0, 1),
               SYSREG(3, 0, 5, 3, 0), SYSREG(3, 3, 14, 8, 0), SYSREG(2, 3, 0, 1, 0),
               SYSREG(3, 0, 15, 0, 0));

    choose_state(rec, true);
    return (struct instruction){
        .kind = DO_SYSREG, .esr = ESR_OF(EC_SYSREG) | ESR_IL | name | choose(32) << 5 | !one_in(3)};
}

static struct instruction choose_rare(struct model_rec *rec) {
    switch (choose(4)) {
    case 0:
        choose_state(rec, false);
        return (struct instruction){
            .kind = DO_WAIT, .esr = ESR_OF(EC_WFX) | (noise() & (MASK(25, 20) | MASK(9, 0)))};
    case 1:
        choose_state(rec, true);
        return (struct instruction){.kind = DO_UNDEFINED,
                                    .esr = ESR_OF(ONE_OF(EC_HVC, 0x1D, 0x0A)) | ESR_IL};
    case 2:
        return (struct instruction){.kind = DO_INTERRUPT,
                                    .exception =
                                        ONE_OF(EXCEPTION_IRQ, EXCEPTION_FIQ, EXCEPTION_SERROR),
                                    .esr = ESR_OF(0x2F) | (noise() & MASK(25, 0))};
    default:
        return choose_trapping_register(rec);
    }
}

struct instruction choose_instruction(struct model_rec *rec) {
    const unsigned outputs = model_timer_outputs(rec);

    if (!choices_left() || (outputs & ~rec->timers_reported) != 0) {
        return (struct instruction){.kind = DO_INTERRUPT, .exception = EXCEPTION_IRQ};
    }
    /* The next trap ends the entry. An access needs nothing that the exit would hide from us. */
    const uint64_t choice = outputs != rec->timers_reported ? 0 : choose(20);
    if (choice < 4) {
        return choose_access(rec);
    }
    if (choice < 7) {
        return choose_register_write(rec);
    }
    if (choice == 7) {
        const bool has_sve = (rec->realm->params->flags & RMI_REALM_SVE) != 0;
        return (struct instruction){.kind = DO_SET_VECTORS,
                                    .value = noise(),
                                    .sve = has_sve || (sim_config.sve && one_in(4))};
    }
    if (choice < 10) {
        return choose_rare(rec);
    }
    choose_state(rec, true);
    choose_smc(rec);
    return (struct instruction){.kind = DO_SMC};
}
