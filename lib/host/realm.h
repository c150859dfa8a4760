/*
 * Builds, runs and destroys realms. The order is realm_create, then memory and RECs, then
 * realm_activate, realm_run and realm_destroy. A function that returns uint64_t gives 0, an RMI
 * code or REALM_NO_MEMORY, and records a failure in the realm. Whatever fails, realm_destroy gives
 * everything back. A realm's RECs may run on several CPUs at once.
 */
#pragma once

#include "lib/host/host.h"
#include "lib/host/rmi.h"

#define REALM_MAX_RECS 8
#define REALM_NO_MEMORY UINT64_C(0xFF) /* the host's own limit; no RMI status has this value */

/* Zero, in any field, is the default. */
struct realm_config {
    uint8_t s2sz;        /* default 33 */
    uint8_t start_level; /* default 1, or 0 for more than 43 bits */
    uint8_t hash_algo;
    uint8_t num_bps; /* minus one; default 1 */
    uint8_t num_wps; /* minus one; default 1 */
    uint8_t sve_vl;
    uint8_t pmu_num_ctrs;
    uint64_t flags; /* RMI_REALM_SVE, RMI_REALM_PMU */
    uint8_t rpv[64];
};

/* An emulated device. Its functions are called one at a time, under the realm's device_lock. */
struct realm_device {
    ipa_t base; /* without the shared bit */
    uint64_t size;
    uint64_t (*read)(struct realm_device *device, uint64_t offset, unsigned bytes);
    void (*write)(struct realm_device *device, uint64_t offset, unsigned bytes, uint64_t value);
    void (*poll)(struct realm_device *device); /* optional: before each entry of REC 0 */
    struct realm *realm;                       /* realm_add_device sets these two */
    struct realm_device *next;
};

struct rec {
    struct realm *realm;
    unsigned index; /* and MPIDR */
    pa_t granule;
    pa_t aux[RMI_MAX_AUX];
    unsigned aux_count;
    struct rmi_rec_run *run;
    bool runnable;
    atomic_bool woken; /* another REC has asked for it to be powered on */
    atomic_uint cpu;   /* where it last ran, and so whom to wake for it */
};

struct realm {
    pa_t rd;
    pa_t root;
    unsigned root_count;
    int start_level;
    uint16_t vmid;
    ipa_t shared_bit; /* the top IPA bit, set in every unprotected IPA */

    ipa_t ram_base; /* from the lowest to the highest address given to realm_add_ram */
    ipa_t ram_top;

    struct rec recs[REALM_MAX_RECS];
    unsigned rec_count;

    /* The host memory that realm_add_window gave it. */
    ipa_t window_base;
    uint64_t window_size;
    uint8_t *window;

    struct spinlock device_lock;
    struct realm_device *devices;
    struct vgic *vgic; /* lib/host/vgic.h, or NULL */

    atomic_bool off; /* by its own PSCI call or realm_stop */

    /* The last command that failed. For a sandbox, x1 is an enum aster_refusal or 0. */
    struct {
        uint32_t fid;
        uint64_t code;
        uint64_t x1;
    } failure;
};

/* A page from the allocator, delegated, or 0; and the way back. */
pa_t granule_alloc(void);
void granule_free(pa_t granule);

/* RMI_REALM_CREATE and no more, with the lowest free VMID. `config` may be NULL. */
uint64_t realm_create(struct realm *realm, const struct realm_config *config);

/* Makes any call, and records it if it fails: REALM_CALL(realm, RMI_..., realm->rd, ...). */
uint64_t realm_call(struct realm *realm, struct smc_registers call);
#define REALM_CALL(realm, ...) realm_call(realm, (struct smc_registers){{__VA_ARGS__}})

/* Creates the RTTs that are missing for `ipa` to have an entry at `level`. */
uint64_t realm_add_tables(struct realm *realm, ipa_t ipa, int level);

/*
 * Gives a range RIPAS RAM; its pages are supplied when the realm touches them. Call it before
 * loading into the range. The RIM is extended in ascending order, for each whole aligned 2 MiB
 * and for each page outside those. The realm may later ask for RAM only within what this gave it.
 */
uint64_t realm_add_ram(struct realm *realm, ipa_t base, uint64_t size);

/* Measured pages, in ascending order; the last is padded with zeros. `data` may be unaligned. */
uint64_t realm_load(struct realm *realm, ipa_t base, const void *data, uint64_t size);

/* Gives one new granule by `fid`(rd, data, ipa): RMI_DATA_CREATE_UNKNOWN or RMI_LOADER_CREATE. */
uint64_t realm_add_page(struct realm *realm, uint32_t fid, ipa_t ipa);

/* Maps and unmaps the caller's memory, page by page. `base` has the shared bit. */
uint64_t realm_share(struct realm *realm, ipa_t base, pa_t memory, uint64_t size);
uint64_t realm_unshare(struct realm *realm, ipa_t base, uint64_t size);

/* Allocates zeroed host memory for `base` (with the shared bit); maps it now or when touched. */
uint64_t realm_add_window(struct realm *realm, ipa_t base, uint64_t size, bool map_now);

/* The host's view of an untrusted range of the window, with or without the shared bit, or NULL. */
void *realm_window_pointer(const struct realm *realm, ipa_t address, uint64_t size);

/* Adds realm->recs[realm->rec_count]. `gprs` is X0-X7, or NULL for zeros. */
uint64_t realm_add_rec(struct realm *realm, ipa_t pc, const uint64_t *gprs, bool runnable);

void realm_add_device(struct realm *realm, struct realm_device *device);
uint64_t realm_activate(struct realm *realm);

enum realm_stop {
    REALM_RUNNING,   /* never returned */
    REALM_HOST_CALL, /* see rec->run->exit.imm and .gprs; answer in rec->run->enter.gprs */
    REALM_IDLE,      /* WFI or CPU_SUSPEND with no interrupt pending, or the REC is powered off */
    REALM_TIMEOUT,   /* the deadline passed */
    REALM_OFF,       /* SYSTEM_OFF, SYSTEM_RESET or realm_stop */
    REALM_FAULT,     /* an exit that the host cannot resolve; see rec->run->exit */
    REALM_ERROR,     /* a command failed; see realm->failure */
};

/*
 * Runs a REC on this CPU until it stops. It serves page faults, RIPAS changes, PSCI,
 * devices and interrupts on the way. An access to an unprotected IPA with nothing behind it is a
 * REALM_FAULT; running again gives the realm an external abort for it.
 */
enum realm_stop realm_run(struct rec *rec, uint64_t deadline);

/* The same, but sleeps instead of returning REALM_IDLE. */
enum realm_stop realm_run_and_sleep(struct rec *rec, uint64_t deadline);

/* Interrupts the CPU that runs the REC, if it is another. */
void rec_kick(const struct rec *rec);

/* Makes every REC's run end with REALM_OFF, on whichever CPU. */
void realm_stop(struct realm *realm);

/*
 * No REC may be running. Frees every granule that the realm holds, so any that was given to it by
 * a raw RMI call must have come from granule_alloc. Harmless on a zeroed or destroyed realm.
 */
void realm_destroy(struct realm *realm);

/* One line on realm->failure, or on why a run stopped. */
void realm_print_failure(const struct realm *realm);
void realm_print_stop(const struct rec *rec, enum realm_stop stop);
