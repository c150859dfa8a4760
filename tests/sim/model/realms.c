/* A realm's life, and what a sandbox needs before it may run. */
#include <stdlib.h>
#include <string.h>

#include "tests/sim/model/internal.h"

/* The tables that this width needs at this starting level, or 0 if the two do not go together. */
static unsigned tables_needed(unsigned width, int64_t level) {
    static const unsigned widest_in_one[] = {48, 39, 30};

    if (level < 0 || level > 2 || width <= widest_in_one[level] - 9 ||
        width > widest_in_one[level] + 4) {
        return 0;
    }
    return width <= widest_in_one[level] ? 1 : 1U << (width - widest_in_one[level]);
}

static void check_features(const struct rmi_realm_params *params) {
    const struct sim_config *has = &sim_config;
    const bool sve = (params->flags & RMI_REALM_SVE) != 0;
    const bool pmu = (params->flags & RMI_REALM_PMU) != 0;

    fails(params->hash_algo > 1, "hash_valid", INPUT);
    fails(params->num_bps == 0, "num_bps_valid", INPUT);
    fails(params->num_wps == 0, "num_wps_valid", INPUT);
    fails((params->flags & RMI_REALM_LPA2) != 0, "lpa2_supp", INPUT);
    fails(params->s2sz < 32, "s2sz_low", INPUT);
    fails(params->s2sz > 48, "s2sz_high", INPUT);
    fails(sve && !has->sve, "sve_supp", INPUT);
    fails(sve && has->sve && params->sve_vl > has->sve_vl, "sve_vl_supp", INPUT);
    fails(pmu && !has->pmu, "pmu_supp", INPUT);
    fails(pmu && has->pmu && params->pmu_num_ctrs > has->pmu_counters, "pmu_ctrs_supp", INPUT);
    fails(pmu && has->pmu && params->pmu_num_ctrs == 0 && !has->pmu_without_counters,
          "pmu_no_ctrs_supp", INPUT);
    fails(params->num_bps > has->num_bps, "num_bps_supp", INPUT);
    fails(params->num_wps > has->num_wps, "num_wps_supp", INPUT);
}

static void check_root(pa_t rd, const struct rmi_realm_params *params) {
    const uint64_t size = params->rtt_num_start * GRANULE_SIZE;
    bool delegated = true;

    if (fails(size == 0 ||
                  tables_needed(params->s2sz, params->rtt_level_start) != params->rtt_num_start,
              "rtt_num_level", INPUT)) {
        return;
    }
    for (uint64_t offset = 0; offset < size; offset += GRANULE_SIZE) {
        delegated &= kind_of(params->rtt_base + offset) == DELEGATED;
    }
    fails(!is_aligned(params->rtt_base, size), "rtt_align", INPUT);
    fails(rd - params->rtt_base < size, "alias", INPUT);
    fails(!delegated, "rtt_state", INPUT);
}

static bool vmid_in_use(uint16_t vmid) {
    for (size_t i = 0; i < model.count; i++) {
        if (model.kinds[i] == RD && model.granules[i].realm->params->vmid == vmid) {
            return true;
        }
    }
    return false;
}

static void measure_parameters(struct model_realm *realm) {
    const struct rmi_realm_params *params = realm->params;
    const uint64_t image[GRANULE_SIZE / 8] = {
        params->flags,   params->s2sz,         params->sve_vl,   params->num_bps,
        params->num_wps, params->pmu_num_ctrs, params->hash_algo};

    digest(realm, realm->measurements[0], image, sizeof(image));
}

void realm_create(const uint64_t *x) {
    struct rmi_realm_params params;

    need_granule(x[1], DELEGATED, "rd");
    if (!need_host_page(x[2], "params")) {
        return;
    }
    memcpy(&params, memory_at(x[2]), sizeof(params));
    check_features(&params);
    check_root(x[1], &params);
    fails(vmid_in_use(params.vmid), "vmid_valid", INPUT);
    if (refused()) {
        return;
    }

    struct model_realm *realm = calloc(1, sizeof(*realm));
    realm->rd = x[1];
    realm->params = aligned_alloc(GRANULE_SIZE, sizeof(params));
    *realm->params = params;
    granule_become(x[1], RD, realm);
    measure_parameters(realm);

    const int level = (int)params.rtt_level_start;
    for (unsigned table = 0; table < params.rtt_num_start; table++) {
        const ipa_t base = table * size_at(level - 1);
        struct entry *entries =
            table_create(realm, params.rtt_base + table * GRANULE_SIZE, base, level);

        for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
            entries[i].state =
                base + i * size_at(level) < half_of(realm) ? UNASSIGNED : UNASSIGNED_NS;
        }
    }
}

