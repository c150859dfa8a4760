/*
 * The invariant. It is assumed before a command and proved after it, from this one text. Entries
 * are decoded here from the architecture's bits, not with the RMM's functions.
 */
#pragma once

#include "rmm_model/state.h"

#define VALID UINT64_C(0x1)
#define TABLE_OR_PAGE UINT64_C(0x2)
#define PRIVATE_RAM UINT64_C(0x7D8)  /* accessed, inner shareable, read and write, write-back */
#define HOSTS_CHOICE UINT64_C(0x1DC) /* inner or outer shareable, S2AP, MemAttr */
#define SHARED_ALWAYS (BIT(54) | UINT64_C(0x600)) /* XN, accessed, shareable; and NS is clear */

/* The sums and shifts here are of small, masked numbers, and checking them doubles the work. */
#pragma CPROVER check push
#pragma CPROVER check disable "signed-overflow"
#pragma CPROVER check disable "undefined-shift"

static bool assuming;

#define HOLDS(condition, claim) (assuming ? ASSUME(condition) : PROVE(condition, claim))

#define ALL_ENTRIES (GRANULES * RMI_RTT_ENTRIES)

/* A realm's IPA space and its window, in granules. */
struct shape {
    uint16_t pages;
    uint16_t window_first;
    uint16_t window_end;
    bool is_sandbox;
};

/* What the realm's tables and RECs refer to. A set has a bit for each granule. */
struct survey {
    struct shape shape;
    bool exists;
    uint8_t root;
    uint8_t roots;

    uint8_t tables;
    uint8_t data;
    uint8_t aux;
    uint8_t any_shared;
    uint8_t shared[ALL_ENTRIES]; /* by each entry */
};

/* Of 1, 2 or 4 granules: no larger block fits. */
static uint8_t set_of(uint8_t first, uint8_t count) {
    return (count == 1 ? 1U : count == 2 ? 3U : 15U) << (first & LAST_GRANULE);
}

static bool has(uint8_t set, unsigned g) {
    return (set >> g & 1) != 0;
}

#define PAGES(level) (1U << (SHIFT(level) - GRANULE_SHIFT))

static uint16_t pages_of_entry(unsigned level) {
    return level == 3 ? PAGES(3) : level == 2 ? PAGES(2) : level == 1 ? PAGES(1) : PAGES(0);
}

static uint16_t pages_of_realm(void) {
    return 1U << ((the_realm.ipa_width - GRANULE_SHIFT) & 15);
}

static uint16_t protected_pages(void) {
    return pages_of_realm() >> 1;
}

static bool has_fitting_root(const struct realm *realm) {
    if (realm->ipa_width < MIN_IPA_WIDTH || realm->ipa_width > MAX_IPA_WIDTH ||
        realm->start_level < 0 || realm->start_level > 2) {
        return false;
    }
    const int bits = realm->ipa_width - RMI_RTT_SHIFT(realm->start_level);
    return bits >= 1 && bits <= ENTRY_BITS + 1 &&
           realm->root_count == (bits > ENTRY_BITS ? 2 : 1) && granule_at(realm->root) < GRANULES &&
           (granule_at(realm->root) & (realm->root_count - 1)) == 0;
}

static void realm_invariant(void) {
    const struct realm *realm = &the_realm;
    const struct sandbox *sandbox = &realm->sandbox;
    const unsigned rec_count = ghost.other_recs + realm_has_rec(0) + realm_has_rec(1);

    if (!realm_exists()) {
        HOLDS(rec_count == 0, "no REC outlives its realm");
        return;
    }
    HOLDS(realm->rd == address_of(ghost.rd) && (unsigned)realm->state <= REALM_SYSTEM_OFF &&
              has_fitting_root(realm),
          "an RD is well formed");
    HOLDS(realm->vttbr == ((uint64_t)realm->vmid << 48 | realm->root) &&
              is_vmid_in_use(realm->vmid),
          "a realm translates with its own root and a reserved VMID");
    HOLDS(realm->rec_count == rec_count && rec_count < BIT(MAX_RECS_ORDER),
          "a realm counts its RECs");
    HOLDS(!is_sandbox(realm) ? sandbox->window_base == 0
                             : check_granules(sandbox->window_base, sandbox->window_size,
                                              (ipa_t)protected_pages() << GRANULE_SHIFT,
                                              (ipa_t)pages_of_realm() << GRANULE_SHIFT),
          "a window is unprotected");
}

