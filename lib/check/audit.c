/* Checks the invariants of audit.h. It reads RTT entries as the hardware does, not as the RMM. */
#include "lib/check/audit.h"

#include <string.h>

#include "lib/check/check.h"
#include "lib/gpt/encoding.h"

#define DESC_VALID BIT(0)
#define DESC_TABLE (BIT(1) | DESC_VALID)
#define DESC_XN BIT(54)
#define DESC_NON_SECURE BIT(55)

struct audit {
    const struct audit_source *source;
    struct audit_granule *slice; /* of RAM: the granules whose claims are being counted */
    pa_t base;
    uint64_t size;
    struct audit_finding finding;
};

static enum gpt_state state_for(enum audit_use use) {
    switch (use) {
    case AUDIT_HOST:
        return GPT_NORMAL;
    case AUDIT_SHARED:
    case AUDIT_WINDOW:
        return GPT_SHARED;
    case AUDIT_EXCLUSIVE:
        return GPT_EXCLUSIVE;
    default:
        return GPT_DELEGATED;
    }
}

static bool is_window(enum audit_use use) {
    return use == AUDIT_WINDOW || use == AUDIT_EXCLUSIVE;
}

static bool has_owner(enum audit_use use) {
    return use >= AUDIT_RD && use <= AUDIT_DATA;
}

/* Keeps the first finding, and returns whether the condition holds. */
static bool require(struct audit *audit, bool condition, unsigned invariant, pa_t pa) {
    if (!condition && audit->finding.invariant == 0) {
        audit->finding = (struct audit_finding){invariant, pa};
    }
    return condition;
}

static struct audit_granule *in_slice(const struct audit *audit, pa_t pa) {
    return pa - audit->base < audit->size ? &audit->slice[(pa - audit->base) / GRANULE_SIZE] : NULL;
}

static enum audit_use use_of(const struct audit *audit, pa_t pa) {
    const struct audit_granule *granule = in_slice(audit, pa);
    uint32_t shares;

    if (granule != NULL) {
        return granule->use;
    }
    return check_granules(pa, GRANULE_SIZE, audit->source->base, audit->source->top)
               ? audit->source->use(pa, &shares)
               : AUDIT_FIRMWARE;
}

/* Notes that a realm refers to a granule, which must have one of `uses`, a bit for each. */
static bool claim(struct audit *audit, pa_t rd, pa_t pa, ipa_t ipa, uint64_t uses) {
    struct audit_granule *granule = in_slice(audit, pa);
    const enum audit_use use = use_of(audit, pa);
    const bool for_sharing = uses < BIT(AUDIT_DELEGATED);

    if (granule != NULL) {
        granule->claims++;
        granule->owner = rd;
        granule->ipa = ipa;
    }
    return require(audit, (uses & BIT(use)) != 0, for_sharing && use == AUDIT_HOST ? 3 : 2, pa);
}

static void audit_leaf(struct audit *audit, pa_t rd, const struct audit_realm *realm, ipa_t ipa,
                       uint64_t size, uint64_t entry) {
    const pa_t pa = entry & RMI_DESC_ADDRESS;
    uint64_t uses = BIT(AUDIT_DATA);

    require(audit, (entry & DESC_NON_SECURE) == 0, 3, pa);
    if (ipa >= BIT(realm->ipa_width - 1)) {
        require(audit, (entry & DESC_XN) != 0, 3, pa);
        uses = BIT(AUDIT_SHARED);
        if (realm->window_size != 0) {
            const ipa_t window_top = realm->window_base + realm->window_size;
            require(audit, check_range(ipa, size, realm->window_base, window_top), 6, pa);
            uses = BIT(AUDIT_WINDOW) | BIT(AUDIT_EXCLUSIVE);
        }
    }
    for (uint64_t at = 0; at < size && audit->finding.invariant == 0; at += GRANULE_SIZE) {
        claim(audit, rd, pa + at, ipa + at, uses);
    }
}

static unsigned next_entry(const uint64_t *entries, unsigned index, uint64_t mask) {
    while (index < RMI_RTT_ENTRIES && (entries[index] & mask) == 0) {
        index++;
    }
    return index;
}

