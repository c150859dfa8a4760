/* The auditor passes a sound world, and finds each invariant broken when one thing in it changes.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "lib/check/audit.h"

#define BASE 0x80000000
#define PA(granule) (BASE + (granule) * GRANULE_SIZE)
#define HALF 256 /* the first unprotected entry of a table; these realms have 21-bit IPAs */
#define PAGE 3
#define OWNED BIT(56)
#define XN BIT(54)

/* A standard realm with a REC, and a sandbox with two levels of tables. */
enum {
    RD_A,
    ROOT_A,
    DATA_A,
    REC_A,
    AUX_A,
    RD_B,
    ROOT_B,
    TABLE_B,
    WINDOW_B,
    SHARED,
    SPARE,
    FREE,
    GRANULES
};

static struct {
    enum audit_use use;
    uint32_t shares;
    uint8_t gpis[GPT_VIEWS];
    uint64_t words[RMI_RTT_ENTRIES];
    struct audit_realm realm;
    struct audit_rec rec;
} world[GRANULES];

#define AT(pa) world[((pa) - BASE) / GRANULE_SIZE]

static enum audit_use read_use(pa_t pa, uint32_t *shares) {
    *shares = AT(pa).shares;
    return AT(pa).use;
}

static void read_gpis(pa_t pa, uint8_t gpis[GPT_VIEWS]) {
    memcpy(gpis, AT(pa).gpis, GPT_VIEWS);
}

static const uint64_t *read_contents(pa_t pa) {
    return AT(pa).words;
}

static void read_realm(pa_t rd, struct audit_realm *realm) {
    *realm = AT(rd).realm;
}

static void read_rec(pa_t pa, struct audit_rec *rec) {
    *rec = AT(pa).rec;
}

static const struct audit_source source = {BASE,      PA(GRANULES),  OWNED,      read_use,
                                           read_gpis, read_contents, read_realm, read_rec};
static struct audit_granule before[GRANULES];
static struct audit_granule after[GRANULES];

static void become(unsigned granule, enum audit_use use, uint32_t shares) {
    world[granule].use = use;
    world[granule].shares = shares;
    world[granule].gpis[GPT_N] = use <= AUDIT_WINDOW      ? GPI_NON_SECURE
                                 : use == AUDIT_EXCLUSIVE ? GPI_NONE
                                                          : GPI_REALM;
    world[granule].gpis[GPT_RS] = use == AUDIT_HOST ? GPI_NONE : GPI_REALM;
}

static int build(void **state) {
    static const enum audit_use uses[GRANULES] = {
        AUDIT_RD,  AUDIT_RTT, AUDIT_DATA,   AUDIT_REC,    AUDIT_REC_AUX,   AUDIT_RD,
        AUDIT_RTT, AUDIT_RTT, AUDIT_WINDOW, AUDIT_SHARED, AUDIT_DELEGATED, AUDIT_HOST};

    (void)state;
    memset(world, 0, sizeof(world));
    for (unsigned i = 0; i < GRANULES; i++) {
        become(i, uses[i], i == SHARED ? 2 : i == WINDOW_B);
    }
    world[RD_A].realm = (struct audit_realm){
        .root = PA(ROOT_A), .root_count = 1, .start_level = 3, .ipa_width = 21, .rec_count = 1};
    world[REC_A].rec = (struct audit_rec){PA(RD_A), 1, {PA(AUX_A)}};
    world[ROOT_A].words[0] = PA(DATA_A) | OWNED | PAGE;
    world[ROOT_A].words[HALF] = world[ROOT_A].words[HALF + 1] = PA(SHARED) | XN | PAGE;

    world[RD_B].realm = (struct audit_realm){.root = PA(ROOT_B),
                                             .root_count = 1,
                                             .start_level = 2,
                                             .ipa_width = 22,
                                             .active = true,
                                             .window_base = 2 * MIB,
                                             .window_size = 2 * GRANULE_SIZE,
                                             .mmio_count = 1,
                                             .mmio = {{3 * MIB, 0x200}}};
    world[ROOT_B].words[1] = PA(TABLE_B) | PAGE;
    world[TABLE_B].words[0] = PA(WINDOW_B) | XN | PAGE;
    return (int)audit_state(&source, before, GRANULES).invariant;
}

/* Whatever the size of the slices. */
static void assert_state(unsigned invariant, pa_t pa) {
    for (size_t capacity = 1; capacity <= GRANULES; capacity++) {
        const struct audit_finding finding = audit_state(&source, after, capacity);

        assert_int_equal(finding.invariant, invariant);
        assert_int_equal(finding.pa, pa);
    }
}

