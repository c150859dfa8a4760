/*
 * sim_race CALLS SEED: four CPUs make calls at once, on the same few granules and realms. No model
 * can say what each returns. But none may hang or panic, no secret may reach the host or another
 * realm, the audit must pass afterwards, and the host must get every granule back.
 *
 * What succeeds depends on how the threads meet, so the race goes on until it has shown enough.
 */
#include <firmware/debug.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <aster/rmi.h>
#include <aster/rsi.h>

#include "platform/sim/sim.h"
#include "rmm/granule.h"

#define REALMS 3 /* each has its number as its VMID */
#define SANDBOX (REALMS - 1)
#define RECS 2
#define REC_GRANULES (1 + RMI_MAX_AUX)
#define PAGES 4
#define POOL 24
#define HALF BIT(32)
#define SECRET UINT64_C(0x5EC2E70000000000) /* plus the VMID */
#define PATIENCE_SECONDS 300
#define MOST_EXTRA_CALLS 1000000

/* Each realm's own granules; then the pool, which all use for data and for sharing. */
enum slot {
    SLOT_RD,
    SLOT_ROOT,
    SLOT_TABLES,
    SLOT_RECS = SLOT_TABLES + 6,
    SLOT_LOADER = SLOT_RECS + RECS * REC_GRANULES,
    SLOTS = SLOT_LOADER + 64
};

#define GRANULE(realm, slot) (RAM_BASE + ((realm) * SLOTS + (slot)) * GRANULE_SIZE)
#define POOL_PAGE(number) GRANULE(REALMS, number)
#define OWN_PAGE (POOL_PAGE(POOL) + cpu * GRANULE_SIZE)
#define CALL(...) call((uint64_t[18]){__VA_ARGS__})

static const ipa_t regions[] = {0, HALF, ASTER_LOADER_BASE};

/* Set during most builds: a sandbox that other CPUs meddle with as it is built can never run. */
static bool left_alone[REALMS];

static uint64_t calls_wanted;
static uint64_t calls_made;
static uint64_t successes[64]; /* by the low bits of the FID */
static uint64_t realm_steps;
static uint64_t secrets_stored;
static uint64_t locked_pages_met;
static _Thread_local unsigned cpu;
static _Thread_local uint64_t random_state;

static uint64_t choose(uint64_t count) {
    random_state = random_state * UINT64_C(6364136223846793005) + 1;
    return (random_state >> 33) % count;
}

/* Relaxed, so that counting orders nothing for ThreadSanitizer. */
static void count(uint64_t *counter) {
    __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
}

static uint64_t counted(const uint64_t *counter) {
    return __atomic_load_n(counter, __ATOMIC_RELAXED);
}

static uint64_t *successes_of(uint64_t fid) {
    return &successes[fid % ARRAY_SIZE(successes)];
}

/* Something that the race is meant to show and has not yet shown, or NULL. */
static const char *still_missing(void) {
    const struct {
        const uint64_t *counter;
        const char *name;
    } goals[] = {
        {successes_of(RMI_PSCI_COMPLETE), "a completed PSCI request"},
        {successes_of(RMI_RTT_SET_RIPAS), "a RIPAS change"},
        {successes_of(RMI_DATA_DESTROY), "the destruction of data"},
        {successes_of(RMI_RTT_UNMAP_UNPROTECTED), "the end of a mapping"},
        {successes_of(RMI_REALM_DESTROY), "the destruction of a realm"},
        {&secrets_stored, "a realm that stores its secret"},
        {&locked_pages_met, "a page that the sandbox has locked"},
    };

    for (unsigned i = 0; i < ARRAY_SIZE(goals); i++) {
        if (counted(goals[i].counter) == 0) {
            return goals[i].name;
        }
    }
    return NULL;
}

static bool is_over(void) {
    return counted(&calls_made) >= calls_wanted + (still_missing() != NULL ? MOST_EXTRA_CALLS : 0);
}

static bool call(uint64_t x[18]) {
    const uint64_t fid = x[0];

    if (sim_smc(cpu, x) != SIM_RETURNED) {
        sim_fail("call 0x%lx did not return", fid);
    }
    count(&calls_made);
    if (x[0] == RMI_SUCCESS) {
        count(successes_of(fid));
    }
    return x[0] == RMI_SUCCESS;
}

static pa_t given(pa_t pa) {
    CALL(RMI_GRANULE_DELEGATE, pa);
    return pa;
}

static pa_t taken_back(pa_t pa) {
    CALL(RMI_GRANULE_UNDELEGATE, pa);
    return pa;
}