/* Everything below one root table, depth first. */
static void audit_tree(struct audit *audit, pa_t rd, const struct audit_realm *realm, pa_t root,
                       ipa_t base) {
    struct cursor {
        const uint64_t *entries;
        ipa_t base;
        unsigned next;
    } path[RMI_RTT_LAST_LEVEL + 1];
    const struct audit_source *source = audit->source;
    int level = realm->start_level;

    path[level] = (struct cursor){source->contents(root), base, 0};
    while (level >= realm->start_level && audit->finding.invariant == 0) {
        struct cursor *at = &path[level];
        const unsigned i = next_entry(at->entries, at->next, source->assigned_mask | DESC_VALID);

        if (i == RMI_RTT_ENTRIES) {
            level--;
            continue;
        }
        const uint64_t entry = at->entries[i];
        const pa_t pa = entry & RMI_DESC_ADDRESS;
        const ipa_t ipa = at->base + i * RMI_RTT_SIZE(level);
        at->next = i + 1;
        if (level == RMI_RTT_LAST_LEVEL || (entry & DESC_TABLE) != DESC_TABLE) {
            audit_leaf(audit, rd, realm, ipa, RMI_RTT_SIZE(level), entry);
        } else if (claim(audit, rd, pa, ipa, BIT(AUDIT_RTT))) {
            path[++level] = (struct cursor){source->contents(pa), ipa, 0};
        }
    }
}

static void audit_realm(struct audit *audit, pa_t rd) {
    struct audit_granule *granule = in_slice(audit, rd);
    struct audit_realm realm;

    audit->source->realm(rd, &realm);
    if (!require(audit, (unsigned)realm.start_level <= RMI_RTT_LAST_LEVEL, 2, rd)) {
        return;
    }
    if (granule != NULL) {
        granule->active_sandbox = realm.active && realm.window_size != 0;
        granule->claims += 1 - realm.rec_count; /* each REC adds one */
        granule->owner = rd;
    }
    for (unsigned i = 0; i < realm.root_count; i++) {
        const pa_t root = realm.root + i * GRANULE_SIZE;
        const ipa_t base = i * RMI_RTT_SIZE(realm.start_level - 1);

        if (claim(audit, rd, root, base, BIT(AUDIT_RTT))) {
            audit_tree(audit, rd, &realm, root, base);
        }
    }
}

static void audit_rec(struct audit *audit, pa_t pa) {
    struct audit_rec rec;

    audit->source->rec(pa, &rec);
    claim(audit, rec.rd, rec.rd, 0, BIT(AUDIT_RD));
    claim(audit, rec.rd, pa, 0, BIT(AUDIT_REC));
    for (unsigned i = 0; i < rec.aux_count; i++) {
        claim(audit, rec.rd, rec.aux[i], 0, BIT(AUDIT_REC_AUX));
    }
}

/* Reads the slice and checks I1 on it. Returns whether any granule of it should have a claim. */
static bool read_slice(struct audit *audit) {
    struct audit_granule *granule = audit->slice;
    bool claimed = false;

    for (pa_t pa = audit->base; pa < audit->base + audit->size; pa += GRANULE_SIZE, granule++) {
        *granule = (struct audit_granule){0};
        granule->use = audit->source->use(pa, &granule->shares);
        audit->source->gpis(pa, granule->gpis);

        const uint8_t *due = gpt_gpis[state_for(granule->use)];
        require(audit, granule->gpis[GPT_N] == due[GPT_N] && granule->gpis[GPT_RS] == due[GPT_RS],
                1, pa);
        claimed |= granule->use != AUDIT_HOST || granule->shares != 0;
    }
    return claimed;
}

static void check_claims(struct audit *audit) {
    const struct audit_granule *granule = audit->slice;

    for (pa_t pa = audit->base; pa < audit->base + audit->size; pa += GRANULE_SIZE, granule++) {
        const bool shared = granule->use == AUDIT_SHARED || is_window(granule->use);

        require(audit, !has_owner(granule->use) || granule->claims == 1, 2, pa);
        require(audit, !is_window(granule->use) || granule->claims <= 1, 2, pa);
        require(audit, granule->shares == (shared ? granule->claims : 0), 3, pa);
        require(audit, shared == (granule->shares > 0), 3, pa);
    }
}