static void assert_step(struct audit_call call, unsigned invariant, pa_t pa) {
    assert_state(0, 0);
    const struct audit_finding finding = audit_step(&source, before, after, &call);
    assert_int_equal(finding.invariant, invariant);
    assert_int_equal(finding.pa, pa);
}

static struct audit_call consent(enum gpt_state to, unsigned granule) {
    return (struct audit_call){to, PA(granule), GRANULE_SIZE, NULL};
}

static const struct audit_call no_consent;

static void a_sound_world_passes(void **state) {
    (void)state;
    assert_step(no_consent, 0, 0);
    world[RD_A].realm.active = true;
    world[ROOT_A].words[0] &= ~(uint64_t)PAGE; /* owned, though not valid */
    become(WINDOW_B, AUDIT_EXCLUSIVE, 1);
    become(FREE, AUDIT_FIRMWARE, 0);
    audit_state(&source, before, GRANULES);
    become(WINDOW_B, AUDIT_WINDOW, 1); /* unlocked, with its contents */
    world[WINDOW_B].words[0] = 1;
    world[ROOT_A].words[HALF + 1] = 0;
    world[SHARED].shares = 1;
    assert_step(no_consent, 0, 0);
}

static void i1_any_other_pair_of_gpis_is_found(void **state) {
    for (unsigned granule = 0; granule < GRANULES; granule++) {
        for (unsigned view = 0; view < GPT_VIEWS; view++) {
            build(state);
            world[granule].gpis[view] = GPI_ANY;
            assert_state(1, PA(granule));
        }
    }
    build(state);
    world[FREE].use = AUDIT_DELEGATED; /* a row of the table, but not this granule's */
    assert_state(1, PA(FREE));
}

static void i2_a_second_mapping_or_owner_is_found(void **state) {
    world[ROOT_A].words[1] = PA(DATA_A) | OWNED;
    assert_state(2, PA(DATA_A));
    build(state);
    world[TABLE_B].words[1] = world[TABLE_B].words[0];
    world[WINDOW_B].shares = 2;
    assert_state(2, PA(WINDOW_B));
    build(state);
    world[ROOT_A].words[HALF + 2] = world[TABLE_B].words[0];
    assert_state(2, PA(WINDOW_B));
    build(state);
    world[REC_A].rec.aux[0] = PA(DATA_A);
    assert_int_equal(audit_state(&source, after, GRANULES).invariant, 2);
}

static void i2_a_mapping_of_the_wrong_thing_is_found(void **state) {
    const pa_t targets[] = {PA(RD_B), PA(ROOT_B), PA(SPARE), PA(FREE), PA(GRANULES), 0};

    for (unsigned i = 0; i < ARRAY_SIZE(targets); i++) {
        build(state);
        world[ROOT_A].words[1] = targets[i] | PAGE;
        assert_state(2, targets[i]);
    }
    build(state);
    world[ROOT_B].words[0] = PA(SPARE) | PAGE;
    assert_state(2, PA(SPARE));
    build(state);
    world[RD_A].realm.root = PA(FREE);
    assert_state(2, PA(FREE));
    build(state);
    world[ROOT_B].words[0] = PA(SPARE) | OWNED | 1; /* a block */
    assert_state(2, PA(SPARE));
    build(state);
    world[RD_A].realm.start_level = -1;
    assert_state(2, PA(RD_A));
}

static void i2_a_granule_without_an_owner_is_found(void **state) {
    world[ROOT_A].words[0] = 0;
    assert_state(2, PA(DATA_A));
    build(state);
    world[RD_A].realm.rec_count = 0;
    assert_state(2, PA(RD_A));
}

static void i3_a_share_and_its_mappings_must_agree(void **state) {
    world[ROOT_A].words[HALF] = 0;
    assert_state(3, PA(SHARED));
    world[ROOT_A].words[HALF + 1] = 0;
    world[SHARED].shares = 0;
    assert_state(3, PA(SHARED));
    build(state);
    world[ROOT_A].words[HALF + 2] = PA(FREE) | XN | PAGE;
    assert_state(3, PA(FREE));
    build(state);
    world[FREE].shares = 1;
    assert_state(3, PA(FREE));
}

static void i3_a_share_must_be_xn(void **state) {
    (void)state;
    world[ROOT_A].words[HALF] &= ~XN;
    assert_state(3, PA(SHARED));
}

