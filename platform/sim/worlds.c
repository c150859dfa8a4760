/* What monitor/vectors.S and rmm/entry.S do: the ways between the host, EL3, the RMM and realms. */
#include <string.h>

#include "lib/arch/sysreg.h"
#include "monitor/world.h"
#include "platform/sim/internal.h"
#include "rmm/debug/debug.h"

#define RMM_CALL_ENTRY (RMM_BASE + 0x100)
#define RMM_SETTING UINT64_C(0x5E77) /* stands for the RMM's vectors and translation */
#define HCR_NEEDED (BIT(19) | BIT(18) | BIT(5) | BIT(4) | BIT(3) | BIT(0))

struct sim_cpu sim_cpus[SIM_CPUS];
_Thread_local struct sim_cpu *sim_cpu;
void (*sim_rmm)(uint64_t entry, uint64_t x[18]) = sim_real_rmm;
void (*sim_secure_payload)(uint64_t entry, uint64_t x[18]);
enum realm_exception (*sim_realm)(struct realm_regs *regs);

static _Thread_local uint64_t *host_x;

static enum world current_world(void) {
    return world_of(REGISTER(scr_el3));
}

static _Noreturn void leave(enum sim_event event) {
    longjmp(*sim_cpu->leave, event);
}

enum sim_event sim_run(unsigned cpu, void (*code)(void)) {
    struct sim_cpu *const outer = sim_cpu;
    jmp_buf exit;

    sim_cpu = &sim_cpus[cpu];
    if (sim_cpu->leave != NULL) {
        sim_fail("CPU %u is busy", cpu);
    }
    sim_cpu->leave = &exit;
    sim_cpu->el = 3;
    const enum sim_event event = setjmp(exit);
    if (event == SIM_RETURNED) {
        code();
    }
    sim_cpu->leave = NULL;
    sim_cpu = outer;
    return event;
}

uint64_t sim_trap_to_el3(uint64_t esr, uint64_t x[18], uint64_t pc, uint64_t pstate) {
    struct trap_frame frame = {.elr = pc, .spsr = pstate};
    const unsigned el = sim_cpu->el;

    memcpy(frame.x, x, 18 * sizeof(*x));
    REGISTER(esr_el3) = esr;
    sim_cpu->el = 3;
    monitor_trap(&frame);
    sim_cpu->el = el;
    memcpy(x, frame.x, 18 * sizeof(*x));
    return frame.elr;
}

static void smc(uint64_t x[18]) {
    sim_trap_to_el3(ESR_OF(EC_SMC) | ESR_IL, x, 0, PSTATE_EL2H_MASKED);
}

static void host_smc(void) {
    smc(host_x);
    if (current_world() != WORLD_NORMAL || REGISTER(gptbr_el3) != sim_gptbr[GPT_N]) {
        sim_fail("the host goes on in another world, or under another GPT");
    }
}

enum sim_event sim_smc(unsigned cpu, uint64_t x[18]) {
    host_x = x;
    return sim_run(cpu, host_smc);
}

uint64_t monitor_call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3) {
    uint64_t x[18] = {fid, x1, x2, x3};

    smc(x);
    return x[0];
}

struct gpi_pair debug_ask_gpis(uint64_t fid, pa_t pa) {
    uint64_t x[18] = {fid, pa};

    smc(x);
    return (struct gpi_pair){x[0], x[1]};
}

/* It needs the RMM's own stage 1, which is not simulated. sim_may_access answers the same. */
uint64_t debug_probe(uint64_t access, pa_t pa, uint64_t value, struct results *out) {
    (void)access, (void)pa, (void)value, (void)out;
    return SMCCC_NOT_SUPPORTED;
}

