/* Makes the host's calls, and compares what each does with the model. */
#include <stdio.h>
#include <string.h>

#include "tests/sim/harness.h"

#define HISTORY 24

uint64_t host_calls;
uint64_t realm_calls;
uint64_t realm_instructions;

static bool busy[SIM_CPUS];
static uint64_t history[HISTORY][7]; /* the arguments, and then the CPU */

static void explain(void) {
    fprintf(stderr, "the host's latest calls:\n");
    for (uint64_t n = host_calls - min_u64(host_calls, HISTORY); n < host_calls; n++) {
        const uint64_t *x = history[n % HISTORY];
        fprintf(stderr, "  %lu, on CPU %lu: %lx(%lx, %lx, %lx, %lx, %lx)\n", n, x[6], x[0], x[1],
                x[2], x[3], x[4], x[5]);
    }
}

/* The specification lets the RMM choose this number, and has it tell only a realm. */
static uint64_t find_aux_count(void) {
    const pa_t rd = RAM_BASE;
    const pa_t root = rd + GRANULE_SIZE;
    const pa_t page = root + GRANULE_SIZE;
    const struct rmi_realm_params params = {
        .s2sz = 40, .num_bps = 1, .num_wps = 1, .rtt_base = root, .rtt_num_start = 1};
    uint64_t calls[][18] = {{RMI_GRANULE_DELEGATE, rd},    {RMI_GRANULE_DELEGATE, root},
                            {RMI_REALM_CREATE, rd, page},  {RMI_REC_AUX_COUNT, rd},
                            {RMI_REALM_DESTROY, rd},       {RMI_GRANULE_UNDELEGATE, rd},
                            {RMI_GRANULE_UNDELEGATE, root}};

    sim_host_write(0, page, &params, sizeof(params));
    for (unsigned i = 0; i < ARRAY_SIZE(calls); i++) {
        if (sim_smc(0, calls[i]) != SIM_RETURNED || calls[i][0] != RMI_SUCCESS ||
            calls[i][1] > RMI_MAX_AUX) {
            sim_fail("cannot make a first realm");
        }
    }
    return calls[3][1];
}

void host_boot(const struct sim_config *config) {
    sim_explain = explain;
    sim_realm = realm_play;
    sim_boot(config);
    model_reset(find_aux_count());
    watch_reset();
    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        host_registers_fill(cpu);
    }
}

unsigned host_free_cpus(void) {
    unsigned count = 0;

    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        count += !busy[cpu];
    }
    return count;
}

static unsigned free_cpu(void) {
    unsigned cpu = noise() % SIM_CPUS;

    while (busy[cpu]) {
        cpu = (cpu + 1) % SIM_CPUS;
    }
    return cpu;
}

void host_write(pa_t pa, const void *data, size_t size) {
    if (index_of(pa) >= model.count) {
        return;
    }
    if (sim_host_write(free_cpu(), pa, data, size) != host_may_access(pa)) {
        sim_fail("the GPT and the model differ on the host's write to 0x%lx", pa);
    }
    if (host_may_access(pa)) {
        memcpy(memory_at(pa), data, size);
    }
}

void host_read(pa_t pa) {
    uint64_t word;

    if (sim_host_read(free_cpu(), pa, &word, sizeof(word)) != host_may_access(pa)) {
        sim_fail("the GPT and the model differ on the host's read of 0x%lx", pa);
    }
    require_contents(pa);
}

void require_contents(pa_t pa) {
    pa = align_down(pa, GRANULE_SIZE);
    if ((kind_of(pa) != UNDELEGATED && kind_of(pa) != DATA) ||
        memcmp(sim_memory(pa), memory_at(pa), GRANULE_SIZE) == 0) {
        return;
    }
    const uint64_t *real = sim_memory(pa);
    const uint64_t *due = (const uint64_t *)memory_at(pa);
    size_t i = 0;
    while (real[i] == due[i]) {
        i++;
    }
    sim_fail("0x%lx holds 0x%lx, and in the model 0x%lx", pa + 8 * i, real[i], due[i]);
}

static void require_allowed(const struct verdict *verdict, const uint64_t *in,
                            const uint64_t *out) {
    bool allowed = verdict->failure_count == 0 &&
                   memcmp(out, verdict->success, verdict->outputs * sizeof(*out)) == 0;

    for (unsigned i = 0; i < verdict->failure_count; i++) {
        allowed |= memcmp(out, verdict->failures[i].x, sizeof(verdict->failures[i].x)) == 0;
    }
    if (!allowed) {
        const uint64_t *due =
            verdict->failure_count > 0 ? verdict->failures[0].x : verdict->success;
        sim_fail("call 0x%lx gave %lx %lx %lx %lx %lx; the model has %s: %lx %lx %lx %lx", in[0],
                 out[0], out[1], out[2], out[3], out[4],
                 verdict->failure_count > 0 ? verdict->failures[0].name : "success", due[0], due[1],
                 due[2], due[3]);
    }
    for (unsigned i = verdict->outputs; i < 18; i++) {
        if (out[i] != in[i]) {
            sim_fail("call 0x%lx changed X%u", in[0], i);
        }
    }
}

static struct audit_call terms_of(const uint64_t *x) {
    switch ((uint32_t)x[0] & ~SMCCC_SVE_HINT) {
    case RMI_GRANULE_DELEGATE:
        return (struct audit_call){GPT_DELEGATED, x[1], GRANULE_SIZE, NULL};
    case RMI_GRANULE_UNDELEGATE:
        return (struct audit_call){GPT_NORMAL, x[1], GRANULE_SIZE, NULL};
    case RMI_RTT_MAP_UNPROTECTED:
        return (struct audit_call){GPT_SHARED, x[4] & MASK(47, 12),
                                   x[3] <= 3 ? size_at((int)x[3]) : 0, NULL};
    case RMI_DATA_CREATE:
    case RMI_LOADER_CREATE:
        return (struct audit_call){
            .data = kind_of(x[2]) == DATA ? memory_at(align_down(x[2], GRANULE_SIZE)) : NULL};
    default:
        return (struct audit_call){0};
    }
}

uint64_t host_call(const uint64_t x[7]) {
    const unsigned cpu = free_cpu();
    uint64_t in[18];
    uint64_t out[18];

    for (unsigned i = 0; i < ARRAY_SIZE(in); i++) {
        in[i] = out[i] = i < 6 ? x[i] : noise();
    }
    memcpy(history[host_calls % HISTORY], x, 6 * sizeof(*x));
    history[host_calls++ % HISTORY][6] = cpu;
    host_registers_change(cpu);
    const struct sim_cpu before = sim_cpus[cpu];

    struct verdict verdict = model_call(in);
    const bool enters =
        ((uint32_t)x[0] & ~SMCCC_SVE_HINT) == RMI_REC_ENTER && verdict.failure_count == 0;
    struct model_rec *rec = enters ? granule_at(x[1])->rec : NULL;
    realm_begin(cpu, rec);
    busy[cpu] = true;
    if (sim_smc(cpu, out) != SIM_RETURNED) {
        sim_fail("call 0x%lx did not return", x[0]);
    }
    busy[cpu] = false;
    if (rec != NULL) {
        realm_end(cpu);
        verdict.success[0] = model_exit(rec, sim_cpus[cpu].registers[REG_ich_misr_el2]);
    }

    require_allowed(&verdict, in, out);
    host_registers_check(cpu, &before, enters);
    for (unsigned i = 1; i <= 4; i++) {
        require_contents(x[i]);
    }
    const struct audit_call terms = terms_of(x);
    watch_step(&terms);
    return out[0];
}