static void audit_owners(struct audit *audit) {
    for (pa_t pa = audit->source->base; pa < audit->source->top; pa += GRANULE_SIZE) {
        const enum audit_use use = use_of(audit, pa);

        if (use == AUDIT_RD) {
            audit_realm(audit, pa);
        } else if (use == AUDIT_REC) {
            audit_rec(audit, pa);
        }
    }
}

struct audit_finding audit_state(const struct audit_source *source, struct audit_granule *granules,
                                 size_t capacity) {
    struct audit audit = {.source = source, .slice = granules, .base = source->base};

    for (; audit.base < source->top && audit.finding.invariant == 0; audit.base += audit.size) {
        audit.size = min_u64(capacity * GRANULE_SIZE, source->top - audit.base);
        /* A claim on a slice that is skipped here still fails, on the granule's use. */
        if (read_slice(&audit)) {
            audit_owners(&audit);
            check_claims(&audit);
        }
    }
    return audit.finding;
}

static bool holds(const struct audit_source *source, pa_t pa, const void *data) {
    static const uint8_t zeros[GRANULE_SIZE];

    return memcmp(source->contents(pa), data != NULL ? data : zeros, GRANULE_SIZE) == 0;
}

static bool had_consent(enum gpt_state from, enum gpt_state to, pa_t pa,
                        const struct audit_call *call) {
    if (from == to || (from != GPT_NORMAL && from != GPT_DELEGATED && to != GPT_DELEGATED)) {
        return true;
    }
    return call->consent_to == to && pa - call->consent_base < call->consent_size;
}

/* An RD, a REC or a table has contents of its own at once, which the auditor cannot judge. */
static bool lost_contents(const struct audit_source *source, pa_t pa, enum audit_use from,
                          enum audit_use to, const struct audit_call *call) {
    if (has_owner(to) && from != AUDIT_DELEGATED) {
        return false;
    }
    if (to == AUDIT_DATA) {
        return holds(source, pa, call->data);
    }
    const bool was_hidden = from >= AUDIT_EXCLUSIVE;
    const bool must_be_wiped = to == AUDIT_REC_AUX || (was_hidden && to <= AUDIT_SHARED);
    return !must_be_wiped || holds(source, pa, NULL);
}

struct audit_finding audit_step(const struct audit_source *source,
                                const struct audit_granule *before,
                                const struct audit_granule *after, const struct audit_call *call) {
    for (size_t i = 0; i < (source->top - source->base) / GRANULE_SIZE; i++) {
        const struct audit_granule *old = &before[i];
        const struct audit_granule *new = &after[i];
        const pa_t pa = source->base + i * GRANULE_SIZE;
        const bool moved = old->owner != new->owner || old->ipa != new->ipa;

        if (old->use == new->use && (!moved || new->use == AUDIT_SHARED)) {
            continue;
        }
        if (!had_consent(state_for(old->use), state_for(new->use), pa, call)) {
            return (struct audit_finding){4, pa};
        }
        if (!lost_contents(source, pa, old->use, new->use, call)) {
            return (struct audit_finding){5, pa};
        }
        if (is_window(new->use) && moved &&
            before[(new->owner - source->base) / GRANULE_SIZE].active_sandbox) {
            return (struct audit_finding){6, pa};
        }
    }
    return (struct audit_finding){0};
}

struct audit_finding audit_mmio_exit(const struct audit_source *source, pa_t rd, ipa_t ipa,
                                     uint64_t size) {
    struct audit_realm realm;

    source->realm(rd, &realm);
    bool allowed = realm.window_size == 0;
    for (unsigned i = 0; i < realm.mmio_count; i++) {
        allowed |=
            check_range(ipa, size, realm.mmio[i].base, realm.mmio[i].base + realm.mmio[i].size);
    }
    return allowed ? (struct audit_finding){0} : (struct audit_finding){6, rd};
}
