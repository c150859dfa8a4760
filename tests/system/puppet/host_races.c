/* What the puppet host does on several CPUs at once. */
#include <aster/sandbox.h>

#include "host.h"
#include "platform/qemu/memory_map.h"

/* How the test talks to a command that runs until it is told to stop. */
struct flags {
    _Atomic uint64_t stop;
    _Atomic uint64_t successes;
    _Atomic uint64_t refusals;
    _Atomic uint64_t errors;
};

/* Keeps a page in this CPU's TLB. The last read begins after the order to stop. */
void command_watch(const uint64_t *in, uint64_t *out) {
    struct flags *flags = phys_to_ptr(in[1]);

    for (bool last = false; !last;) {
        last = flags->stop != 0;
        out[0] = probe_read(in[0]).esr;
        flags->successes += out[0] == 0;
    }
}

/* A granule that this CPU delegated must fault, and be this CPU's to undelegate. */
void command_toggle(const uint64_t *in, uint64_t *out) {
    struct flags *flags = phys_to_ptr(in[1]);

    while (flags->stop == 0) {
        if (rmi_granule_delegate(in[0]) != RMI_SUCCESS) {
            flags->refusals++;
            continue;
        }
        flags->errors += ESR_FAULT(probe_read(in[0]).esr) != ESR_FAULT_GPF;
        flags->errors += rmi_granule_undelegate(in[0]) != RMI_SUCCESS;
        flags->successes++;
    }
    out[0] = flags->errors;
}

/*
 * The race. All CPUs take steps from the life of the same few realms: mostly a realm's next step,
 * which two CPUs get in turn, and otherwise any step. The arena is two blocks of 2 MiB. Each realm
 * has a slice of the first, in which a granule usually has one role; the second is for sharing.
 */
#define REALMS 3
#define MAX_AUX 8
#define SHARED_PAGES 4
#define FIRST_VMID 0x8000
#define IPA_BITS 33
#define UNPROTECTED BIT(IPA_BITS - 1)
#define RUN_MICROSECONDS 500

enum role {
    ROLE_RD,
    ROLE_ROOT,
    ROLE_REC,
    ROLE_AUX,
    ROLE_RTT = ROLE_AUX + MAX_AUX,
    ROLE_DATA = ROLE_RTT + 4,
    SLICE = ROLE_DATA + 2
};

/* A life is the delegation of each granule in the slice, and then these. */
static const struct step {
    uint32_t fid;
    unsigned role;
    ipa_t ipa;
    uint64_t level;
} steps[] = {
    {RMI_REALM_CREATE, 0, 0, 0},
    {RMI_SANDBOX_CREATE, 0, UNPROTECTED, 0},
    {RMI_RTT_CREATE, ROLE_RTT, 0, 2},
    {RMI_RTT_CREATE, ROLE_RTT + 1, 0, 3},
    {RMI_RTT_CREATE, ROLE_RTT + 2, UNPROTECTED, 2},
    {RMI_RTT_MAP_UNPROTECTED, 0, UNPROTECTED, 2},
    {RMI_RTT_CREATE, ROLE_RTT + 3, UNPROTECTED, 3},
    {RMI_RTT_FOLD, 0, UNPROTECTED, 3},
    {RMI_RTT_CREATE, ROLE_RTT + 3, UNPROTECTED, 3},
    {RMI_RTT_INIT_RIPAS, 0, GRANULE_SIZE, 0},
    {RMI_DATA_CREATE, ROLE_DATA, 0, 0},
    {RMI_REC_CREATE, 0, 0, 0},
    {RMI_DATA_CREATE_UNKNOWN, ROLE_DATA + 1, GRANULE_SIZE, 0},
    {RMI_REALM_ACTIVATE, 0, 0, 0},
    {RMI_REC_ENTER, 0, 0, 0},
    {RMI_RTT_UNMAP_UNPROTECTED, 0, UNPROTECTED, 3},
    {RMI_REC_ENTER, 0, 0, 0},
    {RMI_RTT_MAP_UNPROTECTED, 0, UNPROTECTED, 3},
    {RMI_REC_ENTER, 0, 0, 0},
    {RMI_RTT_READ_ENTRY, 0, UNPROTECTED, 3},
    {RMI_DATA_DESTROY, 0, GRANULE_SIZE, 0},
    {RMI_REC_ENTER, 0, 0, 0},
    {RMI_DATA_DESTROY, 0, 0, 0},
    {RMI_RTT_DESTROY, 0, UNPROTECTED, 3},
    {RMI_RTT_DESTROY, 0, 0, 3},
    {RMI_REC_DESTROY, 0, 0, 0},
    {RMI_RTT_DESTROY, 0, UNPROTECTED, 2},
    {RMI_RTT_DESTROY, 0, 0, 2},
    {RMI_REALM_DESTROY, 0, 0, 0},
    {RMI_GRANULE_UNDELEGATE, ROLE_RD, 0, 0},
    {RMI_GRANULE_UNDELEGATE, ROLE_REC, 0, 0},
    {RMI_GRANULE_UNDELEGATE, ROLE_RTT + 3, 0, 0},
    {RMI_GRANULE_UNDELEGATE, ROLE_DATA, 0, 0},
};

