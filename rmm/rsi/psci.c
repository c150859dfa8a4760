/* PSCI 1.1 for a realm. The host does the work, but cannot give a false answer. */
#include "lib/arch/psci.h"

#include "rmm/rsi/rsi.h"

static bool names_rec(struct run *run, uint64_t mpidr) {
    const unsigned index = (unsigned)(FIELD(mpidr, 23, 8) * 16 + FIELD(mpidr, 3, 0));

    return mpidr == mpidr_of_index(index) && index < realm_lock(run->rec->rd)->next_rec_index;
}

static uint64_t tell_host(struct run *run, uint32_t fid) {
    run->exit->gprs[0] = fid;
    run_exit(run, RMI_EXIT_PSCI);
    return PSCI_SUCCESS;
}

/* The request stays in X0-X3 until RMI_PSCI_COMPLETE. The host sees only its target. */
static uint64_t ask_host(struct run *run, uint32_t fid, const uint64_t *arguments) {
    struct rec *rec = run->rec;

    rec->regs.x[0] = fid;
    for (unsigned i = 0; i < 3; i++) {
        rec->regs.x[1 + i] = arguments[i];
    }
    rec->pending = PENDING_PSCI;
    skip_instruction(rec);
    run->exit->gprs[1] = arguments[0];
    tell_host(run, fid);
    return RSI_LATER;
}

uint64_t psci_handle(struct run *run, uint32_t fid) {
    const uint64_t width = (fid & SMCCC_64) != 0 ? UINT64_MAX : UINT32_MAX;
    const uint64_t *x = run->rec->regs.x;
    const uint64_t arguments[] = {x[1] & width, x[2] & width, x[3] & width};
    const uint64_t target = arguments[0];

    switch (psci_function(fid)) {
    case PSCI_VERSION:
        return PSCI_VERSION_1_1;
    case PSCI_FEATURES:
        return psci_features((uint32_t)x[1]);
    case PSCI_CPU_SUSPEND:
        return tell_host(run, fid);
    case PSCI_CPU_OFF:
        run->cpu_off = true;
        return tell_host(run, fid);
    case PSCI_SYSTEM_OFF:
    case PSCI_SYSTEM_RESET:
        realm_lock(run->rec->rd)->state = REALM_SYSTEM_OFF;
        return tell_host(run, fid);
    case PSCI_CPU_ON:
        if (arguments[1] >= protected_top(run->realm)) {
            return refuse(PSCI_INVALID_ADDRESS, "entry");
        }
        if (!names_rec(run, target)) {
            return refuse(PSCI_INVALID_PARAMETERS, "mpidr");
        }
        return target == run->rec->mpidr ? PSCI_ALREADY_ON : ask_host(run, fid, arguments);
    case PSCI_AFFINITY_INFO:
        if ((uint32_t)x[2] != 0 || !names_rec(run, target)) {
            return refuse(PSCI_INVALID_PARAMETERS, "level_or_mpidr");
        }
        return target == run->rec->mpidr ? PSCI_AFFINITY_ON : ask_host(run, fid, arguments);
    default:
        return SMCCC_NOT_SUPPORTED;
    }
}