static void i4_each_transition_needs_its_own_consent(void **state) {
    become(FREE, AUDIT_DELEGATED, 0);
    assert_step(consent(GPT_DELEGATED, FREE), 0, 0);
    assert_step(no_consent, 4, PA(FREE));
    assert_step(consent(GPT_DELEGATED, SPARE), 4, PA(FREE));
    assert_step(consent(GPT_SHARED, FREE), 4, PA(FREE));
    build(state);
    become(SPARE, AUDIT_HOST, 0);
    assert_step(consent(GPT_NORMAL, SPARE), 0, 0);
    assert_step(no_consent, 4, PA(SPARE));
    build(state);
    become(FREE, AUDIT_SHARED, 1);
    world[ROOT_A].words[HALF + 2] = PA(FREE) | XN | PAGE;
    assert_step(consent(GPT_SHARED, FREE), 0, 0);
    assert_step(no_consent, 4, PA(FREE));
    build(state);
    become(WINDOW_B, AUDIT_DELEGATED, 0);
    world[TABLE_B].words[0] = 0;
    assert_step(no_consent, 4, PA(WINDOW_B));
}

static void i5_contents_may_not_reach_the_host(void **state) {
    become(SPARE, AUDIT_HOST, 0);
    world[SPARE].words[511] = 1;
    assert_step(consent(GPT_NORMAL, SPARE), 5, PA(SPARE));

    build(state);
    become(WINDOW_B, AUDIT_EXCLUSIVE, 1);
    audit_state(&source, before, GRANULES);
    become(WINDOW_B, AUDIT_HOST, 0);
    world[TABLE_B].words[0] = 0;
    assert_step(no_consent, 0, 0);
    world[WINDOW_B].words[0] = 1;
    assert_step(no_consent, 5, PA(WINDOW_B));
}

static void i5_contents_may_not_reach_another_realm(void **state) {
    static const uint64_t supplied[RMI_RTT_ENTRIES] = {1};

    become(SPARE, AUDIT_DATA, 0);
    world[ROOT_A].words[1] = PA(SPARE) | PAGE;
    assert_step(no_consent, 0, 0);
    world[SPARE].words[0] = 1;
    assert_step(no_consent, 5, PA(SPARE));
    assert_step((struct audit_call){.data = supplied}, 0, 0);

    build(state);
    become(SPARE, AUDIT_REC_AUX, 0);
    world[REC_A].rec = (struct audit_rec){PA(RD_A), 2, {PA(AUX_A), PA(SPARE)}};
    world[SPARE].words[0] = 1;
    assert_step(no_consent, 5, PA(SPARE));

    build(state);
    world[ROOT_A].words[1] = world[ROOT_A].words[0];
    world[ROOT_A].words[0] = 0;
    assert_step(no_consent, 5, PA(DATA_A));
}

static void i6_an_active_window_does_not_grow(void **state) {
    for (unsigned active = 0; active < 2; active++) {
        build(state);
        world[RD_B].realm.active = active;
        audit_state(&source, before, GRANULES);
        become(FREE, AUDIT_WINDOW, 1);
        world[TABLE_B].words[1] = PA(FREE) | XN | PAGE;
        assert_step(consent(GPT_SHARED, FREE), active ? 6 : 0, active ? PA(FREE) : 0);
    }
    world[TABLE_B].words[2] = world[TABLE_B].words[1];
    world[TABLE_B].words[1] = 0;
    assert_state(6, PA(FREE));
}

static void i6_a_sandbox_exits_only_for_declared_mmio(void **state) {
    (void)state;
    assert_int_equal(audit_mmio_exit(&source, PA(RD_B), 3 * MIB + 0x1F8, 8).invariant, 0);
    assert_int_equal(audit_mmio_exit(&source, PA(RD_B), 3 * MIB + 0x1FC, 8).invariant, 6);
    assert_int_equal(audit_mmio_exit(&source, PA(RD_B), 3 * MIB - 1, 1).invariant, 6);
    assert_int_equal(audit_mmio_exit(&source, PA(RD_A), MIB, 1).invariant, 0);
}

#define TEST(name) cmocka_unit_test_setup(name, build)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_sound_world_passes),
        TEST(i1_any_other_pair_of_gpis_is_found),
        TEST(i2_a_second_mapping_or_owner_is_found),
        TEST(i2_a_mapping_of_the_wrong_thing_is_found),
        TEST(i2_a_granule_without_an_owner_is_found),
        TEST(i3_a_share_and_its_mappings_must_agree),
        TEST(i3_a_share_must_be_xn),
        TEST(i4_each_transition_needs_its_own_consent),
        TEST(i5_contents_may_not_reach_the_host),
        TEST(i5_contents_may_not_reach_another_realm),
        TEST(i6_an_active_window_does_not_grow),
        TEST(i6_a_sandbox_exits_only_for_declared_mmio),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
