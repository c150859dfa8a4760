/*
 * Runs the auditor after each call. It is fed by the debug image's own code, but for two things:
 * the GPIs come from the simulator's walker, and a granule's use is asked for again only when its
 * word of the granule table has changed.
 */
#include "tests/sim/watch.h"

#include <string.h>

#include "platform/sim/sim.h"
#include "rmm/debug/debug.h"

#define SPAN 16 /* granules whose GPIs are walked together */

static struct audit_source live;
static struct audit_source source;
static const uint32_t *words;
static struct audit_granule pictures[2][SIM_GRANULES];
static unsigned latest;

static struct {
    bool valid;
    uint8_t use;
    uint32_t word;
    uint32_t shares;
} known[SIM_GRANULES];

static enum audit_use read_use(pa_t pa, uint32_t *shares) {
    const size_t i = (pa - RAM_BASE) / GRANULE_SIZE;

    if (!known[i].valid || known[i].word != words[i]) {
        known[i].valid = true;
        known[i].word = words[i];
        known[i].use = live.use(pa, &known[i].shares);
    }
    *shares = known[i].shares;
    return known[i].use;
}

/* The auditor asks in order, from a multiple of SPAN. */
static void read_gpis(pa_t pa, uint8_t gpis[GPT_VIEWS]) {
    static uint64_t entries[GPT_VIEWS];
    const unsigned position = pa / GRANULE_SIZE % SPAN;

    for (unsigned view = 0; view < GPT_VIEWS; view++) {
        if (position == 0) {
            entries[view] = sim_gpt_entry(sim_gptbr[view], pa);
        }
        gpis[view] = entries[view] >> 4 * position & 0xF;
    }
}

static void require(struct audit_finding finding) {
    if (finding.invariant != 0) {
        sim_fail("I%u is broken at 0x%lx", finding.invariant, finding.pa);
    }
}

void watch_step(const struct audit_call *call) {
    sim_inspecting = true;
    latest = !latest;
    require(audit_state(&source, pictures[latest], SIM_GRANULES));
    if (call != NULL) {
        require(audit_step(&source, pictures[!latest], pictures[latest], call));
    }
    sim_inspecting = false;
    sim_check_tlbs();
}

void watch_reset(void) {
    source = live = debug_audit_source();
    source.use = read_use;
    source.gpis = read_gpis;
    words = sim_memory(GRANULE_TABLE_BASE);
    memset(known, 0, sizeof(known));
    watch_step(NULL);
}

void watch_mmio_exit(pa_t rd, ipa_t ipa, uint64_t size) {
    sim_inspecting = true;
    require(audit_mmio_exit(&source, rd, ipa, size));
    sim_inspecting = false;
}
