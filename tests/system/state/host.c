/* The CPU state of hosts and realms, on whatever CPU the machine has. See test_state.py. */
#include <string.h>

#include "lib/arch/sysreg.h"
#include "tests/system/state/tests.h"

/* The features come last, to be tried under a host whose registers are all scrambled. */
static const struct test tests[] = {
    TEST(scrambling_changes_what_each_side_sees),
    TEST(general_registers_stay_on_their_side),
    TEST(host_state_survives_entries),
    TEST(host_state_survives_hashing_calls),
    TEST(realm_state_survives_the_host_and_other_realms),
    TEST(realm_state_survives_hashing_calls),
    TEST(realm_state_follows_a_rec_to_another_cpu),
    TEST(a_new_realm_sees_nothing_of_the_host_or_other_realms),
    TEST(only_what_the_cpu_has_is_offered),
    TEST(a_realm_computes_with_sve_at_its_own_length),
    TEST(a_realm_has_no_sme),
    TEST(a_realm_authenticates_pointers),
    TEST(a_realm_stops_at_its_breakpoints_and_watchpoints),
    TEST(a_realm_counts_events_and_overflows),
};

/* For -append icount. */
static const struct test timed_test = TEST(each_sides_counters_stop_while_the_other_runs);

int host_main(void) {
    if (strcmp(host_machine.bootargs, "icount") == 0) {
        return run_tests(&timed_test, 1);
    }
    print("cpu has:%s%s%s%s\n", CPU_HAS_SVE() ? " sve" : "", CPU_HAS_SME() ? " sme" : "",
          CPU_HAS_PAUTH() ? " pauth" : "", cpu_has_pmu() ? " pmu" : "");
    switching_init();
    return run_tests(tests, ARRAY_SIZE(tests));
}
