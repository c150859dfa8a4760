/* The RMI commands as functions. Each returns X0; other results go through pointers. */
#pragma once

#include <aster/rmi.h>

#include "lib/bare/smc.h"

static inline uint64_t rmi_features(void) {
    return SMC(RMI_FEATURES, 0).x[1];
}

static inline uint64_t rmi_granule_delegate(pa_t granule) {
    return SMC(RMI_GRANULE_DELEGATE, granule).x[0];
}

static inline uint64_t rmi_granule_undelegate(pa_t granule) {
    return SMC(RMI_GRANULE_UNDELEGATE, granule).x[0];
}

static inline uint64_t rmi_realm_create(pa_t rd, const struct rmi_realm_params *params) {
    return SMC(RMI_REALM_CREATE, rd, (pa_t)params).x[0];
}

static inline uint64_t rmi_realm_activate(pa_t rd) {
    return SMC(RMI_REALM_ACTIVATE, rd).x[0];
}

static inline uint64_t rmi_realm_destroy(pa_t rd) {
    return SMC(RMI_REALM_DESTROY, rd).x[0];
}

static inline uint64_t rmi_rec_create(pa_t rd, pa_t rec, const struct rmi_rec_params *params) {
    return SMC(RMI_REC_CREATE, rd, rec, (pa_t)params).x[0];
}

static inline uint64_t rmi_rec_destroy(pa_t rec) {
    return SMC(RMI_REC_DESTROY, rec).x[0];
}

static inline uint64_t rmi_rec_enter(pa_t rec, struct rmi_rec_run *run) {
    return SMC(RMI_REC_ENTER, rec, (pa_t)run).x[0];
}

static inline uint64_t rmi_psci_complete(pa_t caller, pa_t target, uint64_t status) {
    return SMC(RMI_PSCI_COMPLETE, caller, target, status).x[0];
}

static inline uint64_t rmi_data_create(pa_t rd, pa_t data, ipa_t ipa, pa_t source, uint64_t flags) {
    return SMC(RMI_DATA_CREATE, rd, data, ipa, source, flags).x[0];
}

static inline uint64_t rmi_data_create_unknown(pa_t rd, pa_t data, ipa_t ipa) {
    return SMC(RMI_DATA_CREATE_UNKNOWN, rd, data, ipa).x[0];
}

static inline uint64_t rmi_rtt_create(pa_t rd, pa_t rtt, ipa_t ipa, int level) {
    return SMC(RMI_RTT_CREATE, rd, rtt, ipa, (uint64_t)level).x[0];
}

static inline uint64_t rmi_rtt_map_unprotected(pa_t rd, ipa_t ipa, int level, uint64_t descriptor) {
    return SMC(RMI_RTT_MAP_UNPROTECTED, rd, ipa, (uint64_t)level, descriptor).x[0];
}

static inline uint64_t rmi_one_result(struct smc_registers result, uint64_t *x1) {
    *x1 = result.x[1];
    return result.x[0];
}

static inline uint64_t rmi_two_results(struct smc_registers result, uint64_t *x1, uint64_t *x2) {
    *x2 = result.x[2];
    return rmi_one_result(result, x1);
}

static inline uint64_t rmi_rec_aux_count(pa_t rd, uint64_t *count) {
    return rmi_one_result(SMC(RMI_REC_AUX_COUNT, rd), count);
}

static inline uint64_t rmi_data_destroy(pa_t rd, ipa_t ipa, pa_t *data, ipa_t *top) {
    return rmi_two_results(SMC(RMI_DATA_DESTROY, rd, ipa), data, top);
}

static inline uint64_t rmi_rtt_destroy(pa_t rd, ipa_t ipa, int level, pa_t *rtt, ipa_t *top) {
    return rmi_two_results(SMC(RMI_RTT_DESTROY, rd, ipa, (uint64_t)level), rtt, top);
}

static inline uint64_t rmi_rtt_fold(pa_t rd, ipa_t ipa, int level, pa_t *rtt) {
    return rmi_one_result(SMC(RMI_RTT_FOLD, rd, ipa, (uint64_t)level), rtt);
}

static inline uint64_t rmi_rtt_unmap_unprotected(pa_t rd, ipa_t ipa, int level, ipa_t *top) {
    return rmi_one_result(SMC(RMI_RTT_UNMAP_UNPROTECTED, rd, ipa, (uint64_t)level), top);
}

static inline uint64_t rmi_rtt_init_ripas(pa_t rd, ipa_t base, ipa_t top, ipa_t *reached) {
    return rmi_one_result(SMC(RMI_RTT_INIT_RIPAS, rd, base, top), reached);
}

static inline uint64_t rmi_rtt_set_ripas(pa_t rd, pa_t rec, ipa_t base, ipa_t top, ipa_t *reached) {
    return rmi_one_result(SMC(RMI_RTT_SET_RIPAS, rd, rec, base, top), reached);
}

struct rmi_rtt_entry {
    uint64_t level;
    uint64_t state;
    uint64_t descriptor;
    uint64_t ripas;
};

static inline uint64_t rmi_rtt_read_entry(pa_t rd, ipa_t ipa, int level,
                                          struct rmi_rtt_entry *entry) {
    const struct smc_registers result = SMC(RMI_RTT_READ_ENTRY, rd, ipa, (uint64_t)level);

    *entry = (struct rmi_rtt_entry){result.x[1], result.x[2], result.x[3], result.x[4]};
    return result.x[0];
}
