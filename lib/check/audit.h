/*
 * The invariant auditor. It only reads, through a source that its user supplies.
 *
 *   I1  A granule's pair of GPT entries is the one that its use calls for.
 *   I2  A protected granule has one owner and one mapping, and so has a granule of a window.
 *   I3  A granule is shared exactly while stage 2 entries map it so, and each of those is XN.
 *   I4  No granule is delegated, undelegated or shared without the host's consent.
 *   I5  No granule passes from one owner to another with its contents.
 *   I6  An active sandbox's window only shrinks, and it exits for MMIO only where it declared MMIO.
 *
 * audit_state checks what one moment can show: I1 to I3, and that sandboxes map nothing outside
 * their windows. audit_step checks I4 to I6 on the moments before and after one call.
 */
#pragma once

#include <aster/rmi.h>
#include <aster/sandbox.h>

#include "lib/gpt/gpt.h"

enum audit_use {
    AUDIT_HOST,
    AUDIT_SHARED,
    AUDIT_WINDOW,
    AUDIT_EXCLUSIVE,
    AUDIT_DELEGATED,
    AUDIT_RD,
    AUDIT_REC,
    AUDIT_REC_AUX,
    AUDIT_RTT,
    AUDIT_DATA,
    AUDIT_FIRMWARE,
    AUDIT_USES,
};

struct audit_granule {
    /* What the source says. */
    uint8_t use;
    uint8_t gpis[GPT_VIEWS];
    uint32_t shares;

    /* What the auditor finds. */
    bool active_sandbox; /* of an RD */
    uint32_t claims;
    pa_t owner; /* the RD behind the latest claim */
    ipa_t ipa;
};

struct audit_realm {
    pa_t root;
    unsigned root_count;
    int start_level;
    unsigned ipa_width;
    unsigned rec_count;
    bool active;
    ipa_t window_base;
    uint64_t window_size; /* 0 in a standard realm */
    unsigned mmio_count;
    struct {
        ipa_t base;
        uint64_t size;
    } mmio[ASTER_MAX_MMIO];
};

struct audit_rec {
    pa_t rd;
    unsigned aux_count;
    pa_t aux[RMI_MAX_AUX];
};

struct audit_source {
    pa_t base; /* of the RAM to audit */
    pa_t top;
    uint64_t assigned_mask; /* an invalid RTT entry with one of these bits still owns its address */
    enum audit_use (*use)(pa_t pa, uint32_t *shares);
    void (*gpis)(pa_t pa, uint8_t gpis[GPT_VIEWS]);
    const uint64_t *(*contents)(pa_t pa);
    void (*realm)(pa_t rd, struct audit_realm *realm);
    void (*rec)(pa_t pa, struct audit_rec *rec);
};

/* What the host's call allowed, and what it supplied. */
struct audit_call {
    enum gpt_state consent_to;
    pa_t consent_base;
    uint64_t consent_size; /* 0 for no consent */
    const void *data;      /* for a new DATA granule; NULL if that is to be wiped */
};

struct audit_finding {
    unsigned invariant; /* 0 if all hold */
    pa_t pa;
};

/* Takes RAM `capacity` granules at a time. If all of it fits, `granules` is left as its picture. */
struct audit_finding audit_state(const struct audit_source *source, struct audit_granule *granules,
                                 size_t capacity);

/* Takes two such pictures. The source shows the later moment. */
struct audit_finding audit_step(const struct audit_source *source,
                                const struct audit_granule *before,
                                const struct audit_granule *after, const struct audit_call *call);

/* The rest of I6: a REC of this realm has exited to the host for this unprotected access. */
struct audit_finding audit_mmio_exit(const struct audit_source *source, pa_t rd, ipa_t ipa,
                                     uint64_t size);
