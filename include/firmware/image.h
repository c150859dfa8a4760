/*
 * The firmware's files. bl31.bin is the monitor and then the provisioning granule; rmm.bin is the
 * RMM and then the loader; aster.bin is bl31.bin and then rmm.bin.
 */
#pragma once

#define IMAGE_MAGIC_MONITOR 0x4E4F4D5245545341   /* "ASTERMON" */
#define IMAGE_MAGIC_RMM 0x4D4D525245545341       /* "ASTERRMM" */
#define IMAGE_MAGIC_PROVISION 0x5652505245545341 /* "ASTERPRV" */
#define IMAGE_VERSION 1

#ifdef __ASSEMBLER__

/* clang-format off */
.macro image_header entry, magic, size, appendix_size
    b       \entry
    .word   IMAGE_VERSION
    .quad   \magic
    .quad   \size
    .quad   \appendix_size
.endm
/* clang-format on */

#else

#include <aster/sandbox.h>

/* The first bytes of the monitor and of the RMM. */
struct image_header {
    uint32_t branch; /* the entry point */
    uint32_t version;
    uint64_t magic;
    uint64_t size;          /* of code and data, in whole granules */
    uint64_t appendix_size; /* of what follows: the provisioning granule, or the loader */
};

/* The provisioning granule. The rest of it is zero. */
struct provision {
    uint64_t magic;
    uint64_t version;
    uint8_t device_secret[ASTER_KEY_SIZE];
    struct aster_policy policy;
};

/*
 * Each key is HKDF-SHA-256 of the device secret, without salt. Its info is the label without a
 * NUL and then, for the realm attestation key alone, the platform's measurements in token order.
 * A P-384 private key is 56 such bytes, big-endian, modulo (order - 1), plus 1.
 * Changing the sealing label would lose every sealed disk.
 */
#define KEY_LABEL_PLATFORM "aster platform key 1"
#define KEY_LABEL_REALM "aster realm attestation key 1"
#define KEY_LABEL_SEALING "aster sealing secret 1"
#define KEY_LABEL_DEBUG_SEALING "aster debug sealing secret 1"

#endif