static void rec_invariant(unsigned r, struct survey *survey) {
    const struct rec *rec = recs[r];

    HOLDS(rec->pa == address_of(ghost.rec[r]) && (unsigned)rec->pending <= PENDING_PSCI &&
              IMPLIES(rec->running, rec->runnable),
          "a REC is well formed");
    HOLDS(IMPLIES(realm_has_rec(r) && rec->pending == PENDING_RIPAS,
                  rec->ripas.next <= rec->ripas.top &&
                      rec->ripas.top <= (ipa_t)protected_pages() << GRANULE_SHIFT &&
                      is_aligned(rec->ripas.next | rec->ripas.top, GRANULE_SIZE) &&
                      (unsigned)rec->ripas.value <= RIPAS_RAM),
          "a pending RIPAS change is of protected granules");
    for (unsigned i = 0; i < AUX_COUNT; i++) {
        const uint8_t aux = granule_at(rec->aux[i]);

        HOLDS(aux < GRANULES && !has(survey->aux, aux), "I2: no auxiliary granule is used twice");
        survey->aux |= set_of(aux, 1);
    }
}

/* All that decides whether an entry is well formed, and what it refers to. */
struct slot {
    uint64_t entry;
    uint8_t level;
    uint16_t page;
    struct shape shape;
};

struct meaning {
    bool is_well_formed;
    bool is_safely_shared;
    uint8_t table;
    uint8_t data;
    uint8_t shared;
};

static struct meaning decode(struct slot slot) {
    const unsigned kind = slot.entry >> 56 & 3;
    const uint64_t bits = slot.entry & ~(RMI_DESC_ADDRESS | MASK(57, 56));
    const uint64_t leaf = slot.level == 3 ? VALID | TABLE_OR_PAGE : VALID;
    const uint8_t first = granule_at(slot.entry & RMI_DESC_ADDRESS);
    const uint16_t pages = pages_of_entry(slot.level);
    const uint8_t mapped = set_of(first, pages);
    const bool is_protected = slot.page < slot.shape.pages >> 1;
    const bool is_block = pages <= 4 && first < GRANULES && (first & (pages - 1)) == 0;

    const bool unassigned =
        slot.entry == 0 || (is_protected && (slot.entry == 4 || slot.entry == 8));
    const bool assigned = kind == RTTE_ASSIGNED && is_protected && is_block &&
                          (bits == (PRIVATE_RAM | leaf) || bits == 0 || bits == 8);
    const bool shared = kind == RTTE_SHARED && is_block;
    const bool table =
        kind == RTTE_TABLE && slot.level < 3 && first < GRANULES && bits == (VALID | TABLE_OR_PAGE);
    const bool in_window =
        slot.page >= slot.shape.window_first && slot.page + pages <= slot.shape.window_end;

    return (struct meaning){
        .is_well_formed =
            unassigned || (slot.page < slot.shape.pages && (assigned || shared || table)),
        .is_safely_shared =
            IMPLIES(shared, !is_protected && (bits & ~HOSTS_CHOICE) == (SHARED_ALWAYS | leaf) &&
                                IMPLIES(slot.shape.is_sandbox, in_window)),
        .table = table ? set_of(first, 1) : 0,
        .data = assigned ? mapped : 0,
        .shared = shared ? mapped : 0,
    };
}

/* The same as decode, but spares the solver from finding that equal slots decode equally. */
static struct meaning decode_once(unsigned e, struct slot slot) {
    static struct slot slots[ALL_ENTRIES];
    static struct meaning meanings[ALL_ENTRIES];
    const struct meaning meaning = decode(slot);

    if (assuming) {
        slots[e] = slot;
        meanings[e] = meaning;
    }
    return assuming || SAME(slot, slots[e]) ? meanings[e] : meaning;
}

static void entry_invariant(unsigned e, struct slot slot, struct survey *survey) {
    const struct meaning meaning = decode_once(e, slot);
    const uint8_t child = slot.entry >> GRANULE_SHIFT & LAST_GRANULE;

    HOLDS(meaning.is_well_formed, "an entry has a form that its level and its IPA allow");
    HOLDS(meaning.is_safely_shared,
          "I3: a shared entry is XN, unprotected, and in a sandbox within the window");
    HOLDS(meaning.table == 0 ||
              (ghost.level[child] == slot.level + 1 && ghost.page[child] == slot.page),
          "a table entry leads to the next level's table for its IPA");
    HOLDS((survey->tables & meaning.table) == 0 && (survey->data & meaning.data) == 0,
          "I2: no table has two parents, and no private granule two mappings");
    survey->tables |= meaning.table;
    survey->data |= meaning.data;
    survey->any_shared |= meaning.shared;
    survey->shared[e] = meaning.shared;
}

static void table_invariant(unsigned g, struct survey *survey) {
    const uint8_t level = ghost.level[g];
    const bool is_table = g != ghost.rd && is_own(g, GRANULE_RTT);
    const uint16_t second_root = pages_of_entry(level) << ENTRY_BITS;
    const bool is_first_root = g == survey->root;

    HOLDS(IMPLIES(is_own(g, GRANULE_RTT), survey->exists && level <= 3),
          "no table outlives its realm");
    HOLDS(IMPLIES(is_table, has(survey->roots, g)
                                ? level == the_realm.start_level &&
                                      ghost.page[g] == (is_first_root ? 0 : second_root)
                                : level > the_realm.start_level),
          "the root, and nothing else, is at the starting level");

    /* Any other granule counts as a table of zeros, which refer to nothing. */
    uint16_t page = ghost.page[g];
    EACH_ENTRY(i) {
        const struct slot slot = {is_table ? rtts[g][i] : 0, level, page, survey->shape};

        entry_invariant(g * RMI_RTT_ENTRIES + i, slot, survey);
        page += pages_of_entry(level);
    }
}

