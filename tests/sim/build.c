/* Steps of many calls: the things that random calls alone would hardly ever put together. */
#include <string.h>

#include "tests/sim/harness.h"

#define BLOCK_BASE (sim_config.ram_top - BLOCK)

static bool contains(const pa_t *list, unsigned count, pa_t pa) {
    for (unsigned i = 0; i < count; i++) {
        if (list[i] == pa) {
            return true;
        }
    }
    return false;
}

/* No granule goes to the realm world blank, so a wipe that is missing will show. */
static void delegate(pa_t pa) {
    const uint64_t word = noise();

    if (kind_of(pa) == UNDELEGATED) {
        host_write(pa + noise() % 512 * sizeof(word), &word, sizeof(word));
        CALL(RMI_GRANULE_DELEGATE, pa);
    }
}

/* Distinct DELEGATED granules, by preference ones that have had a life already. */
void take_granules(pa_t *granules, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        granules[i] = pick_granule(DELEGATED);
        if (granules[i] == 0 || contains(granules, i, granules[i])) {
            granules[i] = pick_host_page();
            delegate(granules[i]);
        }
    }
}

pa_t take_granule(void) {
    pa_t pa;

    take_granules(&pa, 1);
    return pa;
}

void make_tables(const struct model_realm *realm, ipa_t ipa, int level) {
    for (int at = model_walk(realm, ipa, 3).level; at < level; at++) {
        CALL(RMI_RTT_CREATE, realm->rd, take_granule(), align_down(ipa, size_at(at)), at + 1);
    }
}

static pa_t write_page(const void *contents) {
    const pa_t page = pick_host_page();

    host_write(page, contents, GRANULE_SIZE);
    return page;
}

static void spoil_realm(struct rmi_realm_params *params, pa_t rd) {
    uint8_t *const bytes[] = {&params->sve_vl, &params->num_bps, &params->num_wps,
                              &params->pmu_num_ctrs, &params->hash_algo};
    const unsigned limits[] = {sim_config.sve_vl, sim_config.num_bps, sim_config.num_wps,
                               sim_config.pmu_counters, 1};
    const uint64_t which = choose(ARRAY_SIZE(bytes));

    switch (choose(12)) {
    case 0:
        params->flags |= BIT(choose(3));
        break;
    case 1:
        params->s2sz =
            (uint8_t)ONE_OF(0, 31, 31, 49, 52, 255, params->s2sz + 1U, params->s2sz - 8U);
        break;
    case 2:
        params->rtt_level_start = (int64_t)spoil('l', (uint64_t)params->rtt_level_start, NULL);
        break;
    case 3:
        params->rtt_num_start = (uint32_t)ONE_OF(0, 2, 32, UINT32_MAX);
        break;
    case 4:
        params->rtt_base = one_in(3) ? rd : spoil('g', params->rtt_base, NULL);
        break;
    case 5:
        params->rtt_base += GRANULE_SIZE;
        delegate(params->rtt_base + (params->rtt_num_start - 1) * GRANULE_SIZE);
        break;
    case 6: /* a shape that the architecture has and the firmware does not offer */
        params->s2sz =
            params->rtt_num_start == 1 ? 31 : 48 + (uint8_t)__builtin_ctz(params->rtt_num_start);
        params->rtt_level_start = params->rtt_num_start == 1 ? 1 : 0;
        break;
    default:
        *bytes[which] = (uint8_t)(one_in(2) ? 0 : limits[which] + 1);
        params->flags |= which == 0 ? RMI_REALM_SVE : which == 3 ? RMI_REALM_PMU : 0;
    }
}