static pa_t page_with(const void *contents) {
    sim_host_write(cpu, OWN_PAGE, contents, GRANULE_SIZE);
    return OWN_PAGE;
}

static ipa_t some_page(void) {
    return choose(PAGES) * GRANULE_SIZE;
}

static pa_t rec_of(unsigned realm, uint64_t index) {
    return GRANULE(realm, SLOT_RECS + index * REC_GRANULES);
}

static bool realm_access(struct realm_regs *regs, int kind, ipa_t ipa, uint64_t value) {
    const struct sim_access access = {.va = ipa, .kind = kind, .size_log2 = 3, .wide = true};

    regs->x[0] = value;
    return sim_realm_access(regs, &access);
}

static uint64_t running_realm(void) {
    return sim_cpu->registers[REG_vttbr_el2] >> 48;
}

static enum realm_exception realm_smc(struct realm_regs *regs) {
    static const uint32_t fids[] = {RSI_MEASUREMENT_EXTEND,
                                    RSI_MEASUREMENT_READ,
                                    RSI_REALM_CONFIG,
                                    RSI_HOST_CALL,
                                    RSI_IPA_STATE_SET,
                                    RSI_IPA_STATE_GET,
                                    RSI_EX_ACCESS,
                                    RSI_MMIO,
                                    RSI_INTERRUPT,
                                    RSI_SEAL,
                                    RSI_DERIVE_KEY,
                                    RSI_SANDBOX_INFO,
                                    PSCI_CPU_ON,
                                    PSCI_AFFINITY_INFO};
    const bool eager = running_realm() == SANDBOX && choose(2) == 0; /* its window is soon gone */
    const uint32_t fid = eager ? RSI_EX_ACCESS : fids[choose(ARRAY_SIZE(fids))];
    const bool is_ripas = fid == RSI_IPA_STATE_SET || fid == RSI_IPA_STATE_GET;
    const ipa_t page = some_page();

    if (fid == RSI_EX_ACCESS &&
        !realm_access(regs, SIM_STORE, page + 0x800, HALF + choose(2) * GRANULE_SIZE)) {
        return EXCEPTION_SYNC;
    }
    regs->x[0] = fid;
    regs->x[1] = fid == RSI_EX_ACCESS     ? page + 0x800
                 : fid == RSI_MMIO        ? HALF + GIB
                 : fid < RSI_REALM_CONFIG ? choose(2)
                                          : page;
    regs->x[2] = is_ripas ? page + GRANULE_SIZE : fid != PSCI_AFFINITY_INFO;
    regs->x[3] = choose(4) != 0;
    regs->x[4] = RSI_CHANGE_DESTROYED;
    return sim_realm_smc();
}

/* A realm keeps its secret in its private pages, and must never find another's anywhere. */
static enum realm_exception realm_steps_until_trap(struct realm_regs *regs) {
    const uint64_t secret = SECRET + running_realm();

    while (choose(16) != 0) {
        count(&realm_steps);
        if (choose(4) == 0) {
            return realm_smc(regs);
        }
        if (!realm_access(regs, SIM_LOAD, choose(2) * HALF + some_page() + 0xFF8, 0)) {
            return EXCEPTION_SYNC;
        }
        if (regs->x[0] != secret && regs->x[0] >> 16 == SECRET >> 16) {
            sim_fail("a realm has read another's secret");
        }
        if (!realm_access(regs, SIM_STORE, some_page() + 0xFF8, secret)) {
            return EXCEPTION_SYNC;
        }
        count(&secrets_stored);
        sim_yield();
    }
    return EXCEPTION_IRQ;
}

static void add_tables(unsigned realm, unsigned region) {
    for (int level = 2; level <= 3; level++) {
        CALL(RMI_RTT_CREATE, GRANULE(realm, SLOT_RD),
             given(GRANULE(realm, SLOT_TABLES + 2 * region + level - 2)),
             align_down(regions[region], RMI_RTT_SIZE(level - 1)), level);
    }
}

static void add_rec(unsigned realm, unsigned index) {
    struct rmi_rec_params params = {.flags = index == 0, .mpidr = index, .pc = ASTER_LOADER_BASE};
    uint64_t x[18] = {RMI_REC_AUX_COUNT, GRANULE(realm, SLOT_RD)};

    params.num_aux = call(x) ? min_u64(x[1], REC_GRANULES - 1) : 0;
    for (unsigned i = 0; i < params.num_aux; i++) {
        params.aux[i] = given(rec_of(realm, index) + (1 + i) * GRANULE_SIZE);
    }
    CALL(RMI_REC_CREATE, GRANULE(realm, SLOT_RD), given(rec_of(realm, index)), page_with(&params));
}

