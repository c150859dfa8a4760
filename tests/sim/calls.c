/* Chooses the host's next call: good arguments, and then often one of them spoiled. */
#include <string.h>

#include "tests/sim/harness.h"

#define MOST_REALMS 5

/* Each fills in the arguments. X1 starts as the realm's RD, and `flawed` asks for a bad page. */
struct plan {
    uint64_t x[7];
    const struct model_realm *realm;
    bool flawed;
};

static bool is_new(const struct model_realm *realm) {
    return realm->state == NEW;
}

static bool is_new_sandbox(const struct model_realm *realm) {
    return realm->state == NEW && realm->sandbox;
}

static bool is_bare(const struct model_realm *realm) {
    return realm->state == NEW && !realm->sandbox &&
           model_walk(realm, 0, 3).level == realm->params->rtt_level_start;
}

static bool is_running(const struct model_rec *rec) {
    return rec->running;
}

static bool can_run(const struct model_rec *rec) {
    return rec->runnable && !rec->running && rec->realm->state == ACTIVE && rec->psci_pending == 0;
}

static bool awaits_psci(const struct model_rec *rec) {
    return rec->psci_pending != 0;
}

static bool awaits_ripas(const struct model_rec *rec) {
    return rec->ripas_addr != rec->ripas_top;
}

static const struct model_rec *some_rec(bool (*wanted)(const struct model_rec *rec)) {
    const struct model_rec *rec = one_in(8) ? NULL : pick_rec(one_in(8) ? is_running : wanted);

    return rec != NULL ? rec : pick_rec(NULL);
}

static void rd_only(struct plan *plan) {
    (void)plan;
}

static void version(struct plan *plan) {
    plan->x[1] = plan->x[0] == RMI_FEATURES ? 0 : 0x10000;
}

static void unknown(struct plan *plan) {
    plan->x[0] =
        ONE_OF(0xC4000156, 0xC4000160, 0xC4000163, 0xC400016A, 0xC400018E, 0xC7000103, 0xC7000177);
}

/* Often the page through which a running REC will exit. */
static void host_page(struct plan *plan) {
    const struct model_rec *running = pick_rec(is_running);

    plan->x[1] = running != NULL ? running->run
                 : one_in(4)     ? pick_granule(UNDELEGATED)
                                 : pick_host_page();
    if (plan->realm != NULL && one_in(4)) {
        plan->x[1] = model_walk(plan->realm, pick_unprotected(plan->realm), 3).entry->address;
    }
}

static void delegated(struct plan *plan) {
    plan->x[1] = pick_granule(DELEGATED);
}

static void new_realm(struct plan *plan) {
    prepare_realm(plan->x, plan->flawed || one_in(2));
}

static void new_rec(struct plan *plan) {
    prepare_rec(plan->x, plan->realm, plan->flawed || one_in(3));
}

static void old_rec(struct plan *plan) {
    const struct model_rec *rec = some_rec(is_running);

    plan->x[1] = rec != NULL ? rec->pa : 0;
}

static void entry(struct plan *plan) {
    const struct model_rec *rec = some_rec(can_run);

    if (rec != NULL) {
        prepare_entry(plan->x, rec, plan->flawed);
    }
}

static void psci(struct plan *plan) {
    const struct model_rec *rec = some_rec(awaits_psci);

    plan->x[1] = rec != NULL ? rec->pa : 0;
    plan->x[2] = pick_granule(REC);
    plan->x[3] = one_in(4) ? PSCI_DENIED : PSCI_SUCCESS;
    for (size_t i = 0; rec != NULL && !plan->flawed && i < model.count; i++) {
        if (model.kinds[i] == REC && model.granules[i].realm == rec->realm &&
            model.granules[i].rec->mpidr == rec->psci_arguments[0]) {
            plan->x[2] = address_of(i);
        }
    }
}

static void window(struct plan *plan) {
    prepare_window(plan->x, plan->realm);
}

static void new_data(struct plan *plan) {
    const bool loader = plan->x[0] == RMI_LOADER_CREATE;

    plan->x[3] =
        loader ? ASTER_LOADER_BASE + choose(4) * GRANULE_SIZE : pick_protected(plan->realm);
    if (!one_in(6)) {
        make_tables(plan->realm, plan->x[3], 3);
    }
    plan->x[2] = take_granule();
    plan->x[4] = pick_host_page();
    plan->x[5] = !one_in(4);
}

static void old_data(struct plan *plan) {
    const struct model_rec *rec = pick_rec(NULL);

    plan->x[2] = pick_protected(plan->realm);
    if (rec != NULL && rec->host_call_pending) {
        plan->x[1] = rec->realm->rd;
        plan->x[2] = align_down(rec->host_call, GRANULE_SIZE);
    }
}

