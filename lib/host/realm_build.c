/* Makes a realm and gives it memory, RECs and devices. */
#include <string.h>

#include "lib/host/realm_internal.h"

#define DEFAULT_IPA_BITS 33
#define MAX_ROOT_BITS 4 /* up to 16 tables side by side */
#define VMIDS 4096

static atomic_bool vmid_taken[VMIDS];

static uint16_t vmid_alloc(void) {
    for (unsigned vmid = 0; vmid < VMIDS; vmid++) {
        if (!vmid_taken[vmid] && !atomic_exchange(&vmid_taken[vmid], true)) {
            return (uint16_t)vmid;
        }
    }
    return VMID_NONE;
}

void vmid_free(uint16_t vmid) {
    if (vmid != VMID_NONE) {
        vmid_taken[vmid] = false;
    }
}

pa_t granule_alloc(void) {
    const pa_t granule = pages_alloc_dirty(1, GRANULE_SIZE);

    /* A refusal means that a page was freed while delegated or shared. */
    CHECK(granule == 0 || rmi_granule_delegate(granule) == RMI_SUCCESS);
    return granule;
}

void granule_free(pa_t granule) {
    CHECK(rmi_granule_undelegate(granule) == RMI_SUCCESS);
    pages_free(granule, 1);
}

uint64_t realm_fail(struct realm *realm, uint32_t fid, uint64_t code, uint64_t x1) {
    realm->failure.fid = fid;
    realm->failure.code = code;
    realm->failure.x1 = x1;
    return code;
}

uint64_t realm_call(struct realm *realm, struct smc_registers call) {
    const uint32_t fid = (uint32_t)call.x[0];

    smc_call(&call);
    return call.x[0] == RMI_SUCCESS ? RMI_SUCCESS : realm_fail(realm, fid, call.x[0], call.x[1]);
}

static void fill_parameters(struct rmi_realm_params *params, const struct realm_config *config) {
    params->flags = config->flags;
    params->s2sz = config->s2sz != 0 ? config->s2sz : DEFAULT_IPA_BITS;
    params->sve_vl = config->sve_vl;
    params->num_bps = config->num_bps != 0 ? config->num_bps : 1;
    params->num_wps = config->num_wps != 0 ? config->num_wps : 1;
    params->pmu_num_ctrs = config->pmu_num_ctrs;
    params->hash_algo = config->hash_algo;
    memcpy(params->rpv, config->rpv, sizeof(params->rpv));

    int level = config->start_level;
    if (level == 0 && params->s2sz <= RMI_RTT_SHIFT(0) + MAX_ROOT_BITS) {
        level = 1;
    }
    const int extra_bits = params->s2sz - RMI_RTT_SHIFT(level - 1);
    params->rtt_level_start = level;
    params->rtt_num_start = extra_bits > 0 && extra_bits <= MAX_ROOT_BITS ? 1U << extra_bits : 1;
}

static void undo_create(struct realm *realm, pa_t rd) {
    for (unsigned i = 0; realm->root != 0 && i < realm->root_count; i++) {
        granule_free(realm->root + i * GRANULE_SIZE);
    }
    if (rd != 0) {
        granule_free(rd);
    }
    vmid_free(realm->vmid);
    realm->root = 0;
}

uint64_t realm_create(struct realm *realm, const struct realm_config *config) {
    static const struct realm_config defaults;
    struct rmi_realm_params params = {0};

    fill_parameters(&params, config != NULL ? config : &defaults);
    *realm = (struct realm){
        .root = pages_alloc_dirty(params.rtt_num_start, params.rtt_num_start * GRANULE_SIZE),
        .root_count = params.rtt_num_start,
        .start_level = (int)params.rtt_level_start,
        .vmid = vmid_alloc(),
        .shared_bit = BIT((params.s2sz - 1U) % 64),
    };
    for (unsigned i = 0; realm->root != 0 && i < realm->root_count; i++) {
        CHECK(rmi_granule_delegate(realm->root + i * GRANULE_SIZE) == RMI_SUCCESS);
    }
    params.rtt_base = realm->root;
    params.vmid = realm->vmid;

    const pa_t rd = granule_alloc();
    const uint64_t code = rd == 0 || realm->root == 0 || realm->vmid == VMID_NONE
                              ? realm_fail(realm, RMI_REALM_CREATE, REALM_NO_MEMORY, 0)
                              : REALM_CALL(realm, RMI_REALM_CREATE, rd, (pa_t)&params);
    if (code != RMI_SUCCESS) {
        undo_create(realm, rd);
        return code;
    }
    realm->rd = rd;
    return RMI_SUCCESS;
}

