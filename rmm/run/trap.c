/* Why a realm stopped, and whether the RMM, the realm itself or the host deals with it. */
#include "rmm/run/run.h"
#include "rmm/simd.h"

#define ESR_SERROR_VISIBLE UINT64_C(0xFD001E3F)
#define ESR_WFX_VISIBLE UINT64_C(0xFC000003)
#define ESR_WFX_HAS_TIMEOUT BIT(1)

static void handle_wait(struct run *run, uint64_t esr) {
    run->exit->esr = esr & ESR_WFX_VISIBLE;
    if ((esr & ESR_WFX_HAS_TIMEOUT) != 0) {
        run->exit->gprs[0] = register_get(run->rec, FIELD(esr, 9, 5));
    }
    run_exit(run, RMI_EXIT_SYNC);
    if ((run->rec->regs.pstate & PSTATE_AARCH32) != 0) {
        run->rec->regs.pc += (esr & ESR_IL) != 0 ? 4 : 2;
    } else {
        skip_instruction(run->rec);
    }
}

static void handle_synchronous(struct run *run) {
    const uint64_t esr = sysreg_read(esr_el2);
    const enum exception_class ec = ESR_EC(esr);

    if (ec == EC_SMC) {
        rsi_handle(run);
    } else if (ec == EC_DATA_ABORT || ec == EC_INSTRUCTION_ABORT) {
        abort_handle(run, esr);
    } else if (ec == EC_SYSREG) {
        sysreg_handle(run, esr);
    } else if (ec == EC_WFX) {
        handle_wait(run, esr);
    } else if (ec == EC_FP || (ec == EC_SVE && run->realm->sve)) {
        simd_give_to_rec(run->rec, run->realm);
    } else {
        if (ec == EC_HVC) {
            run->rec->regs.pc -= 4; /* an HVC has completed; an undefined instruction has not */
        }
        inject_undefined(run->rec);
    }
}

void trap_handle(struct run *run, enum realm_exception exception) {
    if (exception == EXCEPTION_SYNC) {
        handle_synchronous(run);
    } else if (exception == EXCEPTION_SERROR) {
        run->exit->esr = sysreg_read(esr_el2) & ESR_SERROR_VISIBLE;
        run_exit(run, RMI_EXIT_SERROR);
    } else {
        run_exit(run, exception == EXCEPTION_IRQ ? RMI_EXIT_IRQ : RMI_EXIT_FIQ);
    }
}