static bool all_assigned(const struct model_realm *realm, ipa_t base, ipa_t top) {
    for (ipa_t ipa = base; ipa < top; ipa += GRANULE_SIZE) {
        const struct entry *entry = model_walk(realm, ipa, 3).entry;

        if (entry->state != ASSIGNED && entry->state != ASSIGNED_NS) {
            return false;
        }
    }
    return true;
}

static bool blocks(bool holds, const char *name, enum aster_refusal cause) {
    return fails_with(holds, name, RMI_ERROR_REALM, cause, 0);
}

static bool sandbox_is_ready(const struct model_realm *realm) {
    return !blocks(realm->tampered, "tampered", ASTER_REFUSED_TAMPERED) &&
           !blocks(!all_assigned(realm, ASTER_LOADER_BASE, ASTER_LOADER_BASE + ASTER_LOADER_SIZE),
                   "no_loader", ASTER_REFUSED_NO_LOADER) &&
           !blocks(!all_assigned(realm, realm->window_base, realm->window_top), "no_window",
                   ASTER_REFUSED_NO_WINDOW) &&
           !blocks(realm->rec_count == 0, "no_rec", ASTER_REFUSED_ENTRY);
}

void realm_activate(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);

    if (realm == NULL || fails(realm->state != NEW, "realm_state", RMI_ERROR_REALM)) {
        return;
    }
    if (realm->sandbox ? sandbox_is_ready(realm)
                       : !blocks((sim_config.policy & ASTER_POLICY_SANDBOX_ONLY) != 0, "policy",
                                 ASTER_REFUSED_NOT_SANDBOX)) {
        occurs(realm->sandbox, "a sandbox is activated");
        realm->state = ACTIVE;
    }
}

void realm_destroy(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);
    bool live = false;

    if (realm == NULL) {
        return;
    }
    for (unsigned i = 0; i < realm->params->rtt_num_start; i++) {
        live |= table_is_live(realm->params->rtt_base + i * GRANULE_SIZE);
    }
    fails(live, "realm_live_rtt", RMI_ERROR_REALM);
    fails(realm->rec_count > 0, "realm_live_rec", RMI_ERROR_REALM);
    if (refused()) {
        return;
    }
    for (unsigned i = 0; i < realm->params->rtt_num_start; i++) {
        table_destroy(realm->params->rtt_base + i * GRANULE_SIZE);
    }
    granule_become(x[1], DELEGATED, NULL);
    free(realm->params);
    free(realm);
}

static bool root_is_empty(const struct model_realm *realm) {
    for (ipa_t ipa = 0; ipa < 2 * half_of(realm); ipa += size_at(realm->params->rtt_level_start)) {
        const struct entry *entry = model_walk(realm, ipa, realm->params->rtt_level_start).entry;

        if (entry->state != UNASSIGNED_NS &&
            (entry->state != UNASSIGNED || entry->ripas != RIPAS_EMPTY)) {
            return false;
        }
    }
    return true;
}

void sandbox_create(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);
    uint64_t body[2 + ASTER_DIGEST_SIZE / 8] = {x[2], x[3]};

    if (realm == NULL || fails(realm->state != NEW, "realm_state", RMI_ERROR_REALM)) {
        return;
    }
    blocks(realm->sandbox, "is_sandbox", ASTER_REFUSED_NOT_EMPTY);
    blocks(realm->rec_index > 0, "had_rec", ASTER_REFUSED_NOT_EMPTY);
    blocks(!root_is_empty(realm), "root_in_use", ASTER_REFUSED_NOT_EMPTY);
    if (refused()) {
        return;
    }
    fails(x[3] == 0, "window_empty", INPUT);
    fails((x[2] | x[3]) % GRANULE_SIZE != 0, "window_align", INPUT);
    fails(x[2] < half_of(realm), "window_protected", INPUT);
    fails((unsigned __int128)x[2] + x[3] > 2 * half_of(realm), "window_bound", INPUT);
    if (refused()) {
        return;
    }
    realm->sandbox = true;
    realm->window_base = x[2];
    realm->window_top = x[2] + x[3];
    memcpy(&body[2], firmware_info()->loader_digest, ASTER_DIGEST_SIZE);
    extend_rim(realm, 0x80, body, sizeof(body));
}

void note_destruction(struct model_realm *realm) {
    realm->tampered |= realm->sandbox && realm->state == NEW;
}