uint64_t realm_add_table(struct realm *realm, ipa_t ipa, int level) {
    const pa_t table = granule_alloc();

    if (table == 0) {
        return realm_fail(realm, RMI_RTT_CREATE, REALM_NO_MEMORY, 0);
    }
    const uint64_t code = REALM_CALL(realm, RMI_RTT_CREATE, realm->rd, table,
                                     align_down(ipa, RMI_RTT_SIZE(level - 1)), (uint64_t)level);
    if (code != RMI_SUCCESS) {
        granule_free(table);
    }
    return code == RMI_CODE(RMI_ERROR_RTT, level - 1) ? RMI_SUCCESS : code;
}

uint64_t realm_add_tables(struct realm *realm, ipa_t ipa, int level) {
    struct rmi_rtt_entry entry;
    uint64_t code =
        rmi_rtt_read_entry(realm->rd, align_down(ipa, RMI_RTT_SIZE(level)), level, &entry);

    if (code != RMI_SUCCESS) {
        return realm_fail(realm, RMI_RTT_READ_ENTRY, code, 0);
    }
    for (int next = (int)entry.level + 1; code == RMI_SUCCESS && next <= level; next++) {
        code = realm_add_table(realm, ipa, next);
    }
    return code;
}

/* Makes a call that walks to `ipa` at the last level, creating tables until it gets there. */
static uint64_t call_with_tables(struct realm *realm, ipa_t ipa, struct smc_registers call) {
    uint64_t code = realm_call(realm, call);

    while (needs_table(code)) {
        code = realm_add_table(realm, ipa, (int)RMI_INDEX(code) + 1);
        if (code != RMI_SUCCESS) {
            return code;
        }
        code = realm_call(realm, call);
    }
    return code;
}

uint64_t realm_add_ram(struct realm *realm, ipa_t base, uint64_t size) {
    const uint64_t block = RMI_RTT_SIZE(2);
    const ipa_t top = base + size;

    realm->ram_base = realm->ram_top == 0 ? base : min_u64(realm->ram_base, base);
    realm->ram_top = top > realm->ram_top ? top : realm->ram_top;
    while (base < top) {
        const bool whole_block = is_aligned(base, block) && top - base >= block;
        uint64_t code = realm_add_tables(realm, base, whole_block ? 2 : 3);

        if (code != RMI_SUCCESS) {
            return code;
        }
        code = rmi_rtt_init_ripas(realm->rd, base, top, &base);
        if (code != RMI_SUCCESS) {
            return realm_fail(realm, RMI_RTT_INIT_RIPAS, code, base);
        }
    }
    return RMI_SUCCESS;
}

static uint64_t give_page(struct realm *realm, uint32_t fid, ipa_t ipa, pa_t source,
                          uint64_t flags) {
    const pa_t data = granule_alloc();

    if (data == 0) {
        return realm_fail(realm, fid, REALM_NO_MEMORY, 0);
    }
    const uint64_t code = call_with_tables(
        realm, ipa, (struct smc_registers){{fid, realm->rd, data, ipa, source, flags}});
    if (code != RMI_SUCCESS) {
        granule_free(data);
    }
    return code;
}

uint64_t realm_add_page(struct realm *realm, uint32_t fid, ipa_t ipa) {
    return give_page(realm, fid, ipa, 0, 0);
}

uint64_t realm_load(struct realm *realm, ipa_t base, const void *data, uint64_t size) {
    _Alignas(GRANULE_SIZE) uint8_t copy[GRANULE_SIZE];
    uint64_t code = RMI_SUCCESS;

    for (uint64_t done = 0; code == RMI_SUCCESS && done < size; done += GRANULE_SIZE) {
        const uint8_t *source = (const uint8_t *)data + done;
        const uint64_t length = min_u64(size - done, GRANULE_SIZE);

        if (length < GRANULE_SIZE || !is_aligned((pa_t)source, GRANULE_SIZE)) {
            memset(copy, 0, sizeof(copy));
            source = memcpy(copy, source, length);
        }
        code = give_page(realm, RMI_DATA_CREATE, base + done, (pa_t)source, RMI_MEASURE_CONTENT);
    }
    return code;
}