#define LIFE (SLICE + ARRAY_SIZE(steps))

static _Atomic uint64_t progress[REALMS];
static _Atomic uint64_t tallies[LIFE][2];

static struct step step_at(uint64_t index) {
    return index < SLICE ? (struct step){RMI_GRANULE_DELEGATE, index, 0, 0} : steps[index - SLICE];
}

/* 1: ldr x1, [x0]; str x1, [x0]; wfi; b 1b */
static const _Alignas(GRANULE_SIZE) uint32_t realm_code[GRANULE_SIZE / 4] = {
    0xF9400001, 0xF9000001, 0xD503207F, 0x17FFFFFD};

static struct racer {
    struct rmi_realm_params realm_params;
    struct rmi_rec_params rec_params;
    struct rmi_rec_run run;
    pa_t arena;
    uint64_t random;
    uint64_t realm; /* of the call in hand */
} racers[MAX_CPUS];

static uint64_t below(struct racer *racer, uint64_t limit) {
    racer->random = racer->random * UINT64_C(6364136223846793005) + 1;
    return (racer->random >> 33) % limit;
}

static pa_t shared_page(struct racer *racer) {
    return racer->arena + 2 * MIB + below(racer, SHARED_PAGES) * GRANULE_SIZE;
}

/* Now and then any granule at all, so that the realms fight over them. */
static pa_t granule(struct racer *racer, uint64_t role) {
    const uint64_t luck = below(racer, 256);

    if (luck == 0) {
        return shared_page(racer);
    }
    const uint64_t index = luck < 3 ? below(racer, REALMS * SLICE) : racer->realm * SLICE + role;
    return racer->arena + index * GRANULE_SIZE;
}

static uint64_t create_realm(struct racer *racer, pa_t rd) {
    racer->realm_params =
        (struct rmi_realm_params){.s2sz = IPA_BITS,
                                  .num_bps = 1,
                                  .num_wps = 1,
                                  .vmid = FIRST_VMID + racer->realm + below(racer, 2),
                                  .rtt_base = granule(racer, ROLE_ROOT),
                                  .rtt_level_start = 1,
                                  .rtt_num_start = 1};
    return rmi_realm_create(rd, &racer->realm_params);
}

static uint64_t create_rec(struct racer *racer, pa_t rd) {
    struct rmi_rec_params *params = &racer->rec_params;

    *params = (struct rmi_rec_params){.flags = RMI_REC_RUNNABLE, .gprs = {UNPROTECTED}};
    rmi_rec_aux_count(rd, &params->num_aux);
    CHECK(params->num_aux <= MAX_AUX);
    for (unsigned i = 0; i < params->num_aux; i++) {
        params->aux[i] = granule(racer, ROLE_AUX + i);
    }
    return rmi_rec_create(rd, granule(racer, ROLE_REC), params);
}

/* A realm that has lost its code takes aborts for ever, so the timer ends the run. */
static uint64_t enter(struct racer *racer) {
    racer->run.enter.flags = RMI_ENTER_TRAP_WFI;
    host_set_timer(host_time() + RUN_MICROSECONDS * (sysreg_read(cntfrq_el0) / 1000000));
    const uint64_t code = rmi_rec_enter(granule(racer, ROLE_REC), &racer->run);
    host_set_timer(HOST_FOREVER);
    irq_poll();
    return code;
}

