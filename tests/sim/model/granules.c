/* Granules, delegation, and the table of the host's commands. */
#include <stdlib.h>
#include <string.h>

#include "tests/sim/model/internal.h"

#define VERSION_1_0 0x10000

struct model model;

void model_reset(uint64_t aux_count) {
    model.count = index_of(sim_config.ram_top);
    model.aux_count = aux_count;
    for (size_t i = 0; i < model.count; i++) {
        const pa_t pa = address_of(i);

        model.kinds[i] = pa >= RMM_BASE && pa < SIM_RMM_TOP ? NOT_DELEGABLE : UNDELEGATED;
        model.granules[i] = (struct granule){0};
        memcpy(model.memory[i], sim_memory(pa), GRANULE_SIZE);
    }
}

static bool need_address(pa_t pa, const char *argument) {
    return !fails_for(pa % GRANULE_SIZE != 0, argument, "_align") &&
           !fails_for(kind_of(pa) == NOT_DELEGABLE, argument, "_bound");
}

bool need_granule(pa_t pa, enum kind kind, const char *argument) {
    return need_address(pa, argument) && !fails_for(kind_of(pa) != kind, argument, "_state");
}

bool need_host_page(pa_t pa, const char *argument) {
    return need_address(pa, argument) && !fails_for(!host_may_access(pa), argument, "_pas");
}

struct model_realm *need_realm(pa_t rd) {
    return need_granule(rd, RD, "rd") ? granule_at(rd)->realm : NULL;
}

struct model_rec *need_rec(pa_t pa, const char *argument) {
    return need_granule(pa, REC, argument) ? granule_at(pa)->rec : NULL;
}

struct granule *granule_become(pa_t pa, enum kind kind, struct model_realm *realm) {
    free(granule_at(pa)->entries);
    model.kinds[index_of(pa)] = kind;
    *granule_at(pa) = (struct granule){.realm = realm};
    return granule_at(pa);
}

void granule_delegate(const uint64_t *x) {
    if (need_granule(x[1], UNDELEGATED, "gran") &&
        !fails(granule_at(x[1])->mappings > 0, "still_mapped", INPUT)) {
        granule_become(x[1], DELEGATED, NULL);
    }
}

void granule_undelegate(const uint64_t *x) {
    if (need_granule(x[1], DELEGATED, "gran")) {
        granule_become(x[1], UNDELEGATED, NULL);
        memset(memory_at(x[1]), 0, GRANULE_SIZE);
    }
}

void answer_version(uint64_t wanted, uint64_t x3) {
    fails_with(wanted != VERSION_1_0, "version", INPUT, VERSION_1_0, VERSION_1_0);
    verdict.success[1] = verdict.success[2] = VERSION_1_0;
    verdict.success[3] = verdict.failures[0].x[3] = x3;
}

static void version(const uint64_t *x) {
    answer_version(x[1], 0);
}

static void aster_version(const uint64_t *x) {
    answer_version(x[1], sim_config.policy);
}

static void read_features(const uint64_t *x) {
    const struct sim_config *has = &sim_config;

    if (x[1] == 0) {
        verdict.success[1] =
            48 | (has->sve ? BIT(9) | has->sve_vl << 10 : 0) | has->num_bps << 14 |
            has->num_wps << 20 | (has->pmu ? BIT(26) | has->pmu_counters << 27 : 0) | BIT(32) |
            BIT(33) | (uint64_t)(has->list_registers - 1) << 34 | UINT64_C(8) << 38;
    }
}

static void unknown(const uint64_t *x) {
    (void)x;
    verdict.success[0] = SMCCC_NOT_SUPPORTED;
}

const struct command host_commands[] = {
    COMMAND(RMI_VERSION, version),
    COMMAND(RMI_FEATURES, read_features),
    COMMAND(RMI_GRANULE_DELEGATE, granule_delegate),
    COMMAND(RMI_GRANULE_UNDELEGATE, granule_undelegate),
    COMMAND(RMI_DATA_CREATE, data_create),
    COMMAND(RMI_DATA_CREATE_UNKNOWN, data_create_unknown),
    COMMAND(RMI_DATA_DESTROY, data_destroy),
    COMMAND(RMI_REALM_ACTIVATE, realm_activate),
    COMMAND(RMI_REALM_CREATE, realm_create),
    COMMAND(RMI_REALM_DESTROY, realm_destroy),
    COMMAND(RMI_REC_AUX_COUNT, rec_aux_count),
    COMMAND(RMI_REC_CREATE, rec_create),
    COMMAND(RMI_REC_DESTROY, rec_destroy),
    COMMAND(RMI_REC_ENTER, rec_enter),
    COMMAND(RMI_PSCI_COMPLETE, psci_complete),
    COMMAND(RMI_RTT_CREATE, model_rtt_create),
    COMMAND(RMI_RTT_DESTROY, model_rtt_destroy),
    COMMAND(RMI_RTT_FOLD, model_rtt_fold),
    COMMAND(RMI_RTT_READ_ENTRY, model_rtt_read_entry),
    COMMAND(RMI_RTT_MAP_UNPROTECTED, map_unprotected),
    COMMAND(RMI_RTT_UNMAP_UNPROTECTED, unmap_unprotected),
    COMMAND(RMI_RTT_INIT_RIPAS, model_rtt_init_ripas),
    COMMAND(RMI_RTT_SET_RIPAS, model_rtt_set_ripas),
    COMMAND(RMI_ASTER_VERSION, aster_version),
    COMMAND(RMI_SANDBOX_CREATE, sandbox_create),
    COMMAND(RMI_LOADER_CREATE, loader_create),
    {0, "unknown RMI", unknown},
};

struct verdict model_call(const uint64_t *x) {
    command_run(host_commands, (uint32_t)x[0] & ~SMCCC_SVE_HINT, x);
    return verdict;
}