void prepare_realm(uint64_t *x, bool flawed) {
    static const uint8_t shapes[][3] = {{33, 1, 1}, {32, 1, 1}, {39, 1, 1}, {40, 0, 1},
                                        {48, 0, 1}, {33, 1, 1}, {40, 1, 2}, {32, 2, 4},
                                        {32, 2, 4}, {41, 1, 4}, {34, 2, 16}};
    const uint8_t *shape = shapes[choose(ARRAY_SIZE(shapes))];
    const bool pmu = sim_config.pmu && one_in(2);
    struct rmi_realm_params params;

    /* What is not a field must not be measured. */
    memset(&params, (uint8_t)noise(), sizeof(params));
    params.flags = (sim_config.sve && one_in(2) ? RMI_REALM_SVE : 0) | (pmu ? RMI_REALM_PMU : 0);
    params.s2sz = shape[0];
    params.sve_vl = (uint8_t)choose(sim_config.sve_vl + 1);
    params.num_bps = (uint8_t)(1 + choose(sim_config.num_bps));
    params.num_wps = (uint8_t)(1 + choose(sim_config.num_wps));
    params.pmu_num_ctrs =
        (uint8_t)(pmu ? sim_config.pmu_counters - choose(sim_config.pmu_counters) : 0);
    params.hash_algo = one_in(3);
    params.vmid = (uint16_t)ONE_OF(0, 1, 2, 3, 4, 5, 63, 64, 0x100, 0x101, 0xFFFE, 0xFFFF);
    params.rtt_level_start = shape[1];
    params.rtt_num_start = shape[2];
    params.rtt_base = align_down(pick_host_page(), shape[2] * GRANULE_SIZE);
    for (unsigned i = 0; i < shape[2]; i++) {
        delegate(params.rtt_base + i * GRANULE_SIZE);
    }
    x[1] = pick_host_page();
    delegate(x[1]);
    if (flawed) {
        spoil_realm(&params, x[1]);
    }
    x[2] = write_page(&params);
}

static void spoil_rec(struct rmi_rec_params *params, pa_t rec) {
    pa_t *aux = &params->aux[choose(model.aux_count)];

    switch (choose(6)) {
    case 0:
        params->flags ^= RMI_REC_RUNNABLE;
        break;
    case 1:
        params->pc += 4;
        break;
    case 2:
        params->mpidr ^= ONE_OF(1, 0x10, 0x100, BIT(24), BIT(32));
        break;
    case 3:
        params->num_aux = spoil('n', params->num_aux, NULL);
        break;
    case 4:
        *aux = ONE_OF(rec, params->aux[0]);
        break;
    default:
        *aux = spoil('g', *aux, NULL);
    }
}

void prepare_rec(uint64_t *x, const struct model_realm *realm, bool flawed) {
    struct rmi_rec_params params;
    pa_t granules[1 + RMI_MAX_AUX] = {0};

    take_granules(granules, 1 + (unsigned)model.aux_count);
    memset(&params, (uint8_t)noise(), sizeof(params));
    params.flags = realm->rec_index == 0 || (!realm->sandbox && one_in(3));
    params.mpidr = realm->rec_index % 16 | realm->rec_index / 16 << 8;
    params.pc = realm->sandbox ? ASTER_LOADER_BASE : noise();
    params.num_aux = model.aux_count;
    memcpy(params.aux, &granules[1], model.aux_count * sizeof(pa_t));
    if (flawed) {
        spoil_rec(&params, granules[0]);
    }
    x[1] = realm->rd;
    x[2] = granules[0];
    x[3] = write_page(&params);
}

void prepare_window(uint64_t *x, const struct model_realm *realm) {
    x[1] = realm->rd;
    x[3] = ONE_OF(4, 4, 4, 1, 2, 4, 4, 512) * GRANULE_SIZE;
    x[2] = one_in(4) ? 2 * half_of(realm) - x[3] : half_of(realm) + BLOCK;
}

struct model_realm *create_realm(void) {
    uint64_t x[7] = {RMI_REALM_CREATE};

    prepare_realm(x, false);
    return host_call(x) == RMI_SUCCESS ? granule_at(x[1])->realm : NULL;
}

