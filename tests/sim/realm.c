/* Runs a realm's instructions on the simulated CPU, and keeps the model in step with them. */
#include "lib/arch/sysreg.h"
#include "tests/sim/harness.h"

#define NO_TRAP (-1)
#define ESR_DEBUG_REGISTER (ESR_OF(EC_SYSREG) | ESR_IL | 2 << 20 | 4 << 17)
#define ESR_PMU_REGISTER (ESR_OF(EC_SYSREG) | ESR_IL | 3 << 20 | 3 << 14 | 9 << 10 | 12 << 1)

static struct player {
    struct model_rec *rec;
    bool trapped; /* on `instruction`, which the model has yet to see */
    struct instruction instruction;
} players[SIM_CPUS];

static int trap(uint64_t esr) {
    sim_cpu->registers[REG_esr_el2] = esr;
    return EXCEPTION_SYNC;
}

static int run_access(struct realm_regs *regs, const struct instruction *instruction) {
    sim_cpu->stage1_offset = instruction->access.va - instruction->ipa;
    sim_cpu->stage1_changed = instruction->stage1_changed;
    if (instruction->fault != FAULT_IF_DUE) {
        static const uint64_t codes[] = {[FAULT_SPURIOUS] = 0x07,
                                         [FAULT_EXTERNAL] = 0x210,
                                         [FAULT_ALIGNMENT] = 0x21,
                                         [FAULT_ATOMIC] = 0x35};

        sim_realm_fault(&instruction->access, codes[instruction->fault]);
        return EXCEPTION_SYNC;
    }
    return sim_realm_access(regs, &instruction->access) ? NO_TRAP : EXCEPTION_SYNC;
}

/* The syndrome of the trap that an instruction takes as EL2's controls stand, or 0. */
static uint64_t conditional_trap(const struct instruction *instruction) {
    const uint64_t mdcr = sim_cpu->registers[REG_mdcr_el2];
    const unsigned number = instruction->number;

    if (instruction->kind == DO_WAIT) {
        const uint64_t control = (instruction->esr & 1) != 0 ? BIT(14) : BIT(13);
        return (sim_cpu->registers[REG_hcr_el2] & control) != 0 ? instruction->esr : 0;
    }
    if (instruction->kind == DO_SET_VECTORS || (number >= BANK_VECTOR && number < BANK_CONTROL)) {
        return ESR_OF(sim_vector_trap(instruction->sve));
    }
    if (number >= BANK_PMU && number < BANK_VECTOR) {
        return (mdcr & BIT(6)) != 0 ? ESR_PMU_REGISTER : 0;
    }
    return number >= BANK_DEBUG && number < BANK_PMU && (mdcr & BIT(9)) != 0 ? ESR_DEBUG_REGISTER
                                                                             : 0;
}

static int run(const struct model_rec *rec, struct realm_regs *regs,
               const struct instruction *instruction) {
    switch (instruction->kind) {
    case DO_SMC:
        realm_calls++;
        return sim_realm_smc();
    case DO_ACCESS:
        return run_access(regs, instruction);
    case DO_UNDEFINED:
        regs->pc += ESR_EC(instruction->esr) == EC_HVC ? 4 : 0;
        return trap(instruction->esr);
    case DO_SYSREG:
        return trap(instruction->esr);
    case DO_INTERRUPT:
        trap(instruction->esr);
        return (int)instruction->exception;
    default:
        break;
    }
    if (conditional_trap(instruction) != 0) {
        return trap(conditional_trap(instruction));
    }
    if (instruction->kind == DO_SET_REGISTER) {
        sim_cpu->registers[instruction->number] = instruction->value;
    } else if (instruction->kind == DO_SET_VECTORS) {
        realm_vectors_fill(rec, instruction->value);
    }
    regs->pc += 4;
    return NO_TRAP;
}

static void settle(struct player *player, const struct realm_regs *regs) {
    struct model_rec *rec = player->rec;
    const struct instruction *instruction = &player->instruction;
    const ipa_t buffer = rec->regs.x[1];

    model_execute(rec, instruction, player->trapped, regs);
    if (instruction->kind == DO_SMC && buffer < half_of(rec->realm)) {
        require_contents(model_private_pa(rec->realm, buffer));
    }
    if (instruction->kind == DO_SMC && regs != NULL) {
        watch_step(&(struct audit_call){0});
    }
    player->trapped = false;
}

static void require_running(const struct player *player, const struct realm_regs *regs) {
    if (player->rec == NULL || player->rec->exiting) {
        sim_fail("a realm runs on after instruction kind %d, and in the model does not",
                 player->instruction.kind);
    }
    realm_registers_check(player->rec, regs);
}

enum realm_exception realm_play(struct realm_regs *regs) {
    struct player *player = &players[sim_cpu - sim_cpus];
    struct model_rec *rec = player->rec;
    bool again = false; /* a bank has just been loaded, and must not trap a second time */

    if (player->trapped) {
        settle(player, regs);
        again = rec->must_retry;
    }
    for (;; again = false) {
        require_running(player, regs);
        while (!again && host_free_cpus() > 0 && one_in(12)) {
            random_call();
        }
        if (!again) {
            player->instruction = choose_instruction(rec);
            *regs = rec->regs;
        }
        realm_instructions++;
        const int exception = run(rec, regs, &player->instruction);
        if (exception != NO_TRAP && again) {
            sim_fail("an instruction traps again and again");
        }
        if (exception != NO_TRAP) {
            player->trapped = true;
            return exception;
        }
        settle(player, regs);
    }
}

void realm_begin(unsigned cpu, struct model_rec *rec) {
    players[cpu] = (struct player){.rec = rec};
}

void realm_end(unsigned cpu) {
    struct player *player = &players[cpu];
    const struct model_rec *rec = player->rec;

    if (player->trapped) {
        settle(player, NULL);
    }
    if (!rec->exiting) {
        sim_fail("a REC exits after instruction kind %d, and in the model does not",
                 player->instruction.kind);
    }
    if (rec->unprotected_abort) {
        watch_mmio_exit(rec->realm->rd, player->instruction.ipa, BIT(rec->aborted.size_log2));
    }
}
