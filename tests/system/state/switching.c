/* No side's registers change while another runs, and no side sees another's. */
#include <string.h>

#include "lib/arch/sysreg.h"
#include "tests/system/state/state.h"
#include "tests/system/state/tests.h"

#define CPTR_OPEN UINT64_C(0x22FF)
#define CPTR_TRAP_SVE BIT(8)
#define CPTR_TRAP_SME BIT(12)
#define SVCR_STREAMING BIT(0)
#define SVCR_ZA BIT(1)
#define SMCR_FULL_A64 BIT(31)

HOST_EMBED(state_guest, "state-guest.bin");

/* How the host has its vector registers set up. A CPU without SVE or SME ignores that part. */
static const struct mode {
    uint64_t zcr;
    uint64_t smcr;
    uint64_t svcr;
} modes[] = {
    {0, 0, 0},
    {3, 0, 0},
    {15, 1, SVCR_ZA},
    {15, 0, SVCR_STREAMING},
    {1, 15, SVCR_STREAMING | SVCR_ZA},
    {7, SMCR_FULL_A64 | 3, SVCR_STREAMING | SVCR_ZA},
};

/* A kind of realm, less what the RMM does not offer. */
static struct kind {
    struct realm_config config;
    struct sysreg_list list;
    struct state pristine; /* of a new realm, before anyone scrambled anything */
} kinds[] = {
    {.config = {0}},
    {.config = {.flags = RMI_REALM_SVE | RMI_REALM_PMU,
                .sve_vl = 1,
                .pmu_num_ctrs = 2,
                .hash_algo = RMI_HASH_SHA_512}},
    {.config = {.flags = RMI_REALM_SVE | RMI_REALM_PMU, .sve_vl = 15, .pmu_num_ctrs = 31}},
};

#define KINDS ARRAY_SIZE(kinds)

struct subject {
    struct realm realm;
    const struct kind *kind;
    struct window *window;
};

static struct {
    struct sysreg_list list;
    enum vector_form form;
    bool has_za;
    struct state state; /* as it was after the last scramble */
    _Alignas(16) uint8_t za[LONGEST_VECTOR * LONGEST_VECTOR];
} host;

static uint64_t next_seed(void) {
    static uint64_t seed;

    return ++seed;
}

static void expect_same(const struct sysreg_list *list, const struct state *now,
                        const struct state *before) {
    for (unsigned i = 0; i < list->count; i++) {
        const uint64_t name = list->entries[i].encoding;

        if (now->sysregs[i] != before->sysregs[i]) {
            host_print("S%lu_%lu_C%lu_C%lu_%lu, ", FIELD(name, 15, 14), FIELD(name, 13, 11),
                       FIELD(name, 10, 7), FIELD(name, 6, 3), FIELD(name, 2, 0));
        }
        EXPECT(now->sysregs[i], before->sysregs[i]);
    }
    EXPECT(memcmp(now->vectors, before->vectors, sizeof(now->vectors)) == 0, true);
    EXPECT(memcmp(now->predicates, before->predicates, sizeof(now->predicates)) == 0, true);
    EXPECT(memcmp(now->ffr, before->ffr, sizeof(now->ffr)) == 0, true);
}

static void set_mode(const struct mode *mode) {
    sysreg_write(cptr_el2, CPTR_OPEN | (CPU_HAS_SVE() ? 0 : CPTR_TRAP_SVE) |
                               (CPU_HAS_SME() ? 0 : CPTR_TRAP_SME));
    isb();
    host.form = CPU_HAS_SVE() ? FORM_SVE_WITH_FFR : FORM_NEON;
    if (CPU_HAS_SVE()) {
        sysreg_write(zcr_el2, mode->zcr);
    }
    if (CPU_HAS_SME()) {
        sysreg_write(svcr, 0);
        sysreg_write(smcr_el2, mode->smcr);
        isb();
        sysreg_write(svcr, mode->svcr);
        host.has_za = (mode->svcr & SVCR_ZA) != 0;
        if ((mode->svcr & SVCR_STREAMING) != 0) {
            host.form = (mode->smcr & SMCR_FULL_A64) != 0 ? FORM_SVE_WITH_FFR : FORM_SVE;
        }
    }
    isb();
}

static void scramble_host(const struct mode *mode) {
    set_mode(mode);
    state_scramble(&host.list, host.form, next_seed());
    state_read(&host.list, host.form, &host.state);
    if (host.has_za) {
        fill_with_pattern(host.za, sizeof(host.za), next_seed());
        za_load(host.za);
    }
}

