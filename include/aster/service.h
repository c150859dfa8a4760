/*
 * The signed service file, the machine that a sandbox sees, and how a host launches one.
 * docs/service-files.md has the whole story. Nothing signed depends on the loader's bytes.
 */
#pragma once

#include <aster/sandbox.h>

/*
 * The file: a struct aster_service, then the parts in order, each padded with zeros to whole
 * granules. Integers are little-endian.
 */
#define ASTER_SERVICE_MAGIC UINT64_C(0x4356535245545341) /* "ASTERSVC" */
#define ASTER_SERVICE_FORMAT 1

enum aster_part_index {
    ASTER_PART_PAYLOAD,   /* a raw binary or an arm64 Linux Image, entered at its first byte */
    ASTER_PART_INITRD,    /* optional; lies above the payload */
    ASTER_PART_INTERFACE, /* optional; the text of an .aidl file, for callers; never loaded */
    ASTER_PARTS
};

/* All zero if the part is absent. */
struct aster_part {
    ipa_t address;                     /* a granule in RAM; zero for the interface */
    uint64_t size;                     /* without padding */
    uint8_t digest[ASTER_DIGEST_SIZE]; /* SHA-256, without padding */
};

/* What a manifest can allow. The console comes with ASTER_IDENTITY_DEBUG and only with it. */
#define ASTER_DEVICE_GIC 1U /* distributor, redistributors, SGIs and the timers' interrupts */
#define ASTER_DEVICE_BLOCK 2U
#define ASTER_DEVICE_NET 4U

#define ASTER_MAX_CPUS 16
#define ASTER_PUBLIC_KEY_SIZE 97 /* P-384, as 04 || x || y */
#define ASTER_SIGNATURE_SIZE 96  /* r || s, big-endian */
#define ASTER_COMMAND_LINE_SIZE 2048

struct aster_manifest {
    uint64_t magic;
    uint32_t format;
    uint32_t flags; /* ASTER_IDENTITY_DEBUG */
    char name[ASTER_NAME_SIZE];
    uint32_t version;
    uint16_t devices;
    uint16_t cpus;
    uint64_t memory_size; /* whole blocks of ASTER_RAM_BLOCK */
    uint64_t window_size; /* whole granules, at least one; no more than memory_size */
    struct aster_part parts[ASTER_PARTS];
    char command_line[ASTER_COMMAND_LINE_SIZE]; /* padded with zeros, at least one */
    uint8_t public_key[ASTER_PUBLIC_KEY_SIZE];
    uint8_t reserved[1639]; /* zero */
};

struct aster_service {
    struct aster_manifest manifest;
    uint8_t signature[ASTER_SIGNATURE_SIZE]; /* ECDSA with SHA-384, of the manifest */
};

_Static_assert(sizeof(struct aster_service) == GRANULE_SIZE, "fills a granule");

/*
 * The machine. Every address is fixed, so a small service needs no device tree parser: it reads
 * its sizes and devices from the manifest at ASTER_SERVICE_BASE.
 */
#define ASTER_IPA_BITS 33
#define ASTER_SHARED_BIT (UINT64_C(1) << (ASTER_IPA_BITS - 1))

#define ASTER_SERVICE_BASE UINT64_C(0x7FC40000) /* the struct aster_service */
#define ASTER_DTB_BASE UINT64_C(0x7FC41000)     /* the host's device tree, padded with zeros */
#define ASTER_DTB_SIZE UINT64_C(0x2000)
#define ASTER_RAM_BASE UINT64_C(0x80000000) /* where a raw payload goes by default */
#define ASTER_RAM_BLOCK UINT64_C(0x200000)
#define ASTER_RAM_MAX UINT64_C(0x80000000)

/* The window is the shared alias of the lowest RAM. The two have no page in common. */
#define ASTER_WINDOW_BASE (ASTER_SHARED_BIT | ASTER_RAM_BASE)

/*
 * Devices, as the device tree gives them; a sandbox adds ASTER_SHARED_BIT. The loader declares
 * the registers and interrupts of all that the manifest allows, and pins each virtio DeviceID.
 * A host with nothing behind a virtio slot leaves its node out and answers every read with zero.
 */
