/* A realm's life: what it may ask for, creation, activation and destruction. */
#include <string.h>

#include "rmm/measure.h"
#include "rmm/rmi/rmi.h"
#include "rmm/rtt.h"
#include "rmm/share.h"

static uint64_t vmids_in_use[(UINT16_MAX + 1) / 64];

static bool vmid_take(uint16_t vmid) {
    const uint64_t bit = BIT(vmid % 64);

    return (__atomic_fetch_or(&vmids_in_use[vmid / 64], bit, __ATOMIC_ACQUIRE) & bit) == 0;
}

static void vmid_release(uint16_t vmid) {
    __atomic_fetch_and(&vmids_in_use[vmid / 64], ~BIT(vmid % 64), __ATOMIC_RELEASE);
}

uint64_t rmi_features(uint64_t index, struct results *out) {
    if (index == 0) {
        out->x1 = (uint64_t)MAX_IPA_WIDTH << RMI_FEATURE_S2SZ |
                  (uint64_t)features.sve << RMI_FEATURE_SVE_EN |
                  (uint64_t)features.sve_vl << RMI_FEATURE_SVE_VL |
                  (uint64_t)features.num_bps << RMI_FEATURE_NUM_BPS |
                  (uint64_t)features.num_wps << RMI_FEATURE_NUM_WPS |
                  (uint64_t)features.pmu << RMI_FEATURE_PMU_EN |
                  (uint64_t)features.pmu_counters << RMI_FEATURE_PMU_NUM_CTRS |
                  BIT(RMI_FEATURE_SHA_256) | BIT(RMI_FEATURE_SHA_512) |
                  (uint64_t)(features.list_registers - 1) << RMI_FEATURE_GICV3_NUM_LRS |
                  (uint64_t)MAX_RECS_ORDER << RMI_FEATURE_MAX_RECS_ORDER;
    }
    return RMI_SUCCESS;
}

static bool params_supported(const struct rmi_realm_params *params) {
    const bool sve_fits = features.sve && params->sve_vl <= features.sve_vl;
    const bool pmu_fits = features.pmu && params->pmu_num_ctrs <= features.pmu_counters &&
                          (params->pmu_num_ctrs > 0 || features.pmu_without_counters);

    return (params->flags & RMI_REALM_LPA2) == 0 &&
           ((params->flags & RMI_REALM_SVE) == 0 || sve_fits) &&
           ((params->flags & RMI_REALM_PMU) == 0 || pmu_fits) && params->s2sz >= MIN_IPA_WIDTH &&
           params->s2sz <= MAX_IPA_WIDTH && params->num_bps <= features.num_bps &&
           params->num_wps <= features.num_wps;
}

/* The root must resolve at least one bit of an IPA, and at most sixteen tables' worth. */
static bool root_fits(const struct rmi_realm_params *params) {
    if (params->rtt_level_start < 0 || params->rtt_level_start >= RMI_RTT_LAST_LEVEL ||
        params->s2sz <= RMI_RTT_SHIFT(params->rtt_level_start)) {
        return false;
    }
    const uint64_t entries = BIT(params->s2sz - RMI_RTT_SHIFT(params->rtt_level_start));
    const uint64_t tables = align_up(entries, RMI_RTT_ENTRIES) / RMI_RTT_ENTRIES;
    return tables <= MAX_ROOT_TABLES && tables == params->rtt_num_start;
}

static bool lock_granules(pa_t rd, const struct rmi_realm_params *params) {
    pa_t granules[1 + MAX_ROOT_TABLES] = {rd};

    for (unsigned i = 0; i < params->rtt_num_start; i++) {
        granules[1 + i] = params->rtt_base + i * GRANULE_SIZE;
    }
    return granule_lock_several(granules, 1 + params->rtt_num_start, GRANULE_DELEGATED);
}

