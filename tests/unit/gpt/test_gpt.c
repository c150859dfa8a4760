/* libgpt against the architecture's format, which this file reads with a walker of its own. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/gpt/gpt.h"

#define TABLES_PA UINT64_C(0x0E700000)
#define TOP (3 * GIB)
#define PAGE (GIB + 5 * GRANULE_SIZE)

static uint8_t *memory;
static struct gpt gpt;

static const unsigned expected[GPT_INVALID][GPT_VIEWS] = {
    [GPT_NORMAL] = {0x9, 0x0},    [GPT_DELEGATED] = {0xB, 0xB}, [GPT_SHARED] = {0x9, 0xB},
    [GPT_EXCLUSIVE] = {0x0, 0xB}, [GPT_CLOSED] = {0x0, 0x0},    [GPT_SECURE] = {0x8, 0x8},
    [GPT_ROOT] = {0xA, 0xA},      [GPT_OPEN] = {0xF, 0xF},
};

static const struct legal {
    enum gpt_transition transition;
    enum gpt_state from;
    enum gpt_state to;
    bool needs_consent;
} legal[] = {
    {GPT_DELEGATE, GPT_NORMAL, GPT_DELEGATED, true},
    {GPT_UNDELEGATE, GPT_DELEGATED, GPT_NORMAL, true},
    {GPT_SHARE, GPT_NORMAL, GPT_SHARED, true},
    {GPT_UNSHARE, GPT_SHARED, GPT_NORMAL, false},
    {GPT_UNSHARE, GPT_EXCLUSIVE, GPT_NORMAL, false},
    {GPT_LOCK, GPT_SHARED, GPT_EXCLUSIVE, false},
    {GPT_UNLOCK, GPT_EXCLUSIVE, GPT_SHARED, false},
};

static int create(void **state) {
    (void)state;
    memory = malloc(gpt_memory_size(TOP));
    assert_non_null(memory);
    memset(memory, 0x55, gpt_memory_size(TOP));
    gpt = gpt_create(memory, TABLES_PA, TOP);
    return 0;
}

static int destroy(void **state) {
    (void)state;
    free(memory);
    return 0;
}

static uint64_t word_at(pa_t pa) {
    return *(const uint64_t *)&memory[pa - TABLES_PA];
}

static unsigned walk(enum gpt_view view, pa_t pa) {
    const uint64_t level0 = word_at(gpt.level0[view] + 8 * (pa >> 30));

    if ((level0 & 0xF) == 1) {
        assert_int_equal(level0 >> 8, 0);
        return level0 >> 4;
    }
    assert_int_equal(level0 & 0x1FFFF, 3);
    return word_at(level0 - 3 + 8 * (pa >> 16 & 0x3FFF)) >> 4 * (pa >> 12 & 0xF) & 0xF;
}

static void assert_state(pa_t pa, enum gpt_state state) {
    assert_int_equal(walk(GPT_N, pa), expected[state][GPT_N]);
    assert_int_equal(walk(GPT_RS, pa), expected[state][GPT_RS]);
    assert_int_equal(gpt_state(&gpt, pa), state);
}

static void new_tables_are_all_normal(void **state) {
    (void)state;
    for (pa_t pa = 0; pa < TOP; pa += GRANULE_SIZE) {
        assert_state(pa, GPT_NORMAL);
    }
    for (pa_t pa = TOP; pa < BIT(GPT_PROTECTED_BITS); pa += GIB) {
        assert_state(pa, GPT_NORMAL);
    }
    assert_true(is_aligned(gpt.level0[GPT_N] | gpt.level0[GPT_RS], GPT_L0_SIZE));
}

static const struct legal *find_legal(enum gpt_transition transition, enum gpt_state from) {
    for (size_t i = 0; i < ARRAY_SIZE(legal); i++) {
        if (legal[i].transition == transition && legal[i].from == from) {
            return &legal[i];
        }
    }
    return NULL;
}

static void every_transition_from_every_state(void **state) {
    (void)state;
    for (enum gpt_transition transition = 0; transition <= GPT_TRANSITIONS; transition++) {
        for (enum gpt_state from = 0; from < GPT_INVALID; from++) {
            const struct legal *rule = find_legal(transition, from);

            gpt_set(&gpt, PAGE, GRANULE_SIZE, from);
            assert_int_equal(gpt_allows(&gpt, transition, PAGE, GRANULE_SIZE), rule != NULL);
            assert_state(PAGE, from);
            if (rule != NULL) {
                assert_int_equal(gpt_rules[transition].needs_consent, rule->needs_consent);
                gpt_set(&gpt, PAGE, GRANULE_SIZE, gpt_rules[transition].to);
                assert_state(PAGE, rule->to);
            }
        }
    }
}

static void a_pair_that_is_no_row_allows_nothing(void **state) {
    unsigned rows = 0;

    (void)state;
    for (uint64_t pair = 0; pair < 256; pair++) {
        gpt.level1[GPT_N][0] = pair % 16;
        gpt.level1[GPT_RS][0] = pair / 16;
        if (gpt_state(&gpt, 0) != GPT_INVALID) {
            assert_state(0, gpt_state(&gpt, 0));
            rows++;
            continue;
        }
        for (enum gpt_transition transition = 0; transition < GPT_TRANSITIONS; transition++) {
            assert_false(gpt_allows(&gpt, transition, 0, GRANULE_SIZE));
        }
    }
    assert_int_equal(rows, GPT_INVALID);
}

/* Around the edges of an entry, of a level 1 table, and of the tables as a whole. */
static void a_change_stops_at_its_edges(void **state) {
    const pa_t starts[] = {0, GIB - 24 * GRANULE_SIZE, TOP - 48 * GRANULE_SIZE};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
        for (uint64_t first = 0; first < 48; first++) {
            for (uint64_t last = first; last < 48; last++) {
                gpt_set(&gpt, starts[i], 48 * GRANULE_SIZE, GPT_ROOT);
                gpt_set(&gpt, starts[i] + first * GRANULE_SIZE, (last - first + 1) * GRANULE_SIZE,
                        GPT_EXCLUSIVE);
                for (uint64_t n = 0; n < 48; n++) {
                    assert_state(starts[i] + n * GRANULE_SIZE,
                                 n >= first && n <= last ? GPT_EXCLUSIVE : GPT_ROOT);
                }
            }
        }
    }
    assert_state(TOP, GPT_NORMAL);
}

