/* What the RMM offers works in a realm, and what it does not is refused and hidden. */
#include "tests/system/state/features.h"

#include "lib/arch/sysreg.h"
#include "tests/system/state/tests.h"

HOST_EMBED(features_guest, "state-features.bin");

static const struct realm_config with_pmu = {.flags = RMI_REALM_PMU, .pmu_num_ctrs = 1};
static struct realm realm;
static struct rec *const rec = &realm.recs[0];

static void begin(const struct realm_config *config, enum trial trial, uint64_t argument) {
    const uint64_t arguments[8] = {trial, argument};

    CHECK(realm_create(&realm, config) == RMI_SUCCESS);
    CHECK(guest_populate(&realm, features_guest, HOST_EMBEDDED_SIZE(features_guest), arguments,
                         1) == RMI_SUCCESS);
    CHECK(realm_activate(&realm) == RMI_SUCCESS);
}

static bool run_to_pause(void) {
    CHECK(guest_run(rec, host_after_ms(PATIENCE_MS)) == REALM_HOST_CALL);
    return rec->run->exit.imm == CALL_PAUSE;
}

static void finish(void) {
    while (run_to_pause()) {
    }
    const uint64_t failed_line_in_realm = rec->run->exit.gprs[0];
    EXPECT(failed_line_in_realm, 0);
    realm_destroy(&realm);
}

static void try(const struct realm_config *config, enum trial trial, uint64_t argument) {
    begin(config, trial, argument);
    finish();
}

static bool is_accepted(const struct realm_config *config) {
    const bool accepted = realm_create(&realm, config) == RMI_SUCCESS;

    realm_destroy(&realm);
    return accepted;
}

void only_what_the_cpu_has_is_offered(void) {
    const uint8_t too_many = rmm_pmu_counters() + 1;

    EXPECT(rmm_offers(RMI_FEATURE_SVE_EN), CPU_HAS_SVE());
    EXPECT(is_accepted(&(struct realm_config){.flags = RMI_REALM_SVE}), CPU_HAS_SVE());
    EXPECT(rmm_offers(RMI_FEATURE_PMU_EN), cpu_has_pmu());
    EXPECT(is_accepted(&with_pmu), cpu_has_pmu());
    EXPECT(is_accepted(&(struct realm_config){.flags = RMI_REALM_PMU, .pmu_num_ctrs = too_many}),
           false);
}

void a_realm_computes_with_sve_at_its_own_length(void) {
    for (uint8_t vl = 0; CPU_HAS_SVE() && vl <= rmm_longest_sve(); vl++) {
        try(&(struct realm_config){.flags = RMI_REALM_SVE, .sve_vl = vl}, TRIAL_SVE,
            UINT64_C(16) * (vl + 1));
    }
    try(NULL, TRIAL_SVE, 0);
}

void a_realm_has_no_sme(void) {
    try(NULL, TRIAL_NO_SME, 0);
    if (CPU_HAS_SVE()) {
        try(&(struct realm_config){.flags = RMI_REALM_SVE}, TRIAL_NO_SME, 0);
    }
}

void a_realm_authenticates_pointers(void) {
    try(NULL, TRIAL_PAUTH, CPU_HAS_PAUTH());
}

void a_realm_stops_at_its_breakpoints_and_watchpoints(void) {
    try(NULL, TRIAL_DEBUG, 2);
    try(&(struct realm_config){.num_bps = 3, .num_wps = 3}, TRIAL_DEBUG, 4);
}

void a_realm_counts_events_and_overflows(void) {
    try(NULL, TRIAL_PMU, 0);
    if (!cpu_has_pmu()) {
        return;
    }
    try(&with_pmu, TRIAL_PMU, 1);
    try(&(struct realm_config){.flags = RMI_REALM_PMU, .pmu_num_ctrs = rmm_pmu_counters()},
        TRIAL_PMU, rmm_pmu_counters());

    begin(&with_pmu, TRIAL_OVERFLOW, 0);
    EXPECT(run_to_pause(), true);
    EXPECT(rec->run->exit.pmu_ovf_status, 0);
    EXPECT(rmi_rec_enter(rec->granule, rec->run), RMI_SUCCESS);
    EXPECT(rec->run->exit.exit_reason, RMI_EXIT_IRQ);
    EXPECT(rec->run->exit.pmu_ovf_status, 1);
    finish();
}

static void count_cycles_on_both_sides(bool realm_has_pmu) {
    begin(realm_has_pmu ? &with_pmu : NULL, TRIAL_CYCLES, realm_has_pmu);
    EXPECT(run_to_pause(), true);
    sysreg_write(pmcr_el0, PMU_ENABLE_AND_RESET);
    spin();
    EXPECT(sysreg_read(pmccntr_el0) > SPIN_TICKS / 2, true);

    sysreg_write(pmcr_el0, PMU_ENABLE_AND_RESET);
    EXPECT(run_to_pause(), false);
    EXPECT(sysreg_read(pmccntr_el0) < SPIN_TICKS / 2, true);
    finish();
}

/* Needs a clock that counts instructions, which a busy machine cannot disturb. */
void each_sides_counters_stop_while_the_other_runs(void) {
    sysreg_write(pmccfiltr_el0, PMU_COUNT_AT_EL2);
    sysreg_write(pmcntenset_el0, PMU_CYCLE_COUNTER);
    count_cycles_on_both_sides(false);
    count_cycles_on_both_sides(true);
}