static pa_t add_rec(const struct model_realm *realm) {
    uint64_t x[7] = {RMI_REC_CREATE};

    prepare_rec(x, realm, false);
    host_call(x);
    return x[2];
}

/* Neighbours where that is possible, as locks of neighbours are made together. */
static void map_pages(const struct model_realm *realm, ipa_t base, ipa_t top) {
    pa_t pa = pick_host_page();

    for (ipa_t ipa = base; ipa < top; ipa += GRANULE_SIZE, pa += GRANULE_SIZE) {
        const uint64_t access = realm->sandbox ? 3 : ONE_OF(3, 3, 1, 2, 0);

        make_tables(realm, ipa, 3);
        pa = kind_of(pa) == UNDELEGATED && granule_at(pa)->mappings == 0 ? pa : pick_host_page();
        CALL(RMI_RTT_MAP_UNPROTECTED, realm->rd, ipa, 3, pa | access << 6 | 6 << 2);
    }
}

enum flaw {
    NO_FLAW,
    LACKS_LOADER_PAGE,
    LACKS_WINDOW_PAGE,
    LACKS_REC,
    REPLACED_PAGE,
    FLAWS
};

static void make_sandbox(const struct model_realm *realm, enum flaw flaw) {
    uint64_t x[7] = {RMI_SANDBOX_CREATE};

    prepare_window(x, realm);
    host_call(x);
    make_tables(realm, ASTER_LOADER_BASE, 3);
    for (uint64_t at = flaw == LACKS_LOADER_PAGE ? GRANULE_SIZE : 0; at < ASTER_LOADER_SIZE;
         at += GRANULE_SIZE) {
        CALL(RMI_LOADER_CREATE, realm->rd, take_granule(), ASTER_LOADER_BASE + at);
    }
    if (x[3] == BLOCK) {
        make_tables(realm, x[2], 2);
        CALL(RMI_RTT_MAP_UNPROTECTED, realm->rd, x[2], 2, BLOCK_BASE | RMI_DESC_RAM);
    } else {
        map_pages(realm, x[2], x[2] + x[3] - (flaw == LACKS_WINDOW_PAGE ? GRANULE_SIZE : 0));
    }
}

void build_realm(void) {
    const struct model_realm *realm = create_realm();
    const bool sandbox = one_in(2) || (sim_config.policy & ASTER_POLICY_SANDBOX_ONLY) != 0;
    const enum flaw flaw = one_in(3) ? choose(FLAWS) : NO_FLAW;

    if (realm == NULL) {
        return;
    }
    if (sandbox) {
        make_sandbox(realm, flaw);
    } else {
        map_pages(realm, half_of(realm), half_of(realm) + 3 * GRANULE_SIZE);
    }
    make_tables(realm, 0, 3);
    CALL(RMI_RTT_INIT_RIPAS, realm->rd, 0, 5 * GRANULE_SIZE);
    for (ipa_t ipa = 0; ipa < 3 * GRANULE_SIZE; ipa += GRANULE_SIZE) {
        CALL(RMI_DATA_CREATE, realm->rd, take_granule(), ipa, pick_host_page(),
             RMI_MEASURE_CONTENT);
    }
    if (flaw == REPLACED_PAGE) {
        CALL(RMI_DATA_DESTROY, realm->rd, 0);
        CALL(RMI_DATA_CREATE_UNKNOWN, realm->rd, take_granule(), 0);
    }
    for (uint64_t count = flaw == LACKS_REC ? 0 : 1 + choose(3); count > 0; count--) {
        add_rec(realm);
    }
    CALL(RMI_REALM_ACTIVATE, realm->rd);
}

static void activate_and_run(const struct model_realm *realm) {
    const pa_t rec = add_rec(realm);

    CALL(RMI_REALM_ACTIVATE, realm->rd);
    for (unsigned i = 0; i < 32 && kind_of(rec) == REC; i++) {
        uint64_t x[7] = {RMI_REC_ENTER};

        prepare_entry(x, granule_at(rec)->rec, false);
        host_call(x);
    }
}

