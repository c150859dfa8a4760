/* A long random run, as many short lives of the machine. */
#include <firmware/debug.h>

#include "tests/sim/harness.h"

#define SESSION_CALLS 3000
#define MACHINES 48

/* Over MACHINES sessions, each optional part is absent, and each row has every length. */
static struct sim_config config_for(unsigned number) {
    struct sim_config config = sim_default_config();

    config.policy = number % 8 == 5 ? ASTER_POLICY_SANDBOX_ONLY : ASTER_POLICY_DEVELOPMENT;
    config.sve = number % 4 != 2;
    config.sme = config.sve && number % 3 != 2;
    config.pauth = number % 5 != 4;
    config.pmu = number % 7 != 3;
    config.pmu_without_counters = number % 2 == 0;
    config.wide_intids = number % 3 == 1;
    config.sve_vl = config.sve ? (unsigned[]){15, 3, 0}[number % 3] : 0;
    config.num_bps = 1 + number % 15;
    config.num_wps = 15 - number % 15;
    config.pmu_counters = config.pmu ? 1 + number % 16 : 0;
    config.list_registers = 1 + (number + 3) % 16;
    config.priority_bits = 5 + number % 3;
    if (number == 1) {
        config.ram_top = RAM_BASE + 12 * MIB; /* room for the most RECs that a realm can have */
    }
    return config;
}

/* The debug image's own audit, which asks the monitor for each GPI. */
static void audit_from_host(void) {
    uint64_t x[18] = {RMI_DEBUG_AUDIT};

    if (sim_smc(0, x) != SIM_RETURNED || x[0] != 0) {
        sim_fail("RMI_DEBUG_AUDIT finds I%lu broken at 0x%lx", x[0], x[1]);
    }
}

static void session(unsigned number) {
    const struct sim_config config = config_for(number);

    host_boot(&config);
    if (number == 1) {
        build_crowd();
        tear_down();
    } else if (number % 16 == 2) {
        build_block();
    } else if (number % 2 == 0) {
        build_flat();
        tear_down();
    }
    for (const uint64_t end = host_calls + SESSION_CALLS; host_calls < end;) {
        random_step();
    }
    audit_from_host();
    tear_down();
    for (size_t i = 0; i < model.count; i++) {
        host_read(address_of(i));
    }
    sim_random_fails = false;
}

void random_session(void) {
    static unsigned sessions;

    session(sessions++ % MACHINES);
}
