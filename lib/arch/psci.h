/* The PSCI functions that the monitor offers the host, and the RMM a realm: the same ones. */
#pragma once

#include <aster/smccc.h>

/* The function that a FID names, in its 64-bit form if it has one; 0 if it is not offered. */
static inline uint32_t psci_function(uint32_t fid) {
    const uint32_t wide = fid | SMCCC_64;

    if (wide == PSCI_CPU_SUSPEND || wide == PSCI_CPU_ON || wide == PSCI_AFFINITY_INFO) {
        return wide;
    }
    if (fid == PSCI_VERSION || fid == PSCI_FEATURES || fid == PSCI_CPU_OFF ||
        fid == PSCI_SYSTEM_OFF || fid == PSCI_SYSTEM_RESET) {
        return fid;
    }
    return 0;
}

/* Linux asks here before it calls SMCCC_VERSION. */
static inline uint64_t psci_features(uint32_t fid) {
    return psci_function(fid) != 0 || fid == SMCCC_VERSION ? PSCI_SUCCESS : SMCCC_NOT_SUPPORTED;
}
