/* Calls from the host that only the debug image has. The release image answers -1. */
#pragma once

#include <aster/smccc.h>

/* (enum debug_access, pa, value to write) -> ESR_EL2 or 0, value read. Made at Realm EL2. */
#define RMI_DEBUG_PROBE 0xC7000170U
/* () -> 0 or the number of a broken invariant, the address concerned. Other CPUs must be idle. */
#define RMI_DEBUG_AUDIT 0xC7000171U
/* () -> no return: fails a CHECK in the RMM. */
#define RMI_DEBUG_PANIC 0xC7000172U
/* (pa) -> GPI in GPT_n, GPI in GPT_rs. Answered by the monitor, to the RMM too. */
#define SMC_DEBUG_GPI 0xC7000178U

/* To execute is to call pa as a function. The value is then what it returns. */
enum debug_access {
    DEBUG_READ,
    DEBUG_WRITE,
    DEBUG_EXECUTE
};

/* Added to an access: make it in the Non-secure address space, which stock CCA would allow. */
#define DEBUG_NON_SECURE 0x10U
