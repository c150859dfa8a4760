/* The SMC calling convention and PSCI, as hosts and realms see them. */
#pragma once

#include <stdint.h>

#define GRANULE_SHIFT 12
#define GRANULE_SIZE (UINT64_C(1) << GRANULE_SHIFT)

typedef uint64_t pa_t;  /* physical address */
typedef uint64_t ipa_t; /* intermediate physical address: what a realm takes for physical */

#define SMCCC_VERSION 0x80000000U
#define SMCCC_ARCH_FEATURES 0x80000001U
#define SMCCC_NOT_SUPPORTED UINT64_MAX
#define SMCCC_64 (1U << 30)       /* in a FID: the arguments are 64 bits wide */
#define SMCCC_SVE_HINT (1U << 16) /* in a FID: takes no part in choosing the call */

/* A function that takes addresses also exists in a 32-bit form, without SMCCC_64. */
#define PSCI_VERSION 0x84000000U
#define PSCI_CPU_SUSPEND 0xC4000001U
#define PSCI_CPU_OFF 0x84000002U
#define PSCI_CPU_ON 0xC4000003U
#define PSCI_AFFINITY_INFO 0xC4000004U
#define PSCI_SYSTEM_OFF 0x84000008U
#define PSCI_SYSTEM_RESET 0x84000009U
#define PSCI_FEATURES 0x8400000AU

#define PSCI_VERSION_1_1 0x10001

#define PSCI_SUCCESS UINT64_C(0)
#define PSCI_INVALID_PARAMETERS ((uint64_t)(-2))
#define PSCI_DENIED ((uint64_t)(-3))
#define PSCI_ALREADY_ON ((uint64_t)(-4))
#define PSCI_ON_PENDING ((uint64_t)(-5))
#define PSCI_INVALID_ADDRESS ((uint64_t)(-9))

enum psci_affinity {
    PSCI_AFFINITY_ON,
    PSCI_AFFINITY_OFF,
    PSCI_AFFINITY_ON_PENDING
};