/* A realm with a whole block of private memory, folded. */
void build_block(void) {
    for (pa_t pa = BLOCK_BASE; pa < BLOCK_BASE + BLOCK; pa += GRANULE_SIZE) {
        delegate(pa);
    }
    const struct model_realm *realm = create_realm();
    if (realm == NULL) {
        return;
    }
    for (int level = (int)realm->params->rtt_level_start; level < 3; level++) {
        const pa_t table = pick_host_page(); /* not take_granule, which would break up the block */
        delegate(table);
        CALL(RMI_RTT_CREATE, realm->rd, table, 0, level + 1);
    }
    CALL(RMI_RTT_INIT_RIPAS, realm->rd, 0, BLOCK);
    for (ipa_t ipa = 0; ipa < BLOCK; ipa += GRANULE_SIZE) {
        CALL(RMI_DATA_CREATE_UNKNOWN, realm->rd, BLOCK_BASE + ipa, ipa);
    }
    CALL(RMI_RTT_FOLD, realm->rd, 0, 3);
    activate_and_run(realm);
}

/* A realm with a block of the host's in its root. No table's destruction cleans its TLBs for it. */
void build_flat(void) {
    const struct model_realm *realm = create_realm();

    while (realm != NULL && realm->params->rtt_level_start != 2) {
        tear_down_realm(realm);
        realm = create_realm();
    }
    if (realm != NULL) {
        CALL(RMI_RTT_MAP_UNPROTECTED, realm->rd, half_of(realm), 2, BLOCK_BASE | RMI_DESC_RAM);
        activate_and_run(realm);
    }
}

/* A realm that asks for more RECs than it may have. */
void build_crowd(void) {
    const struct model_realm *realm = create_realm();

    for (unsigned i = 0; realm != NULL && i < 257; i++) {
        add_rec(realm);
    }
}

static void must(uint64_t status) {
    if (status != RMI_SUCCESS) {
        sim_fail("the host cannot take its memory back");
    }
}

static void destroy_data(const struct model_realm *realm, pa_t pa) {
    const ipa_t ipa = granule_at(pa)->ipa;

    require_contents(pa);
    make_tables(realm, ipa, 3);
    must(CALL(RMI_DATA_DESTROY, realm->rd, ipa));
}

/* Unprotected mappings are left for their tables to take along. */
void tear_down_realm(const struct model_realm *realm) {
    const pa_t rd = realm->rd;

    if (one_in(2) && CALL(RMI_REALM_DESTROY, rd) == RMI_SUCCESS) {
        return;
    }
    for (size_t i = 0; i < model.count; i++) {
        if (model.kinds[i] == REC && model.granules[i].realm == realm) {
            must(CALL(RMI_REC_DESTROY, address_of(i)));
        } else if (model.kinds[i] == DATA && model.granules[i].realm == realm) {
            destroy_data(realm, address_of(i));
        }
    }
    for (int level = 3; level > realm->params->rtt_level_start; level--) {
        for (size_t i = 0; i < model.count; i++) {
            const struct granule *table = &model.granules[i];

            if (model.kinds[i] == RTT && table->realm == realm && table->level == level) {
                must(CALL(RMI_RTT_DESTROY, realm->rd, table->ipa, level));
            }
        }
    }
    must(CALL(RMI_REALM_DESTROY, realm->rd));
}

void tear_down(void) {
    for (size_t i = 0; i < model.count; i++) {
        if (model.kinds[i] == RD) {
            tear_down_realm(model.granules[i].realm);
        }
    }
    for (size_t i = 0; i < model.count; i++) {
        if (model.kinds[i] == DELEGATED) {
            must(CALL(RMI_GRANULE_UNDELEGATE, address_of(i)));
        }
    }
}