static void expect_host_unchanged(void) {
    static struct state now;
    static _Alignas(16) uint8_t za[sizeof(host.za)];

    state_read(&host.list, host.form, &now);
    expect_same(&host.list, &now, &host.state);
    if (host.has_za) {
        memcpy(za, host.za, sizeof(za)); /* for the part beyond the current length */
        za_save(za);
        EXPECT(memcmp(za, host.za, sizeof(za)) == 0, true);
    }
}

static void set_order(struct subject *subject, enum order order, uint64_t seed) {
    uint64_t *gprs = subject->realm.recs[0].run->enter.gprs;

    gprs[0] = order;
    gprs[1] = seed;
}

/* With no deadline, as setting one would change the host's timer. */
static void give_order(struct subject *subject, enum order order) {
    struct rec *rec = &subject->realm.recs[0];

    set_order(subject, order, next_seed());
    CHECK(guest_run(rec, HOST_FOREVER) == REALM_HOST_CALL && rec->run->exit.imm == CALL_READY);
}

static void build(struct subject *subject, const struct kind *kind) {
    struct realm *realm = &subject->realm;

    CHECK(realm_create(realm, &kind->config) == RMI_SUCCESS);
    CHECK(guest_populate(realm, state_guest, HOST_EMBEDDED_SIZE(state_guest), NULL, 1) ==
          RMI_SUCCESS);
    CHECK(realm_add_window(realm, realm->shared_bit + WINDOW_OFFSET,
                           align_up(sizeof(struct window), GRANULE_SIZE), true) == RMI_SUCCESS);
    CHECK(realm_activate(realm) == RMI_SUCCESS);
    subject->kind = kind;
    subject->window = (struct window *)realm->window;
    subject->window->list = kind->list;
}

static void start(struct subject *subject, const struct kind *kind) {
    build(subject, kind);
    give_order(subject, ORDER_NOTHING);
}

static const struct state *realm_state(struct subject *subject) {
    memset(&subject->window->state, 0xFF, sizeof(struct state));
    give_order(subject, ORDER_READ);
    return &subject->window->state;
}

static void scramble_realm(struct subject *subject, struct state *result) {
    give_order(subject, ORDER_SCRAMBLE);
    *result = *realm_state(subject);
}

static void expect_realm(struct subject *subject, const struct state *expected) {
    expect_same(&subject->kind->list, realm_state(subject), expected);
}

static void keep_to_what_is_offered(struct realm_config *config) {
    config->flags &= (rmm_offers(RMI_FEATURE_SVE_EN) ? RMI_REALM_SVE : 0) |
                     (rmm_offers(RMI_FEATURE_PMU_EN) ? RMI_REALM_PMU : 0);
    config->sve_vl = (uint8_t)min_u64(config->sve_vl, rmm_longest_sve());
    config->pmu_num_ctrs = (uint8_t)min_u64(config->pmu_num_ctrs, rmm_pmu_counters());
}

void switching_init(void) {
    static struct subject subject;

    set_mode(&modes[0]);
    sysregs_find(&host.list);
    for (struct kind *kind = kinds; kind < &kinds[KINDS]; kind++) {
        keep_to_what_is_offered(&kind->config);
        kind->list = host.list;
        start(&subject, kind);
        give_order(&subject, ORDER_NARROW);
        kind->list = subject.window->list;
        realm_destroy(&subject.realm);

        /* Another realm, in which no failed access has left its syndrome. */
        start(&subject, kind);
        kind->pristine = *realm_state(&subject);
        realm_destroy(&subject.realm);
    }
}

static void report_changes(const char *side, const struct sysreg_list *list, const struct state *a,
                           const struct state *b) {
    unsigned changed = 0;
    unsigned vector_bytes = 0;

    for (unsigned i = 0; i < list->count; i++) {
        changed += a->sysregs[i] != b->sysregs[i];
    }
    for (unsigned i = 0; i < sizeof(a->vectors); i++) {
        vector_bytes = a->vectors[i] != b->vectors[i] ? i + 1 : vector_bytes;
    }
    print("%s: %u system registers, %u scrambled; vectors of %lu bits\n", side, list->count,
          changed, align_up(vector_bytes, 512) / 4);
    EXPECT(changed >= 40, true);
    EXPECT(vector_bytes > 0, true);
}

/* The control for the other tests. */
void scrambling_changes_what_each_side_sees(void) {
    static struct subject subject;
    static struct state state;

    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        state = host.state;
        scramble_host(&modes[i]);
        memset(state.vectors, 0, sizeof(state.vectors));
        report_changes("host", &host.list, &host.state, &state);
    }
    for (const struct kind *kind = kinds; kind < &kinds[KINDS]; kind++) {
        start(&subject, kind);
        scramble_realm(&subject, &state);
        report_changes("realm", &kind->list, &state, &kind->pristine);
        realm_destroy(&subject.realm);
    }
}

