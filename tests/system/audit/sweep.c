/* Runs in the host and in a realm. Every argument is zero. */
#include "tests/system/audit/sweep.h"

#include <stdbool.h>

#include "lib/bare/smc.h"
#include "lib/base/print.h"

#define FUNCTIONS 0x200U
#define TOP_BYTES 0x100U /* fast or yielding, 32 or 64 bits, and the owner */

static bool may_not_return(uint32_t fid) {
    return fid == PSCI_CPU_OFF || fid == PSCI_SYSTEM_OFF || fid == PSCI_SYSTEM_RESET ||
           (fid | SMCCC_64) == PSCI_CPU_SUSPEND;
}

static bool exists(uint32_t fid) {
    const struct smc_registers answer = may_not_return(fid) ? SMC(PSCI_FEATURES, fid) : SMC(fid);

    return (uint32_t)answer.x[0] != (uint32_t)SMCCC_NOT_SUPPORTED;
}

void sweep_calls(const char *who) {
    for (uint32_t top = 0; top < TOP_BYTES; top++) {
        for (uint32_t function = 0; function < FUNCTIONS; function++) {
            if (exists(top << 24 | function)) {
                print("%s: %x\n", who, top << 24 | function);
            }
        }
    }
}