static void one_wrong_granule_refuses_a_range(void **state) {
    (void)state;
    assert_true(gpt_allows(&gpt, GPT_SHARE, GIB, 2 * MIB));
    for (pa_t pa = GIB - GRANULE_SIZE; pa <= GIB + 2 * MIB; pa += GRANULE_SIZE) {
        gpt_set(&gpt, pa, GRANULE_SIZE, GPT_DELEGATED);
        assert_int_equal(gpt_allows(&gpt, GPT_SHARE, GIB, 2 * MIB),
                         pa < GIB || pa == GIB + 2 * MIB);
        gpt_set(&gpt, pa, GRANULE_SIZE, GPT_NORMAL);
    }
}

static void ranges_must_be_whole_granules_below_the_top(void **state) {
    (void)state;
    assert_true(gpt_allows(&gpt, GPT_DELEGATE, TOP - GRANULE_SIZE, GRANULE_SIZE));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, TOP - GRANULE_SIZE, 2 * GRANULE_SIZE));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, TOP, GRANULE_SIZE));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, PAGE, 0));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, PAGE + 8, GRANULE_SIZE));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, PAGE, GRANULE_SIZE - 8));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, PAGE, -PAGE));
    assert_false(gpt_allows(&gpt, GPT_DELEGATE, -GRANULE_SIZE, 2 * GRANULE_SIZE));
}

static void the_next_boot_finds_what_was_hidden(void **state) {
    const struct gpt next_boot = gpt_layout(memory, TABLES_PA, TOP);

    (void)state;
    assert_int_equal(gpt_next_hidden(&next_boot, 0), TOP);
    gpt_set(&gpt, GRANULE_SIZE, GRANULE_SIZE, GPT_SHARED);
    gpt_set(&gpt, PAGE, GRANULE_SIZE, GPT_DELEGATED);
    gpt_set(&gpt, PAGE + GRANULE_SIZE, GRANULE_SIZE, GPT_CLOSED);
    gpt_set(&gpt, TOP - GRANULE_SIZE, GRANULE_SIZE, GPT_EXCLUSIVE);
    assert_int_equal(gpt_next_hidden(&next_boot, 0), PAGE);
    assert_int_equal(gpt_next_hidden(&next_boot, PAGE + GRANULE_SIZE), PAGE + GRANULE_SIZE);
    assert_int_equal(gpt_next_hidden(&next_boot, PAGE + 2 * GRANULE_SIZE), TOP - GRANULE_SIZE);
    assert_int_equal(gpt_next_hidden(&next_boot, TOP), TOP);
}

static void a_part_of_a_gib_gets_a_whole_table(void **state) {
    (void)state;
    assert_int_equal(gpt_memory_size(TOP - GIB + GRANULE_SIZE), gpt_memory_size(TOP));
    assert_int_equal(gpt_layout(memory, TABLES_PA, TOP - GIB + GRANULE_SIZE).top, TOP);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, create, destroy)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(new_tables_are_all_normal),
        TEST(every_transition_from_every_state),
        TEST(a_pair_that_is_no_row_allows_nothing),
        TEST(a_change_stops_at_its_edges),
        TEST(one_wrong_granule_refuses_a_range),
        TEST(ranges_must_be_whole_granules_below_the_top),
        TEST(the_next_boot_finds_what_was_hidden),
        TEST(a_part_of_a_gib_gets_a_whole_table),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
