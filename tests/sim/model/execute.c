/* A realm's instructions, but for its accesses and its SMCs. */
#include "tests/sim/model/internal.h"

#define UNDEFINED 0x02000000

/* The first use of a bank may trap, so that the RMM can load it. The realm then tries again. */
static void set_register(struct model_rec *rec, const struct instruction *instruction,
                         bool trapped) {
    const unsigned number = instruction->number;
    const bool has_pmu = (rec->realm->params->flags & RMI_REALM_PMU) != 0;

    if (occurs(number >= BANK_PMU && number < BANK_VECTOR && !has_pmu, "a PMU that is not there")) {
        next_instruction(rec);
    } else if (trapped) {
        rec->must_retry = true;
    } else {
        rec->sysregs[number] = instruction->value;
        rec->regs.pc += 4;
    }
}

static void set_vectors(struct model_rec *rec, const struct instruction *instruction,
                        bool trapped) {
    if (occurs(instruction->sve && (rec->realm->params->flags & RMI_REALM_SVE) == 0,
               "SVE that is not there")) {
        take_exception(rec, UNDEFINED);
    } else if (trapped) {
        rec->must_retry = true;
    } else {
        rec->vectors = instruction->value;
        rec->regs.pc += 4;
    }
}

/* The RMM may hide any feature. These it must hide, or show as the realm was created. */
static uint64_t read_id(const struct model_rec *rec, uint64_t crm, uint64_t op2, uint64_t seen) {
    const struct rmi_realm_params *params = rec->realm->params;
    const bool sve = (params->flags & RMI_REALM_SVE) != 0;
    const bool pmu = (params->flags & RMI_REALM_PMU) != 0;

    if (crm == 4 && op2 == 0) { /* no MPAM and no AMU */
        return (seen & ~MASK(47, 32)) | (sve ? BIT(32) : 0);
    }
    if (crm == 4 && op2 == 1) { /* no MTE, SME or NMI */
        return seen & ~(MASK(11, 8) | MASK(27, 24) | MASK(39, 36));
    }
    if (crm == 4) {
        return op2 == 4 && sve ? seen : 0;
    }
    if (crm == 5 && op2 == 0) { /* no trace, sampling or branch records */
        return (seen & (MASK(3, 0) | MASK(31, 28) | MASK(39, 36))) | (pmu ? 0x600 : 0) |
               (uint64_t)params->num_bps << 12 | (uint64_t)params->num_wps << 20;
    }
    return crm >= 6 && op2 <= 2 ? seen : 0;
}

static void trapped_register(struct model_rec *rec, uint64_t esr, const struct realm_regs *seen) {
    const uint64_t op0 = FIELD(esr, 21, 20);
    const uint64_t op2 = FIELD(esr, 19, 17);
    const uint64_t op1 = FIELD(esr, 16, 14);
    const uint64_t crn = FIELD(esr, 13, 10);
    const uint64_t crm = FIELD(esr, 4, 1);
    const uint64_t rt = FIELD(esr, 9, 5);
    const bool read = (esr & 1) != 0;
    const bool is_gic = op1 == 0 && crn == 12 && crm == 11 && (op2 == 1 || op2 >= 5);
    uint64_t value = 0;

    if (occurs(!read && is_gic, "a write to the host's GIC")) {
        exit_for(rec, RMI_EXIT_SYNC);
        rec->exit->esr = esr & ~MASK(9, 5);
        rec->exit->gprs[0] = rt == 31 ? 0 : rec->regs.x[rt];
    } else if (occurs(read && op0 == 3 && op1 == 0 && crn == 0, "an ID register")) {
        value = read_id(rec, crm, op2, seen != NULL && rt != 31 ? seen->x[rt] : 0);
    } else if (occurs(is_gic || (op0 == 3 && (crn == 15 || crn == 11 || crn == 0)),
                      "a register that is not there")) {
        take_exception(rec, UNDEFINED);
        return;
    } else if (op0 == 2 && seen != NULL && seen->pc == rec->regs.pc) {
        return; /* the first use of the debug bank */
    }
    if (read && rt != 31) {
        rec->regs.x[rt] = value;
    }
    next_instruction(rec);
}

static void wait(struct model_rec *rec, uint64_t esr) {
    const uint64_t trap = (esr & 1) != 0 ? RMI_ENTER_TRAP_WFE : RMI_ENTER_TRAP_WFI;
    const uint64_t rt = FIELD(esr, 9, 5);

    if (occurs((rec->flags & trap) == 0, "a wait that does not exit")) {
        rec->regs.pc += 4;
        return;
    }
    exit_for(rec, RMI_EXIT_SYNC);
    rec->exit->esr = esr & 0xFC000003;
    rec->exit->gprs[0] = (esr & 2) != 0 && rt != 31 ? rec->regs.x[rt] : 0;
    if ((rec->regs.pstate & BIT(4)) != 0) {
        rec->regs.pc += (esr & BIT(25)) != 0 ? 4 : 2;
    } else {
        next_instruction(rec);
    }
}

static void interrupt(struct model_rec *rec, const struct instruction *instruction) {
    if (occurs(instruction->exception == EXCEPTION_SERROR, "an SError")) {
        exit_for(rec, RMI_EXIT_SERROR);
        rec->exit->esr = instruction->esr & 0xFD001E3F;
    } else {
        exit_for(rec, instruction->exception == EXCEPTION_IRQ ? RMI_EXIT_IRQ : RMI_EXIT_FIQ);
    }
}

void model_execute(struct model_rec *rec, const struct instruction *instruction, bool trapped,
                   const struct realm_regs *seen) {
    rec->must_retry = false;
    switch (instruction->kind) {
    case DO_SMC:
        execute_smc(rec, seen);
        break;
    case DO_ACCESS:
        execute_access(rec, instruction);
        break;
    case DO_SET_REGISTER:
        set_register(rec, instruction, trapped);
        break;
    case DO_SET_VECTORS:
        set_vectors(rec, instruction, trapped);
        break;
    case DO_SYSREG:
        trapped_register(rec, instruction->esr, seen);
        break;
    case DO_WAIT:
        wait(rec, instruction->esr);
        break;
    case DO_UNDEFINED:
        take_exception(rec, UNDEFINED);
        break;
    case DO_INTERRUPT:
        interrupt(rec, instruction);
    }
    if (occurs(trapped && !rec->exiting && model_timer_outputs(rec) != rec->timers_reported,
               "the RMM finds that a timer has changed")) {
        exit_for(rec, RMI_EXIT_IRQ);
    }
}