static uint64_t take_step(struct racer *racer, struct step step) {
    const pa_t rd = granule(racer, ROLE_RD);
    const pa_t own = granule(racer, step.role);

    switch (step.fid) {
    case RMI_GRANULE_DELEGATE:
        return rmi_granule_delegate(own);
    case RMI_GRANULE_UNDELEGATE: /* a stray call may have delegated a page that is for sharing */
        return rmi_granule_undelegate(below(racer, 4) == 0 ? shared_page(racer) : own);
    case RMI_REALM_CREATE:
        return create_realm(racer, rd);
    case RMI_SANDBOX_CREATE: /* one gets no loader here, and never runs: so most are to fail */
        return SMC(step.fid, rd, step.ipa, below(racer, 5) == 0 ? GRANULE_SIZE : 0).x[0];
    case RMI_REC_CREATE:
        return create_rec(racer, rd);
    case RMI_REC_ENTER:
        return enter(racer);
    case RMI_REC_DESTROY:
        return rmi_rec_destroy(granule(racer, ROLE_REC));
    case RMI_RTT_CREATE:
        return SMC(step.fid, rd, own, step.ipa, step.level).x[0];
    case RMI_RTT_INIT_RIPAS:
        return SMC(step.fid, rd, step.ipa, step.ipa + GRANULE_SIZE).x[0];
    case RMI_DATA_CREATE:
    case RMI_DATA_CREATE_UNKNOWN:
        return SMC(step.fid, rd, own, step.ipa, (pa_t)realm_code, RMI_MEASURE_CONTENT).x[0];
    case RMI_RTT_MAP_UNPROTECTED: {
        const pa_t page = below(racer, 8) == 0 ? granule(racer, ROLE_DATA) : shared_page(racer);
        return rmi_rtt_map_unprotected(rd, step.ipa, (int)step.level,
                                       align_down(page, RMI_RTT_SIZE(step.level)) | RMI_DESC_RAM);
    }
    default:
        return SMC(step.fid, rd, step.ipa, step.level).x[0];
    }
}

void command_race(const uint64_t *in, uint64_t *out) {
    struct racer *racer = &racers[cpu_index()];

    racer->arena = in[0];
    racer->random = in[1];
    for (; out[0] < in[2]; out[0]++) {
        racer->realm = below(racer, REALMS);
        const uint64_t index =
            below(racer, 5) == 0 ? below(racer, LIFE) : progress[racer->realm]++ / 2 % LIFE;
        const uint64_t code = take_step(racer, step_at(index));

        CHECK(RMI_STATUS(code) <= RMI_ERROR_RTT);
        tallies[index][code != RMI_SUCCESS]++;
    }
}

void command_tally(const uint64_t *in, uint64_t *out) {
    if (in[0] < LIFE) {
        out[0] = step_at(in[0]).fid;
        out[1] = tallies[in[0]][0];
        out[2] = tallies[in[0]][1];
    }
}

static void destroy_if_realm(pa_t rd) {
    SMC(RMI_DATA_DESTROY, rd, 0);
    SMC(RMI_DATA_DESTROY, rd, GRANULE_SIZE);
    for (uint64_t level = RMI_RTT_LAST_LEVEL; level > 1; level--) {
        SMC(RMI_RTT_DESTROY, rd, 0, level);
        SMC(RMI_RTT_DESTROY, rd, UNPROTECTED, level);
    }
    rmi_realm_destroy(rd);
}

/* Takes back whatever the race left. Any granule may have ended up in any role. */
void command_reclaim(const uint64_t *in, uint64_t *out) {
    for (unsigned pass = 0; pass < 3; pass++) {
        for (uint64_t i = 0; i < REALMS * SLICE + SHARED_PAGES; i++) {
            const pa_t pa = i < SHARED_PAGES ? in[0] + 2 * MIB + i * GRANULE_SIZE
                                             : in[0] + (i - SHARED_PAGES) * GRANULE_SIZE;
            if (pass == 0) {
                rmi_rec_destroy(pa);
            } else if (pass == 1) {
                destroy_if_realm(pa);
            } else {
                out[0] += rmi_granule_undelegate(pa) == RMI_SUCCESS;
            }
        }
    }
}