static ipa_t pick_ipa(const struct model_realm *realm) {
    return one_in(2) ? pick_unprotected(realm) : pick_protected(realm);
}

static void new_table(struct plan *plan) {
    const ipa_t ipa = pick_ipa(plan->realm);
    const int parent = model_walk(plan->realm, ipa, 2).level;

    plan->x[2] = take_granule();
    plan->x[3] = align_down(ipa, size_at(parent));
    plan->x[4] = (uint64_t)parent + 1;
}

static void old_table(struct plan *plan) {
    const ipa_t ipa = pick_ipa(plan->realm);
    const int deepest = model_walk(plan->realm, ipa, 3).level;
    const int level = deepest > plan->realm->params->rtt_level_start ? deepest : deepest + 1;

    plan->x[2] = align_down(ipa, size_at(level - 1));
    plan->x[3] = (uint64_t)level;
}

static void any_entry(struct plan *plan) {
    plan->x[3] = 3 - choose(4 - (uint64_t)plan->realm->params->rtt_level_start);
    plan->x[2] = align_down(pick_ipa(plan->realm), size_at((int)plan->x[3]));
}

static void old_mapping(struct plan *plan) {
    const struct place place = model_walk(plan->realm, pick_unprotected(plan->realm), 3);

    plan->x[2] = place.base;
    plan->x[3] = (uint64_t)place.level;
}

/* Often of a page that some realm has mapped already. */
static void new_mapping(struct plan *plan) {
    const struct model_realm *other = pick_realm(NULL);
    const struct entry *mapped = model_walk(other, pick_unprotected(other), 3).entry;
    const int level = one_in(4) ? 2 : 3;
    const uint64_t attributes = !one_in(plan->realm->sandbox ? 5 : 2)
                                    ? RMI_DESC_RAM
                                    : choose(4) << 6 | ONE_OF(0, 1, 5, 7) << 2;

    plan->x[2] = align_down(pick_unprotected(plan->realm), size_at(level));
    plan->x[3] = (uint64_t)level;
    plan->x[4] = mapped->state == ASSIGNED_NS ? mapped->address : 0;
    if (!one_in(6)) {
        make_tables(plan->realm, plan->x[2], level);
    }
    if (level == 2) {
        plan->x[4] = sim_config.ram_top - BLOCK;
    } else if (plan->x[4] == 0) {
        plan->x[4] = pick_host_page();
    }
    plan->x[4] |= attributes;
}

static void first_ripas(struct plan *plan) {
    const struct place place = model_walk(plan->realm, pick_protected(plan->realm), 3);

    plan->x[2] = place.base;
    plan->x[3] =
        min_u64(place.base + ONE_OF(1, 2, 3, 600) * size_at(place.level), half_of(plan->realm));
    plan->x[3] = one_in(8) ? place.base + GRANULE_SIZE : plan->x[3];
}

static void later_ripas(struct plan *plan) {
    const struct model_rec *rec = some_rec(awaits_ripas);

    if (rec != NULL) {
        if (one_in(2) && awaits_ripas(rec)) {
            make_tables(rec->realm, rec->ripas_addr, 3);
        }
        plan->realm = rec->realm;
        plan->x[1] = rec->realm->rd;
        plan->x[2] = rec->pa;
        plan->x[3] = rec->ripas_addr;
        plan->x[4] = one_in(3) ? rec->ripas_addr + GRANULE_SIZE : rec->ripas_top;
    }
}

/* The arguments' types: a granule, an IPA, a level, a descriptor or a number. */
static const struct call {
    uint32_t fid;
    unsigned weight;
    const char *types;
    void (*prepare)(struct plan *plan);
    bool (*suits)(const struct model_realm *realm);
} calls[] = {
    {RMI_REALM_CREATE, 10, "gg", new_realm, NULL},
    {RMI_PSCI_COMPLETE, 3, "ggn", psci, NULL},
    {RMI_RTT_SET_RIPAS, 3, "ggii", later_ripas, NULL},
    {RMI_VERSION, 1, "n", version, NULL},
    {RMI_FEATURES, 1, "n", version, NULL},
    {RMI_ASTER_VERSION, 1, "n", version, NULL},
    {0, 1, "n", unknown, NULL},
    {RMI_GRANULE_DELEGATE, 4, "g", host_page, NULL},
    {RMI_GRANULE_UNDELEGATE, 6, "g", delegated, NULL},
    {RMI_REALM_ACTIVATE, 2, "g", rd_only, is_new},
    {RMI_REALM_DESTROY, 4, "g", rd_only, is_bare},
    {RMI_REC_AUX_COUNT, 1, "g", rd_only, NULL},
    {RMI_REC_CREATE, 6, "ggg", new_rec, is_new},
    {RMI_REC_DESTROY, 1, "g", old_rec, NULL},
    {RMI_REC_ENTER, 64, "gg", entry, NULL},
    {RMI_SANDBOX_CREATE, 6, "gin", window, is_bare},
    {RMI_LOADER_CREATE, 4, "ggi", new_data, is_new_sandbox},
    {RMI_DATA_CREATE, 6, "ggign", new_data, is_new},
    {RMI_DATA_CREATE_UNKNOWN, 6, "ggi", new_data, NULL},
    {RMI_DATA_DESTROY, 4, "gi", old_data, NULL},
    {RMI_RTT_CREATE, 6, "ggil", new_table, NULL},
    {RMI_RTT_DESTROY, 6, "gil", old_table, NULL},
    {RMI_RTT_FOLD, 6, "gil", old_table, NULL},
    {RMI_RTT_READ_ENTRY, 8, "gil", any_entry, NULL},
    {RMI_RTT_MAP_UNPROTECTED, 10, "gild", new_mapping, NULL},
    {RMI_RTT_MAP_UNPROTECTED, 4, "gild", new_mapping, is_new_sandbox},
    {RMI_RTT_UNMAP_UNPROTECTED, 5, "gil", old_mapping, NULL},
    {RMI_RTT_INIT_RIPAS, 6, "gii", first_ripas, is_new},
};

