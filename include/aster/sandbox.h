/* Aster's own calls, which make and serve sandboxes. docs/abi.md gives their failure conditions. */
#pragma once

#include <aster/smccc.h>

#define ASTER_ABI_VERSION 0x10000

/* From the host. X0 returns an RMI status. */
#define RMI_ASTER_VERSION 0xC7000100U  /* (version) -> lower, higher, policy flags */
#define RMI_SANDBOX_CREATE 0xC7000101U /* (rd, window base, window size) */
#define RMI_LOADER_CREATE 0xC7000102U  /* (rd, data, ipa) */

/* From a realm. X0 returns an RSI status. All but the first are for sandboxes only. */
#define RSI_ASTER_VERSION 0xC6000100U /* (version) -> lower, higher, 1 in a sandbox */
#define RSI_EX_ACCESS 0xC6000101U    /* (IPA of a list of window IPAs, count, 1 lock or 0 unlock) */
#define RSI_MMIO 0xC6000102U         /* (base, size, virtio device ID to pin or 0) */
#define RSI_INTERRUPT 0xC6000103U    /* (INTID) */
#define RSI_SANDBOX_INFO 0xC6000104U /* (IPA of a granule for a struct aster_sandbox_info) */
#define RSI_SEAL 0xC6000105U         /* (IPA of a granule with a struct aster_identity) */
#define RSI_DERIVE_KEY 0xC6000106U   /* (version, 32-byte label in X2-X5) -> key in X1-X4 */

/* X1, when a sandbox rule or the policy is why an RMI command failed. */
enum aster_refusal {
    ASTER_REFUSED_NOT_SANDBOX = 1, /* the command or the policy needs a sandbox */
    ASTER_REFUSED_NOT_EMPTY,       /* the realm has been given memory, a RIPAS or a REC */
    ASTER_REFUSED_UNMEASURED,      /* RMI_DATA_CREATE without RMI_MEASURE_CONTENT */
    ASTER_REFUSED_LOADER_RANGE,    /* the host's data in the loader's range, or the reverse */
    ASTER_REFUSED_ENTRY,           /* REC 0, and it alone, must be runnable, at the loader */
    ASTER_REFUSED_OUTSIDE_WINDOW,  /* an unprotected mapping outside the window */
    ASTER_REFUSED_WINDOW_FIXED,    /* an unprotected mapping after activation */
    ASTER_REFUSED_WINDOW_PAGE,     /* not RMI_DESC_RAM, or not a page that the host alone has */
    ASTER_REFUSED_TAMPERED,        /* a page, table or REC was destroyed before activation */
    ASTER_REFUSED_NO_LOADER,       /* a loader page is missing */
    ASTER_REFUSED_NO_WINDOW,       /* a window page is missing */
    ASTER_REFUSED_INTERRUPT,       /* a list register holds an undeclared interrupt */
};

/* Every sandbox starts at the first byte of this range, which RMI_LOADER_CREATE fills. */
#define ASTER_LOADER_BASE UINT64_C(0x7FC00000)
#define ASTER_LOADER_SIZE UINT64_C(0x40000)

/*
 * RMI_SANDBOX_CREATE extends the RIM with a descriptor of this type: the window's base at 0x50,
 * its size at 0x58, and the loader's SHA-256 at 0x60. RMI_LOADER_CREATE does not extend it.
 */
#define ASTER_RIM_SANDBOX 0x80

#define ASTER_MAX_MMIO 16
#define ASTER_MAX_INTID 1019
#define ASTER_DIGEST_SIZE 32
#define ASTER_KEY_SIZE 32
#define ASTER_NAME_SIZE 32 /* padded with zeros, at least one */

#define ASTER_IDENTITY_DEBUG 1U

struct aster_identity {
    uint8_t signer[ASTER_DIGEST_SIZE]; /* SHA-256 of the P-384 public key, as 04 || x || y */
    char name[ASTER_NAME_SIZE];
    uint32_t version;
    uint32_t flags;
    uint8_t manifest[ASTER_DIGEST_SIZE]; /* SHA-256 of the signed manifest; no part of any key */
};

/*
 * A sealed sandbox's realm token has this private-use claim: a map of 1 signer (bytes), 2 name
 * (bytes, unpadded), 3 version, 4 flags and 5 manifest (bytes).
 */
#define ASTER_CLAIM_IDENTITY (-70001)

#define ASTER_POLICY_SANDBOX_ONLY 1U /* no standard realm may be activated */
#define ASTER_POLICY_DEVELOPMENT 2U  /* the secret and the signers are a build's own */
#define ASTER_MAX_SIGNERS 16
#define ASTER_MAX_MINIMUMS 64

struct aster_policy {
    uint32_t flags;
    uint16_t signer_count;
    uint16_t minimum_count;
    uint8_t signers[ASTER_MAX_SIGNERS][ASTER_DIGEST_SIZE];
    struct {
        char name[ASTER_NAME_SIZE];
        uint32_t version;
    } minimums[ASTER_MAX_MINIMUMS];
};

struct aster_sandbox_info {
    ipa_t window_base;
    uint64_t window_size;
    uint8_t loader[ASTER_DIGEST_SIZE];
    struct aster_identity identity; /* zero until sealed */
    struct aster_policy policy;
};