#define ASTER_GICD_BASE UINT64_C(0x08000000)
#define ASTER_GICD_SIZE UINT64_C(0x10000)
#define ASTER_GICR_BASE UINT64_C(0x080A0000)
#define ASTER_GICR_SIZE UINT64_C(0x20000)       /* for each CPU */
#define ASTER_CONSOLE_BASE UINT64_C(0x09000000) /* the SBSA subset of a PL011 */
#define ASTER_CONSOLE_SIZE UINT64_C(0x1000)
#define ASTER_BLOCK_BASE UINT64_C(0x0A000000)
#define ASTER_NET_BASE UINT64_C(0x0A000200)
#define ASTER_VIRTIO_SIZE UINT64_C(0x200)

#define ASTER_VIRTIO_ID_NET 1
#define ASTER_VIRTIO_ID_BLOCK 2

/* INTIDs. All but the SGIs are level-triggered. */
#define ASTER_SGI_COUNT 16
#define ASTER_INTID_VIRTUAL_TIMER 27
#define ASTER_INTID_PHYSICAL_TIMER 30
#define ASTER_INTID_CONSOLE 33
#define ASTER_INTID_BLOCK 48
#define ASTER_INTID_NET 49

/*
 * The launch. The loader recomputes the RIM, so the host must take the measured steps in exactly
 * this order:
 *
 *   1. RMI_REALM_CREATE: s2sz ASTER_IPA_BITS, num_bps 1, num_wps 1, SHA-256, all else zero.
 *   2. RMI_SANDBOX_CREATE: ASTER_WINDOW_BASE, window_size.
 *   3. RMI_RTT_INIT_RIPAS: all of RAM, upwards, in level 2 entries.
 *   4. RMI_DATA_CREATE, measured, upwards: the struct aster_service, all ASTER_DTB_SIZE bytes of
 *      the device tree, the payload, the initrd.
 *   5. RMI_REC_CREATE: REC 0 runnable at ASTER_LOADER_BASE with X0-X7 zero; cpus - 1 others.
 *
 * The loader then makes one host call, with this imm: gprs[0] is the verdict and gprs[1] a detail.
 * After a refusal it powers the sandbox off. Otherwise the payload starts as arm64 Linux does: at
 * EL1 on CPU 0, MMU off, DAIF masked, X0 = ASTER_DTB_BASE, every other register zero. RAM that no
 * part fills reads as zero, and the host may supply it on demand. PSCI starts the other CPUs.
 */
#define ASTER_HOST_CALL_VERDICT 0xA570

enum aster_verdict {
    ASTER_LAUNCH_ACCEPTED,
    ASTER_LAUNCH_FORMAT,        /* not a service file, or of another format */
    ASTER_LAUNCH_UNSIGNED,      /* the signature is all zeros */
    ASTER_LAUNCH_SIGNATURE,     /* it is not that of this manifest under its key */
    ASTER_LAUNCH_SIGNER,        /* the policy does not trust that key */
    ASTER_LAUNCH_MANIFEST,      /* a signed field is out of range; detail: its offset */
    ASTER_LAUNCH_TOO_OLD,       /* detail: the policy's minimum version */
    ASTER_LAUNCH_PAYLOAD,       /* a part differs from its digest; detail: its index */
    ASTER_LAUNCH_WINDOW,        /* not the manifest's window */
    ASTER_LAUNCH_PARAMETERS,    /* another IPA width or hash algorithm */
    ASTER_LAUNCH_REGISTERS,     /* X0-X7 were not zero at the entry */
    ASTER_LAUNCH_CPUS,          /* more RECs than the manifest has CPUs */
    ASTER_LAUNCH_MEASUREMENT,   /* the RIM differs: other pages, RIPAS, features or order */
    ASTER_LAUNCH_TREE,          /* the device tree is malformed */
    ASTER_LAUNCH_TREE_NODE,     /* a forbidden or repeated node; detail: its libfdt offset */
    ASTER_LAUNCH_TREE_PROPERTY, /* a forbidden or repeated property; detail: likewise */
    ASTER_LAUNCH_TREE_VALUE,    /* a property has the wrong value; detail: likewise */
    ASTER_LAUNCH_TREE_MISSING,  /* detail: the offset of the node that lacks something */
    ASTER_LAUNCH_FAULT,         /* memory that the manifest needs is absent; detail: where */
    ASTER_LAUNCH_INTERNAL,      /* the loader or the RMM failed; detail: a line number */
};
