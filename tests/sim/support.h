/* What the simulator's cmocka programs share. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "tests/sim/harness.h"

#define TEST(name) cmocka_unit_test_setup(name, boot)

static inline int boot(void **state) {
    const struct sim_config config = sim_default_config();

    (void)state;
    sim_rmm = sim_real_rmm;
    sim_console[0] = '\0';
    choices_from_seed(1);
    host_boot(&config);
    return 0;
}

/* An SMC that the model does not see. Returns X0. */
static inline uint64_t smc_on(unsigned cpu, uint64_t x[18]) {
    assert_int_equal(sim_smc(cpu, x), SIM_RETURNED);
    return x[0];
}

#define SMC(...) smc_on(0, (uint64_t[18]){__VA_ARGS__})

static inline void assert_printed(const char *text) {
    if (strstr(sim_console, text) == NULL) {
        fail_msg("\"%s\" is not in \"%s\"", text, sim_console);
    }
    sim_console[0] = '\0';
}