uint64_t realm_share(struct realm *realm, ipa_t base, pa_t memory, uint64_t size) {
    uint64_t code = RMI_SUCCESS;

    for (uint64_t done = 0; code == RMI_SUCCESS && done < size; done += GRANULE_SIZE) {
        const struct smc_registers call = {{RMI_RTT_MAP_UNPROTECTED, realm->rd, base + done,
                                            RMI_RTT_LAST_LEVEL, (memory + done) | RMI_DESC_RAM}};
        code = call_with_tables(realm, base + done, call);
    }
    return code;
}

uint64_t realm_unshare(struct realm *realm, ipa_t base, uint64_t size) {
    uint64_t code = RMI_SUCCESS;

    for (uint64_t done = 0; code == RMI_SUCCESS && done < size; done += GRANULE_SIZE) {
        code = REALM_CALL(realm, RMI_RTT_UNMAP_UNPROTECTED, realm->rd, base + done,
                          RMI_RTT_LAST_LEVEL);
    }
    return code;
}

uint64_t realm_add_window(struct realm *realm, ipa_t base, uint64_t size, bool map_now) {
    CHECK(realm->window == NULL);
    const pa_t memory = pages_alloc(pages_for(size));

    if (memory == 0) {
        return realm_fail(realm, RMI_RTT_MAP_UNPROTECTED, REALM_NO_MEMORY, 0);
    }
    realm->window = (uint8_t *)memory;
    realm->window_base = base;
    realm->window_size = size;
    return map_now ? realm_share(realm, base, memory, size) : RMI_SUCCESS;
}

void *realm_window_pointer(const struct realm *realm, ipa_t address, uint64_t size) {
    const uint64_t offset = (address | realm->shared_bit) - realm->window_base;

    return check_range(offset, size, 0, realm->window_size) ? realm->window + offset : NULL;
}

static bool rec_alloc(struct rec *rec, uint64_t aux_count) {
    rec->granule = granule_alloc();
    rec->run = (struct rmi_rec_run *)pages_alloc(1);
    for (; rec->aux_count < aux_count; rec->aux_count++) {
        rec->aux[rec->aux_count] = granule_alloc();
        if (rec->aux[rec->aux_count] == 0) {
            return false;
        }
    }
    return rec->granule != 0 && rec->run != NULL;
}

uint64_t realm_add_rec(struct realm *realm, ipa_t pc, const uint64_t *gprs, bool runnable) {
    struct rmi_rec_params params = {.flags = runnable, .mpidr = realm->rec_count, .pc = pc};

    if (realm->rec_count == REALM_MAX_RECS) {
        return realm_fail(realm, RMI_REC_CREATE, REALM_NO_MEMORY, 0);
    }
    uint64_t code = rmi_rec_aux_count(realm->rd, &params.num_aux);
    if (code != RMI_SUCCESS) {
        return realm_fail(realm, RMI_REC_AUX_COUNT, code, 0);
    }
    CHECK(params.num_aux <= RMI_MAX_AUX);

    struct rec *rec = &realm->recs[realm->rec_count];
    *rec = (struct rec){.realm = realm, .index = realm->rec_count, .runnable = runnable};
    if (!rec_alloc(rec, params.num_aux)) {
        rec_free(rec);
        return realm_fail(realm, RMI_REC_CREATE, REALM_NO_MEMORY, 0);
    }
    memcpy(params.aux, rec->aux, sizeof(params.aux));
    if (gprs != NULL) {
        memcpy(params.gprs, gprs, sizeof(params.gprs));
    }
    code = REALM_CALL(realm, RMI_REC_CREATE, realm->rd, rec->granule, (pa_t)&params);
    if (code != RMI_SUCCESS) {
        rec_free(rec);
        return code;
    }
    realm->rec_count++;
    return RMI_SUCCESS;
}

void realm_add_device(struct realm *realm, struct realm_device *device) {
    device->realm = realm;
    device->next = realm->devices;
    realm->devices = device;
}

uint64_t realm_activate(struct realm *realm) {
    return REALM_CALL(realm, RMI_REALM_ACTIVATE, realm->rd);
}
