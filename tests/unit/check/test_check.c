/* libcheck's range checks against 128-bit arithmetic, at every pair of edges; and CHECK. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/check/check.h"

__extension__ typedef unsigned __int128 wide;

static const uint64_t edges[] = {0,
                                 1,
                                 0xFFF,
                                 0x1000,
                                 0x1001,
                                 0x2000,
                                 0x3000,
                                 BIT(63) - 0x1000,
                                 BIT(63),
                                 UINT64_MAX - 0x1FFF,
                                 UINT64_MAX - 0xFFF,
                                 UINT64_MAX - 1,
                                 UINT64_MAX};
#define EDGES ARRAY_SIZE(edges)

static jmp_buf after_panic;
static const char *panic_reason;

void panic(const char *file, int line, const char *why) {
    (void)file;
    (void)line;
    panic_reason = why;
    longjmp(after_panic, 1);
}

static void for_all_edges(void (*test)(uint64_t, uint64_t, uint64_t, uint64_t)) {
    for (size_t i = 0; i < EDGES * EDGES * EDGES * EDGES; i++) {
        test(edges[i % EDGES], edges[i / EDGES % EDGES], edges[i / EDGES / EDGES % EDGES],
             edges[i / EDGES / EDGES / EDGES]);
    }
}

static void test_range(uint64_t base, uint64_t size, uint64_t low, uint64_t high) {
    const bool inside = size > 0 && base >= low && (wide)base + size <= high;

    assert_int_equal(check_range(base, size, low, high), inside);
    assert_int_equal(check_granules(base, size, low, high),
                     inside && base % 4096 == 0 && size % 4096 == 0);
}

static void test_overlap(uint64_t a, uint64_t a_size, uint64_t b, uint64_t b_size) {
    const wide a_top = (wide)a + a_size;
    const wide b_top = (wide)b + b_size;

    if (a_size > 0 && b_size > 0 && a_top <= (wide)1 << 64 && b_top <= (wide)1 << 64) {
        assert_int_equal(check_overlap(a, a_size, b, b_size), a < b_top && b < a_top);
    }
}

static void ranges(void **state) {
    (void)state;
    for_all_edges(test_range);
}

static void overlaps(void **state) {
    (void)state;
    for_all_edges(test_overlap);
}

static void a_failed_check_panics_with_its_text(void **state) {
    (void)state;
    if (setjmp(after_panic) == 0) {
        CHECK(edges[0] == 0);
        CHECK(edges[1] == 0);
        fail();
    }
    assert_string_equal(panic_reason, "edges[1] == 0");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranges),
        cmocka_unit_test(overlaps),
        cmocka_unit_test(a_failed_check_panics_with_its_text),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
