/* A REC, which is one virtual CPU of a realm: the contents of its granule. */
#pragma once

#include "lib/arch/context.h"
#include "lib/cose/cose.h"
#include "lib/crypto/sign.h"
#include "rmm/realm.h"
#include "rmm/vectors.h"

/* What the auxiliary granules hold. */
enum aux {
    AUX_VECTORS_LOW,
    AUX_VECTORS_HIGH,
    AUX_TOKEN,
    AUX_ARENA,
    AUX_COUNT = AUX_ARENA + 4
};

struct simd_regs {
    _Alignas(16) uint8_t predicates[17 * 32]; /* P0-P15 and FFR; the vectors are kept apart */
    uint64_t fpsr;
    uint64_t fpcr;
    uint64_t zcr_el1;
};

struct pmu_regs {
    uint64_t pmcr_el0;
    uint64_t pmcntenset_el0;
    uint64_t pmintenset_el1;
    uint64_t pmovsset_el0;
    uint64_t pmselr_el0;
    uint64_t pmuserenr_el0;
    uint64_t pmccntr_el0;
    uint64_t pmccfiltr_el0;
    uint64_t counters[31];
    uint64_t events[31];
};

struct debug_regs {
    struct {
        uint64_t value;
        uint64_t control;
    } breakpoints[16], watchpoints[16];
    uint64_t os_lock;
    uint64_t osdlr_el1;
};

struct vgic_regs {
    uint64_t vmcr;
    uint64_t active[2][4];
};

/* What the latest exit left for the host to finish. */
enum pending {
    PENDING_NONE,
    PENDING_MMIO,
    PENDING_HOST_CALL,
    PENDING_RIPAS,
    PENDING_PSCI
};

struct token_progress {
    enum {
        TOKEN_NONE,
        TOKEN_SIGNING,
        TOKEN_SIGNED
    } state;
    size_t size;
    size_t delivered;
    uint8_t digest[SHA384_SIZE];
    mbedtls_ecdsa_restart_ctx signing;
};

struct rec {
    /* Constant. */
    pa_t pa;
    pa_t rd;
    uint64_t mpidr; /* as the realm sees it, without bit 31 */
    pa_t aux[AUX_COUNT];

    /* Under the REC's lock. */
    bool running;
    bool runnable;

    /* The running CPU's, or else under the lock. */
    struct realm_regs regs;
    enum pending pending;
    uint64_t mmio_esr;
    uint64_t mmio_far;
    ipa_t host_call;
    struct {
        ipa_t next;
        ipa_t top;
        enum ripas value;
        bool change_destroyed;
    } ripas;
    uint64_t timers_reported; /* the outputs that were asserted at the latest exit */
    bool uses_debug;
    struct el1_regs el1;
    uint64_t vdisr;
    struct key_regs keys;
    struct vgic_regs vgic;
    struct simd_regs simd;
    struct pmu_regs pmu;
    struct debug_regs debug;
    struct token_progress token;
    struct crypto_arena arena;
};

_Static_assert(sizeof(struct rec) <= GRANULE_SIZE, "fits its granule");

/* RECs are numbered from 0, sixteen to a cluster. We use three of the four affinity levels. */
#define MAX_REC_INDEX 0xFFFFF

static inline uint64_t mpidr_of_index(unsigned index) {
    return index / 16 << 8 | index % 16;
}