static enum gpt_state gpt_state_for(enum granule_state state) {
    switch (state) {
    case GRANULE_UNDELEGATED:
        return GPT_NORMAL;
    case GRANULE_SHARED:
    case GRANULE_WINDOW:
        return GPT_SHARED;
    case GRANULE_EXCLUSIVE:
        return GPT_EXCLUSIVE;
    default:
        return GPT_DELEGATED;
    }
}

/*
 * Is `shares` the number of entries that share the granule? Solvers are slow to compare two long
 * sums, so after the call the same thing is said of the entries that it changed.
 */
static bool counts_mappings(unsigned g, uint32_t shares, const struct survey *survey) {
    static bool mapped_before[GRANULES][ALL_ENTRIES];
    static uint32_t shares_before[GRANULES];
    uint8_t gained = 0;
    uint8_t lost = 0;

    for (unsigned e = 0; e < ALL_ENTRIES; e++) {
        const bool mapped = (survey->shared[e] >> g & 1) != 0;

        gained += mapped & !mapped_before[g][e];
        lost += !mapped & mapped_before[g][e];
        mapped_before[g][e] = mapped;
    }
    const uint32_t base = assuming ? ghost.foreign_shares[g] : shares_before[g];
    shares_before[g] = shares;
    return shares + lost == base + gained;
}

static void granule_invariant(unsigned g, const struct survey *survey) {
    const enum granule_state state = STATE(words[g]);
    const uint32_t shares = SHARES(words[g]);
    const bool in_window = state == GRANULE_WINDOW || state == GRANULE_EXCLUSIVE;
    const bool is_followed_rec =
        (rec_exists(0) && g == ghost.rec[0]) || (rec_exists(1) && g == ghost.rec[1]);

    HOLDS(!is_locked(g), "every lock is free between calls");
    HOLDS(state <= GRANULE_DATA && gpt_states[g] == gpt_state_for(state),
          "I1: the GPTs agree with the granule's state");
    HOLDS(IMPLIES(ghost.foreign[g], in_window || state > GRANULE_DELEGATED),
          "what another realm owns stays owned");
    HOLDS(has(survey->data, g) == is_own(g, GRANULE_DATA),
          "I2: a realm maps as private exactly its own DATA granules");
    HOLDS(has(survey->tables, g) == is_own(g, GRANULE_RTT),
          "I2: a realm's tree is made of exactly its own RTT granules");
    HOLDS(has(survey->aux, g) == is_own(g, GRANULE_REC_AUX) &&
              is_own(g, GRANULE_REC) == is_followed_rec &&
              IMPLIES(is_own(g, GRANULE_RD), g == ghost.rd),
          "I2: an RD, a REC and an auxiliary granule each have one use");
    HOLDS(IMPLIES(in_window, shares == 1 && ghost.foreign_shares[g] == ghost.foreign[g]) &&
              IMPLIES(has(survey->any_shared, g), in_window == survey->shape.is_sandbox),
          "I2: a sandbox's shared granule has one mapping");
    HOLDS(counts_mappings(g, shares, survey) & (ghost.foreign_shares[g] <= GRANULE_MAX_SHARES),
          "I3: the count of shares is the number of shared mappings");
    HOLDS((shares > 0) == (in_window || state == GRANULE_SHARED),
          "I3: a granule is shared exactly while it is mapped so");
}

static void invariant(void) {
    const struct sandbox *sandbox = &the_realm.sandbox;
    struct survey survey = {
        .exists = realm_exists(),
        .shape.is_sandbox = is_sandbox(&the_realm),
        .root = granule_at(the_realm.root),
        .shape.pages = pages_of_realm(),
        .shape.window_first = sandbox->window_base >> GRANULE_SHIFT,
        .shape.window_end = (sandbox->window_base + sandbox->window_size) >> GRANULE_SHIFT,
    };

    survey.roots = survey.exists ? set_of(survey.root, the_realm.root_count) : 0;
    survey.tables = survey.roots;
    realm_invariant();
    for (unsigned r = 0; r < ghost.recs_followed; r++) {
        if (rec_exists(r)) {
            rec_invariant(r, &survey);
        }
    }
    EACH_GRANULE(g) {
        table_invariant(g, &survey);
    }
    EACH_GRANULE(g) {
        granule_invariant(g, &survey);
    }
}

#pragma CPROVER check pop
