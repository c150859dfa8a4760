/* PSCI in a realm. X0 holds the function as the realm named it, in either width. */
#include <string.h>

#include "tests/sim/model/internal.h"

void psci_version(const uint64_t *x) {
    (void)x;
    verdict.success[0] = 0x10001;
}

void psci_has_feature(const uint64_t *x) {
    static const uint32_t offered[] = {0x80000000, 0x84000000, 0x84000001, 0xC4000001,
                                       0x84000002, 0x84000003, 0xC4000003, 0x84000004,
                                       0xC4000004, 0x84000008, 0x84000009, 0x8400000A};
    bool found = false;

    for (unsigned i = 0; i < ARRAY_SIZE(offered); i++) {
        found |= offered[i] == (uint32_t)x[1];
    }
    fails(!found, "not_offered", SMCCC_NOT_SUPPORTED);
}

void psci_suspend(const uint64_t *x) {
    exit_for(caller, RMI_EXIT_PSCI);
    caller->exit->gprs[0] = x[0];
}

void psci_cpu_off(const uint64_t *x) {
    psci_suspend(x);
    caller->runnable = false;
}

void psci_system_off(const uint64_t *x) {
    psci_suspend(x);
    caller->realm->state = SYSTEM_OFF;
}

static void check_target(uint64_t mpidr) {
    const uint64_t index = FIELD(mpidr, 3, 0) + 16 * FIELD(mpidr, 23, 8);

    fails((mpidr & ~UINT64_C(0xFFFF0F)) != 0 || index >= caller->realm->rec_index, "mpidr",
          PSCI_INVALID_PARAMETERS);
}

static void ask_host(const uint64_t *x) {
    psci_suspend(x);
    caller->exit->gprs[1] = x[1];
    caller->psci_pending = (uint32_t)x[0] | SMCCC_64;
    memcpy(caller->psci_arguments, &x[1], sizeof(caller->psci_arguments));
}

void psci_cpu_on(const uint64_t *x) {
    fails(x[2] >= half_of(caller->realm), "entry", PSCI_INVALID_ADDRESS);
    check_target(x[1]);
    fails(x[1] == caller->mpidr, "itself", PSCI_ALREADY_ON);
    if (!refused()) {
        ask_host(x);
    }
}

void psci_affinity_info(const uint64_t *x) {
    fails((uint32_t)x[2] != 0, "level", PSCI_INVALID_PARAMETERS);
    check_target(x[1]);
    if (!refused() && !occurs(x[1] == caller->mpidr, "AFFINITY_INFO of the caller")) {
        ask_host(x);
    }
}
