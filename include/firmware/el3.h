/*
 * What the monitor and the worlds that it starts agree on.
 *
 * The monitor enters the RMM's first byte once, at boot, with the MMU off and X0 = the boot
 * information. The RMM sets up EL2 and answers RMM_BOOT_COMPLETE with an entry point. From then
 * on each call, on any CPU, starts afresh at that point with those EL2 registers: X0-X6 are the
 * host's and X7 is the CPU's index. The secure payload is run in the same way, at Secure EL1.
 */
#pragma once

#define RMM_RMI_REQ_COMPLETE 0xC400018F /* X1-X5 become the host's X0-X4 */
#define RMM_BOOT_COMPLETE 0xC40001CF    /* (0 or an error, entry point) */
#define RMM_GTSI_DELEGATE 0xC40001B0    /* (pa) */
#define RMM_GTSI_UNDELEGATE 0xC40001B1  /* (pa) */
#define SMC_2GPT_NS_SHARE 0xC7000180    /* (pa, size) */
#define SMC_2GPT_NS_UNSHARE 0xC7000181  /* (pa, size) */
#define SMC_2GPT_EX_ACCESS 0xC7000182   /* (pa, size, 1 lock or 0 unlock) */

/* The host reaches the secure payload with any fast call of a trusted application or OS. */
#define SECURE_BOOT_COMPLETE 0xC7000190 /* (0 or an error, entry point) */
#define SECURE_CALL_COMPLETE 0xC7000191 /* X1-X4 become the host's X0-X3 */

#ifndef __ASSEMBLER__

#include <aster/sandbox.h>

#define EL3_OK UINT64_C(0)
#define EL3_BAD_ADDRESS ((uint64_t)(-2))
#define EL3_BAD_STATE ((uint64_t)(-3))
#define EL3_NO_CONSENT ((uint64_t)(-7))

#define P384_SIZE 48
#define COSE_KEY_SIZE 107
#define PLATFORM_TOKEN_MAX 960

/* The RMM's memory is its image, this granule, the mailboxes and the granule table. */
struct boot_info {
    pa_t ram_top;
    pa_t rmm_top;
    uint64_t trace; /* a debug image is to print each call */
    uint8_t loader_digest[ASTER_DIGEST_SIZE];
    uint8_t sealing_secret[ASTER_KEY_SIZE];
    uint8_t rak[P384_SIZE];
    uint8_t rak_public[COSE_KEY_SIZE];
    uint16_t platform_token_size;
    uint8_t platform_token[PLATFORM_TOKEN_MAX];
    struct aster_policy policy;
};

_Static_assert(sizeof(struct boot_info) <= GRANULE_SIZE, "fits its granule");

#endif