static const struct call *call_of(uint64_t fid) {
    const struct call *call = calls;

    while (call->fid != fid) {
        call++;
    }
    return call;
}

static const struct call *choose_call(void) {
    const struct call *call = calls;
    unsigned total = 0;

    if (pick_realm(NULL) == NULL) {
        return call_of(RMI_REALM_CREATE);
    }
    if (one_in(2) && pick_rec(awaits_ripas) != NULL) {
        return call_of(RMI_RTT_SET_RIPAS);
    }
    if (one_in(8) && pick_rec(awaits_psci) != NULL) {
        return call_of(RMI_PSCI_COMPLETE);
    }
    for (unsigned i = 0; i < ARRAY_SIZE(calls); i++) {
        total += calls[i].weight;
    }
    for (uint64_t left = choose(total); left >= call->weight; call++) {
        left -= call->weight;
    }
    return call;
}

static void make_call(const struct call *call, const struct model_realm *realm, bool spoiled) {
    struct plan plan = {
        .x = {call->fid, realm != NULL ? realm->rd : 0}, .realm = realm, .flawed = one_in(6)};

    call->prepare(&plan);
    if (spoiled && !plan.flawed) {
        const uint64_t which = choose(strlen(call->types));
        plan.x[1 + which] = spoil(call->types[which], plan.x[1 + which], plan.realm);
    }
    plan.x[0] |= one_in(16) ? SMCCC_SVE_HINT | noise() << 32 : 0;
    host_call(plan.x);
}

void random_call(void) {
    const struct call *call = choose_call();
    const struct model_realm *realm = one_in(8) ? NULL : pick_realm(call->suits);

    make_call(call, realm != NULL ? realm : pick_realm(NULL),
              one_in(call->fid == RMI_REC_ENTER ? 10 : 2));
}

/* Most of a sandbox's rules hold only for a short while after its creation. */
static void pester_new_sandbox(void) {
    const struct model_realm *realm = create_realm();

    for (unsigned i = 0; realm != NULL && i < 32; i++) {
        const uint64_t fid =
            !realm->sandbox ? RMI_SANDBOX_CREATE
                            : ONE_OF(RMI_LOADER_CREATE, RMI_LOADER_CREATE, RMI_RTT_MAP_UNPROTECTED,
                                     RMI_RTT_MAP_UNPROTECTED, RMI_REC_CREATE, RMI_RTT_INIT_RIPAS);

        make_call(call_of(fid), realm, i < 6 || one_in(2));
    }
}

static unsigned count_realms(void) {
    unsigned count = 0;

    for (const uint8_t *at = memchr(model.kinds, RD, model.count); at != NULL;
         at = memchr(at + 1, RD, (size_t)(model.kinds + model.count - at - 1))) {
        count++;
    }
    return count;
}

static bool is_not_active(const struct model_realm *realm) {
    return realm->state != ACTIVE;
}

void random_step(void) {
    const uint64_t word = noise();

    if (count_realms() > MOST_REALMS) {
        const struct model_realm *idle = pick_realm(is_not_active);
        tear_down_realm(idle != NULL ? idle : pick_realm(NULL));
    } else if (one_in(pick_rec(can_run) == NULL ? 16 : 1000)) {
        build_realm();
    } else if (one_in(500)) {
        pester_new_sandbox();
    } else if (one_in(8)) {
        host_read(address_of(choose(model.count)));
        host_write(address_of(choose(model.count)) + ONE_OF(0, 8, 0x100), &word, sizeof(word));
    } else {
        random_call();
    }
}