static void realm_init(struct realm *realm, const struct rmi_realm_params *params) {
    realm->root = params->rtt_base;
    realm->root_count = params->rtt_num_start;
    realm->start_level = (int)params->rtt_level_start;
    realm->vmid = params->vmid;
    realm->vttbr = (uint64_t)params->vmid << 48 | params->rtt_base;
    realm->vtcr = VTCR_COMMON | (uint64_t)(2 - realm->start_level) << 6 | (64 - params->s2sz);
    realm->ipa_width = params->s2sz;
    realm->hash_size = params->hash_algo == RMI_HASH_SHA_256 ? SHA256_SIZE : SHA512_SIZE;
    realm->sve = (params->flags & RMI_REALM_SVE) != 0;
    realm->sve_vl = realm->sve ? params->sve_vl : 0;
    realm->pmu = (params->flags & RMI_REALM_PMU) != 0;
    realm->pmu_counters = realm->pmu ? params->pmu_num_ctrs : 0;
    realm->num_bps = params->num_bps;
    realm->num_wps = params->num_wps;
    memcpy(realm->rpv, params->rpv, sizeof(realm->rpv));
}

uint64_t rmi_realm_create(pa_t rd) {
    struct rmi_realm_params *params = phys_to_ptr(mailbox());

    if (params->hash_algo > RMI_HASH_SHA_512 || params->num_bps == 0 || params->num_wps == 0) {
        return refuse(RMI_ERROR_INPUT, "params_valid");
    }
    if (!params_supported(params)) {
        return refuse(RMI_ERROR_INPUT, "params_supp");
    }
    if (!root_fits(params)) {
        return refuse(RMI_ERROR_INPUT, "rtt_num_level");
    }
    if (!is_aligned(params->rtt_base, params->rtt_num_start * GRANULE_SIZE)) {
        return refuse(RMI_ERROR_INPUT, "rtt_align");
    }
    if (!lock_granules(rd, params)) {
        return refuse(RMI_ERROR_INPUT, "rd_or_rtt");
    }
    if (!vmid_take(params->vmid)) {
        return refuse(RMI_ERROR_INPUT, "vmid_valid");
    }

    struct realm *realm = phys_to_ptr(rd);
    granule_zero(rd);
    realm->rd = rd;
    realm_init(realm, params);
    measure_realm(realm, params);
    for (unsigned i = 0; i < realm->root_count; i++) {
        granule_zero(realm->root + i * GRANULE_SIZE);
        granule_set(realm->root + i * GRANULE_SIZE, GRANULE_RTT, 0);
    }
    dsb(ish); /* for the table walker */
    granule_set(rd, GRANULE_RD, 0);
    return RMI_SUCCESS;
}

uint64_t rmi_realm_activate(struct realm *realm, struct results *out) {
    if (realm->state != REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_state");
    }
    const uint64_t status = sandbox_check_activation(realm, out);
    if (status == RMI_SUCCESS) {
        realm->state = REALM_ACTIVE;
    }
    return status;
}

uint64_t rmi_realm_destroy(struct realm *realm) {
    const pa_t root_top = realm->root + realm->root_count * GRANULE_SIZE;
    bool live = realm->rec_count > 0;

    for (pa_t table = realm->root; !live && table < root_top; table += GRANULE_SIZE) {
        live = rtt_is_live(table);
    }
    if (live) {
        return refuse(RMI_ERROR_REALM, "realm_live");
    }

    /* With no REC left nothing walks these tables, so what is invalidated stays so. */
    rtt_invalidate_all(realm);
    for (pa_t table = realm->root; table < root_top; table += GRANULE_SIZE) {
        share_end_table(table, realm->start_level);
    }
    for (pa_t table = realm->root; table < root_top; table += GRANULE_SIZE) {
        granule_set(table, GRANULE_DELEGATED, 0);
    }
    vmid_release(realm->vmid);
    granule_set(realm->rd, GRANULE_DELEGATED, 0);
    return RMI_SUCCESS;
}
