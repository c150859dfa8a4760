/* The granule table's locks, with a second CPU made to act at the worst moment. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "rmm/granule.h"

#define ROOT RAM_BASE

struct boot_info boot_info;
static uint32_t table[1];
static uint64_t cpu;
static bool unlock_in_between;

void *phys_to_ptr(pa_t pa) {
    assert_int_equal(pa, GRANULE_TABLE_BASE);
    return table;
}

uint64_t sim_sysreg_read(enum sim_register number) {
    assert_int_equal(number, REG_tpidr_el2);
    return cpu;
}

void granule_zero(pa_t pa) {
    fail_msg("0x%lx is wiped", pa);
}

void cpu_relax(void) {
    fail_msg("CPU %lu waits for a lock that nobody holds", cpu);
}

void panic(const char *file, int line, const char *why) {
    fail_msg("%s:%d: %s", file, line, why);
    abort();
}

/* The trace point of granule_set lies between its load and its store. */
void trace_event(const char *event, const char *detail, const uint64_t *values, size_t count) {
    (void)event, (void)detail, (void)values, (void)count;
    if (unlock_in_between) {
        unlock_in_between = false;
        cpu = 0;
        granule_unlock_all();
        cpu = 1;
    }
}

/* RMI_REALM_CREATE has let go of the RD but not yet of the root, as RMI_REALM_DESTROY frees it. */
static void a_change_of_state_does_not_bring_a_released_lock_back(void **state) {
    (void)state;
    granule_set(ROOT, GRANULE_DELEGATED, 0);
    assert_true(granule_lock(ROOT, GRANULE_DELEGATED));
    granule_set(ROOT, GRANULE_RTT, 0);

    cpu = 1;
    unlock_in_between = true;
    granule_set(ROOT, GRANULE_DELEGATED, 0);
    assert_false(unlock_in_between);
    assert_true(granule_lock(ROOT, GRANULE_DELEGATED));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_of_state_does_not_bring_a_released_lock_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
