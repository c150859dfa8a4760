/* A realm: the contents of its RD granule. */
#pragma once

#include <aster/rsi.h>

#include "rmm/granule.h"

enum realm_state {
    REALM_NEW,
    REALM_ACTIVE,
    REALM_SYSTEM_OFF
};

struct mmio_range {
    ipa_t base;
    uint64_t size;
    uint32_t virtio_id; /* if not 0, what the DeviceID register reads as, whatever the host says */
};

/* All zero in a standard realm. */
struct sandbox {
    ipa_t window_base;
    uint64_t window_size;

    /* What activation needs. */
    uint64_t window_mapped;
    uint64_t loader_mapped;
    bool tampered;

    /* What the sandbox has declared. */
    bool sealed;
    struct aster_identity identity;
    unsigned mmio_count;
    struct mmio_range mmio[ASTER_MAX_MMIO];
    uint64_t interrupts[ASTER_MAX_INTID / 64 + 1];
};

struct realm {
    /* Constant, so a running REC reads them without the lock. So is a sandbox's window. */
    pa_t rd;
    pa_t root;
    uint64_t vttbr;
    uint64_t vtcr;
    unsigned root_count;
    int start_level;
    uint16_t vmid;
    uint8_t ipa_width;
    uint8_t hash_size;
    bool sve;
    bool pmu;
    uint8_t sve_vl; /* 0 without SVE */
    uint8_t pmu_counters;
    uint8_t num_bps;
    uint8_t num_wps;
    _Alignas(8) uint8_t rpv[64];

    /* Under the RD's lock, as are the realm's RTTs. */
    enum realm_state state;
    unsigned rec_count;
    unsigned next_rec_index;
    _Alignas(8) uint8_t measurements[RSI_MEASUREMENTS][RSI_MEASUREMENT_SIZE];
    struct sandbox sandbox;
};

_Static_assert(sizeof(struct realm) <= GRANULE_SIZE, "fits its granule");

static inline bool is_sandbox(const struct realm *realm) {
    return realm->sandbox.window_size != 0;
}

/* Protected IPAs end here, and unprotected ones at twice this. */
static inline ipa_t protected_top(const struct realm *realm) {
    return BIT(realm->ipa_width - 1);
}

static inline ipa_t ipa_top(const struct realm *realm) {
    return BIT(realm->ipa_width);
}

/* For a realm that cannot go away, because the caller has one of its RECs. */
static inline struct realm *realm_lock(pa_t rd) {
    CHECK(granule_lock(rd, GRANULE_RD));
    return phys_to_ptr(rd);
}