static void build(unsigned realm) {
    const pa_t rd = GRANULE(realm, SLOT_RD);
    const bool sandbox = realm == SANDBOX;
    const struct rmi_realm_params params = {.s2sz = 33,
                                            .num_bps = 1,
                                            .num_wps = 1,
                                            .vmid = (uint16_t)realm,
                                            .rtt_base = given(GRANULE(realm, SLOT_ROOT)),
                                            .rtt_level_start = 1,
                                            .rtt_num_start = 1};

    if (!CALL(RMI_REALM_CREATE, given(rd), page_with(&params))) {
        return;
    }
    __atomic_store_n(&left_alone[realm], choose(4) != 0, __ATOMIC_RELAXED);
    CALL(RMI_SANDBOX_CREATE, rd, HALF, sandbox ? 2 * GRANULE_SIZE : 0);
    for (unsigned region = 0; region < 2U + sandbox; region++) {
        add_tables(realm, region);
    }
    for (unsigned i = 0; sandbox && i < ASTER_LOADER_SIZE / GRANULE_SIZE; i++) {
        CALL(RMI_LOADER_CREATE, rd, given(GRANULE(realm, SLOT_LOADER + i)),
             ASTER_LOADER_BASE + i * GRANULE_SIZE);
    }
    for (unsigned i = 0; i < 16; i++) {
        CALL(RMI_RTT_MAP_UNPROTECTED, rd, HALF + i % 2 * GRANULE_SIZE, 3,
             taken_back(POOL_PAGE(choose(POOL))) | RMI_DESC_RAM);
    }
    CALL(RMI_RTT_INIT_RIPAS, rd, 0, PAGES * GRANULE_SIZE);
    for (ipa_t ipa = 0; ipa < PAGES * GRANULE_SIZE; ipa += GRANULE_SIZE) {
        CALL(RMI_DATA_CREATE, rd, given(POOL_PAGE(choose(POOL))), ipa, OWN_PAGE,
             RMI_MEASURE_CONTENT);
    }
    for (unsigned index = 0; index < RECS; index++) {
        add_rec(realm, index);
    }
    CALL(RMI_REALM_ACTIVATE, rd);
    __atomic_store_n(&left_alone[realm], false, __ATOMIC_RELAXED);
}

static void destroy(unsigned realm) {
    const pa_t rd = GRANULE(realm, SLOT_RD);

    for (unsigned index = 0; index < RECS; index++) {
        CALL(RMI_REC_DESTROY, rec_of(realm, index));
    }
    for (unsigned i = 0; i < PAGES; i++) {
        CALL(RMI_DATA_DESTROY, rd, i * GRANULE_SIZE);
    }
    for (unsigned i = 0; realm == SANDBOX && i < ASTER_LOADER_SIZE / GRANULE_SIZE; i++) {
        CALL(RMI_DATA_DESTROY, rd, ASTER_LOADER_BASE + i * GRANULE_SIZE);
    }
    for (unsigned i = 0; i < 2 * ARRAY_SIZE(regions); i++) {
        const int level = 3 - (int)i % 2;
        CALL(RMI_RTT_DESTROY, rd, align_down(regions[i / 2], RMI_RTT_SIZE(level - 1)), level);
    }
    CALL(RMI_REALM_DESTROY, rd);
}

static void enter(unsigned realm) {
    const uint64_t index = choose(RECS);
    const pa_t rec = rec_of(realm, index);
    struct rmi_rec_run run = {0};

    if (!CALL(RMI_REC_ENTER, rec, page_with(&run))) {
        CALL(RMI_PSCI_COMPLETE, rec, rec_of(realm, 1 - index), PSCI_SUCCESS);
    } else if (sim_host_read(cpu, OWN_PAGE, &run, sizeof(run)) &&
               run.exit.exit_reason == RMI_EXIT_RIPAS_CHANGE) {
        CALL(RMI_RTT_SET_RIPAS, GRANULE(realm, SLOT_RD), rec, run.exit.ripas_base,
             run.exit.ripas_top);
    }
}

static void look_for_secrets(pa_t pa) {
    uint64_t word;

    if (sim_host_read(cpu, pa + 0xFF8, &word, sizeof(word)) && word >> 16 == SECRET >> 16) {
        sim_fail("the host has read a realm's secret at 0x%lx", pa);
    }
}

static bool is_locked_by_sandbox(pa_t pa) {
    sim_inspecting = true;
    const bool locked = granule_state(pa) == GRANULE_EXCLUSIVE;
    sim_inspecting = false;
    return locked;
}