void world_call(uint64_t *x, uint64_t entry, uint64_t pstate) {
    uint64_t registers[18] = {[7] = REGISTER(tpidr_el3)};
    const bool realm = current_world() == WORLD_REALM;

    if (realm && entry == RMM_BASE) {
        sim_gptbr[GPT_RS] = REGISTER(gptbr_el3);
    }
    if (current_world() == WORLD_NORMAL || PSTATE_EL(pstate) != (realm ? 2 : 1)) {
        sim_fail("world_call to the wrong world or level");
    }
    memcpy(registers, x, 7 * sizeof(*x));
    if (setjmp(sim_cpu->world_return) == 0) {
        sim_cpu->el = PSTATE_EL(pstate);
        (sim_cpu->el == 2 ? sim_rmm : sim_secure_payload)(entry, registers);
        sim_fail("a world did not complete its call");
    }
    memcpy(x, sim_cpu->world_results, sizeof(sim_cpu->world_results));
}

void world_return(const struct trap_frame *frame) {
    memcpy(sim_cpu->world_results, &frame->x[1], sizeof(sim_cpu->world_results));
    longjmp(sim_cpu->world_return, 1);
}

void world_start(uint64_t x0, uint64_t entry, uint64_t pstate) {
    if (current_world() != WORLD_NORMAL || pstate != PSTATE_EL2H_MASKED) {
        sim_fail("the host starts in the wrong world or state");
    }
    sim_gptbr[GPT_N] = REGISTER(gptbr_el3);
    sim_cpu->entry = entry;
    sim_cpu->context = x0;
    leave(SIM_HOST_STARTED);
}

void sim_real_rmm(uint64_t entry, uint64_t x[18]) {
    static const unsigned settings[] = {REG_vbar_el2, REG_ttbr0_el2, REG_mair_el2, REG_tcr_el2,
                                        REG_sctlr_el2};

    for (unsigned i = 0; i < ARRAY_SIZE(settings); i++) {
        if (entry == RMM_BASE) {
            sim_cpu->registers[settings[i]] = RMM_SETTING;
        } else if (entry != RMM_CALL_ENTRY || sim_cpu->registers[settings[i]] != RMM_SETTING) {
            sim_fail("the RMM is entered without its own %s", sim_register_name(settings[i]));
        }
    }
    REGISTER(sp_el2) = RMM_SETTING;
    if (entry == RMM_BASE) {
        rmm_init(phys_to_ptr(x[0]));
        smc((uint64_t[18]){RMM_BOOT_COMPLETE, 0, RMM_CALL_ENTRY});
    }
    REGISTER(tpidr_el2) = x[7];
    rmi_handle(x);
    smc((uint64_t[18]){RMM_RMI_REQ_COMPLETE, x[0], x[1], x[2], x[3], x[4]});
}

enum realm_exception realm_run(struct realm_regs *regs) {
    for (unsigned number = BANK_CONTROL; number < BANK_HOST; number++) {
        if ((sim_cpu->registers[number] & MASK(63, 48)) == SIM_HOST_MARK) {
            sim_fail("a realm runs with the host's %s", sim_register_name(number));
        }
    }
    if ((REGISTER(hcr_el2) & HCR_NEEDED) != HCR_NEEDED || (REGISTER(svcr) & 1) != 0) {
        sim_fail("a realm runs without stage 2 or its traps, or in streaming mode");
    }
    stage2_enter_realm();
    sim_cpu->el = 1;
    const enum realm_exception exception = sim_realm(regs);
    sim_cpu->el = 2;
    REGISTER(elr_el2) = regs->pc;
    REGISTER(spsr_el2) = regs->pstate;
    return exception;
}

enum realm_exception sim_realm_smc(void) {
    REGISTER(esr_el2) = ESR_OF(EC_SMC) | ESR_IL;
    return EXCEPTION_SYNC;
}

void board_park(void) {
    if (!sim_cpu->woken) {
        leave(SIM_PARKED);
    }
    sim_cpu->woken = false;
}

void board_wake(unsigned cpu) {
    sim_cpus[cpu].woken = true;
}

void board_power_off(void) {
    leave(SIM_POWERED_OFF);
}

void board_reset(void) {
    leave(SIM_RESET);
}