/* X4 to X30 come back as they went; X1 to X3 are results, and an entry has none. */
static void enter_with_all_registers(const struct rec *rec) {
    const uint64_t seed = next_seed();
    uint64_t x[GPRS];

    for (unsigned i = 0; i < GPRS; i++) {
        x[i] = pattern(seed, i);
    }
    x[0] = RMI_REC_ENTER;
    x[1] = rec->granule;
    x[2] = (pa_t)rec->run;
    smc_with_all_registers(x);
    for (unsigned i = 0; i < GPRS; i++) {
        EXPECT(x[i], i < 4 ? 0 : pattern(seed, i));
        EXPECT(rec->run->exit.gprs[i], 0);
    }
}

void general_registers_stay_on_their_side(void) {
    static struct subject subject;
    const struct rec *rec = &subject.realm.recs[0];
    const uint64_t seed = next_seed();

    start(&subject, &kinds[0]);
    set_order(&subject, ORDER_CALL_WITH_ALL_REGISTERS, seed);
    enter_with_all_registers(rec);
    EXPECT(rec->run->exit.imm, CALL_WITH_ALL_REGISTERS);
    enter_with_all_registers(rec);
    EXPECT(rec->run->exit.imm, CALL_READY);
    for (unsigned i = 0; i < GPRS; i++) {
        EXPECT(subject.window->gprs[i], i < 4 ? 0 : pattern(seed, i));
    }
    realm_destroy(&subject.realm);
}

void host_state_survives_entries(void) {
    static struct subject idle; /* for which the RMM switches no vectors and no breakpoints */
    static struct subject busy;

    for (const struct kind *kind = kinds; kind < &kinds[KINDS]; kind++) {
        start(&idle, kind);
        start(&busy, kind);
        for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
            scramble_host(&modes[i]);
            give_order(&idle, ORDER_NOTHING);
            expect_host_unchanged();
            give_order(&busy, ORDER_SCRAMBLE);
            expect_host_unchanged();
        }
        realm_destroy(&idle.realm);
        realm_destroy(&busy.realm);
    }
}

/* The first two kinds have one hash algorithm each. */
void host_state_survives_hashing_calls(void) {
    static struct subject subject;

    for (size_t i = 0; i < 2 * ARRAY_SIZE(modes); i++) {
        scramble_host(&modes[i / 2]);
        build(&subject, &kinds[i % 2]);
        expect_host_unchanged();
        give_order(&subject, ORDER_NOTHING);
        give_order(&subject, ORDER_HASH);
        expect_host_unchanged();
        realm_destroy(&subject.realm);
    }
}

void realm_state_survives_the_host_and_other_realms(void) {
    static struct subject subjects[KINDS];
    static struct state expected[KINDS];

    for (size_t k = 0; k < KINDS; k++) {
        start(&subjects[k], &kinds[k]);
    }
    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        for (size_t k = 0; k < KINDS; k++) {
            scramble_realm(&subjects[k], &expected[k]);
        }
        scramble_host(&modes[i]);
        for (size_t k = 0; k < KINDS; k++) {
            expect_realm(&subjects[k], &expected[k]);
        }
    }
    for (size_t k = 0; k < KINDS; k++) {
        realm_destroy(&subjects[k].realm);
    }
}

void realm_state_survives_hashing_calls(void) {
    static struct subject subject;
    static struct state expected;

    for (size_t k = 0; k < KINDS; k++) {
        start(&subject, &kinds[k]);
        scramble_realm(&subject, &expected);
        scramble_host(&modes[2 * k]);
        give_order(&subject, ORDER_HASH);
        expect_host_unchanged();
        expect_realm(&subject, &expected);
        realm_destroy(&subject.realm);
    }
}

static void read_realm(void *subject) {
    realm_state(subject);
}

void realm_state_follows_a_rec_to_another_cpu(void) {
    static struct subject subject;
    static struct state expected;

    for (const struct kind *kind = kinds; kind < &kinds[KINDS]; kind++) {
        start(&subject, kind);
        scramble_realm(&subject, &expected);
        CHECK(cpu_start(1, read_realm, &subject) == 0);
        cpu_join(1);
        expect_same(&kind->list, &subject.window->state, &expected);
        realm_destroy(&subject.realm);
    }
}

void a_new_realm_sees_nothing_of_the_host_or_other_realms(void) {
    static struct subject earlier;
    static struct subject subject;

    for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
        const struct kind *kind = &kinds[i % KINDS];

        scramble_host(&modes[i]);
        start(&earlier, &kinds[KINDS - 1]);
        give_order(&earlier, ORDER_SCRAMBLE);
        realm_destroy(&earlier.realm); /* the next one gets its VMID and its granules */
        start(&subject, kind);
        expect_realm(&subject, &kind->pristine);
        realm_destroy(&subject.realm);
    }
}