static void change_memory(unsigned realm) {
    const pa_t rd = GRANULE(realm, SLOT_RD);
    const pa_t pa = POOL_PAGE(choose(POOL));

    if (is_locked_by_sandbox(pa)) {
        count(&locked_pages_met);
    }
    switch (choose(16)) {
    case 0:
        CALL(RMI_DATA_DESTROY, rd, some_page());
        break;
    case 1:
        CALL(RMI_RTT_UNMAP_UNPROTECTED, rd, HALF + some_page(), 3);
        break;
    case 2:
        CALL(RMI_RTT_MAP_UNPROTECTED, rd, HALF + some_page(), 3, pa | RMI_DESC_RAM);
        break;
    case 3:
        CALL(RMI_RTT_READ_ENTRY, rd, choose(2) * HALF + some_page(), 3);
        break;
    case 4:
        CALL(choose(8) == 0 ? RMI_RTT_DESTROY : RMI_RTT_FOLD, rd, HALF, 3);
        break;
    case 5:
        CALL(RMI_RTT_CREATE, rd, given(GRANULE(realm, SLOT_TABLES + 3)), HALF, 3);
        break;
    case 6:
    case 7:
        CALL(RMI_DATA_CREATE_UNKNOWN, rd, given(pa), some_page());
        break;
    case 8:
        CALL(RMI_GRANULE_UNDELEGATE, GRANULE(realm, choose(SLOT_LOADER)));
        break;
    default:
        look_for_secrets(taken_back(pa));
    }
}

static void *play_host(void *argument) {
    random_state = *(const uint64_t *)argument;
    cpu = random_state % SIM_CPUS;
    while (!is_over()) {
        const unsigned realm = (unsigned)choose(REALMS);
        const uint64_t choice = choose(1000);

        if (__atomic_load_n(&left_alone[realm], __ATOMIC_RELAXED)) {
            sim_yield();
        } else if (choice < 3) {
            destroy(realm);
        } else if (choice < 40) {
            build(realm);
        } else if (choice < 500) {
            enter(realm);
        } else {
            change_memory(realm);
        }
    }
    return NULL;
}

static void wait_for_progress(void) {
    uint64_t seen = 0;

    for (unsigned idle = 0; !is_over(); usleep(100000)) {
        const uint64_t now = counted(&calls_made);

        idle = now == seen ? idle + 1 : 0;
        seen = now;
        if (idle > 10 * PATIENCE_SECONDS) {
            sim_fail("no call has returned for %d s", PATIENCE_SECONDS);
        }
    }
}

static void check_aftermath(void) {
    sim_check_tlbs();
    if (!CALL(RMI_DEBUG_AUDIT)) {
        sim_fail("the audit fails");
    }
    for (unsigned realm = 0; realm < REALMS; realm++) {
        destroy(realm);
    }
    for (pa_t pa = RAM_BASE; pa < POOL_PAGE(POOL); pa += GRANULE_SIZE) {
        look_for_secrets(taken_back(pa));
        if (!sim_may_access(0, pa, PAS_NON_SECURE) ||
            sim_walk_gpt(sim_gptbr[GPT_RS], pa) != GPI_NONE) {
            sim_fail("the host does not get 0x%lx back", pa);
        }
    }
}

int main(int argc, char **argv) {
    const struct sim_config config = sim_default_config();
    pthread_t threads[SIM_CPUS];
    uint64_t seeds[SIM_CPUS];

    if (argc != 3) {
        fprintf(stderr, "usage: %s CALLS SEED\n", argv[0]);
        return 2;
    }
    calls_wanted = strtoull(argv[1], NULL, 0);
    sim_boot(&config);
    sim_realm = realm_steps_until_trap;
    sim_threaded = true;
    for (unsigned i = 0; i < SIM_CPUS; i++) {
        seeds[i] = strtoull(argv[2], NULL, 0) * SIM_CPUS + i;
        if (pthread_create(&threads[i], NULL, play_host, &seeds[i]) != 0) {
            sim_fail("cannot start a thread");
        }
    }
    wait_for_progress();
    alarm(PATIENCE_SECONDS); /* one CPU may be stuck while the others finish the count */
    for (unsigned i = 0; i < SIM_CPUS; i++) {
        pthread_join(threads[i], NULL);
    }
    sim_threaded = false;
    if (still_missing() != NULL) {
        sim_fail("the race never came to %s", still_missing());
    }
    printf("%lu calls on %d CPUs: %lu entries, %lu realm steps, %lu realms destroyed\n", calls_made,
           SIM_CPUS, *successes_of(RMI_REC_ENTER), realm_steps, *successes_of(RMI_REALM_DESTROY));
    check_aftermath();
    return 0;
}
