/* The tests that host.c runs. */
#pragma once

#include "platform/cpu.h"
#include "tests/system/host/harness.h"

/* switching.c */
void switching_init(void);
void scrambling_changes_what_each_side_sees(void);
void general_registers_stay_on_their_side(void);
void host_state_survives_entries(void);
void host_state_survives_hashing_calls(void);
void realm_state_survives_the_host_and_other_realms(void);
void realm_state_survives_hashing_calls(void);
void realm_state_follows_a_rec_to_another_cpu(void);
void a_new_realm_sees_nothing_of_the_host_or_other_realms(void);

/* features.c */
void only_what_the_cpu_has_is_offered(void);
void a_realm_computes_with_sve_at_its_own_length(void);
void a_realm_has_no_sme(void);
void a_realm_authenticates_pointers(void);
void a_realm_stops_at_its_breakpoints_and_watchpoints(void);
void a_realm_counts_events_and_overflows(void);
void each_sides_counters_stop_while_the_other_runs(void);

static inline bool rmm_offers(enum rmi_feature_shift feature) {
    return (rmi_features() & BIT(feature)) != 0;
}

/* Minus one, in units of 128 bits. */
static inline uint8_t rmm_longest_sve(void) {
    return FIELD(rmi_features(), RMI_FEATURE_SVE_VL + 3, RMI_FEATURE_SVE_VL);
}

static inline uint8_t rmm_pmu_counters(void) {
    return FIELD(rmi_features(), RMI_FEATURE_PMU_NUM_CTRS + 4, RMI_FEATURE_PMU_NUM_CTRS);
}

static inline bool cpu_has_pmu(void) {
    return FIELD(sysreg_read(id_aa64dfr0_el1), 11, 8) != 0;
}
