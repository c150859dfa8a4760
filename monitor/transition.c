/* Changes a granule's state at the RMM's request, if libgpt's rules and the host allow it. */
#include "lib/base/spinlock.h"
#include "lib/check/trace.h"
#include "monitor/monitor.h"

/* What the RMI call now running on each CPU permits. With size 0, nothing. */
static struct consent {
    _Alignas(PER_CPU) enum gpt_transition transition;
    pa_t base;
    uint64_t size;
} consents[MAX_CPUS];

/* Sixteen granules share an entry, and a check must still hold when its change is made. */
static struct spinlock gpt_lock;

void consent_give(enum gpt_transition transition, pa_t base, uint64_t size) {
    consents[cpu_index()] = (struct consent){transition, base, size};
}

void consent_withdraw(void) {
    consents[cpu_index()].size = 0;
}

static bool has_consent(enum gpt_transition transition, pa_t base, uint64_t size) {
    const struct consent *consent = &consents[cpu_index()];

    /* A range that wraps has its top below its base, and so contains nothing. */
    return consent->transition == transition &&
           check_range(base, size, consent->base, consent->base + consent->size);
}

/* TLBs may hold refusals as well as grants, so every change is followed by an invalidation. */
static void set_state(pa_t base, uint64_t size, enum gpt_state state) {
    gpt_set(&machine.gpt, base, size, state);
    TRACE("gpt", "set", base, size, gpt_gpi(&machine.gpt, GPT_N, base),
          gpt_gpi(&machine.gpt, GPT_RS, base));
    if (size == GRANULE_SIZE) {
        tlbi_gpt_granule(base);
    } else {
        tlbi_gpt_all();
    }
}

/*
 * Caches tell address spaces apart, so delegation, which is of one granule, leaves no line of the
 * old one. Sharing needs no such care on an emulator; docs/threat-model.md says what hardware
 * needs.
 */
static void commit(enum gpt_transition transition, pa_t base, uint64_t size) {
    if (transition == GPT_DELEGATE) {
        cache_flush_granule(base, true);
        set_state(base, GRANULE_SIZE, GPT_DELEGATED);
        cache_flush_granule(base, false);
    } else if (transition == GPT_UNDELEGATE) {
        set_state(base, GRANULE_SIZE, GPT_CLOSED);
        cache_flush_granule(base, true);
        cache_flush_granule(base, false);
        set_state(base, GRANULE_SIZE, GPT_NORMAL);
    } else {
        set_state(base, size, gpt_rules[transition].to);
    }
}

static uint64_t refuse(uint64_t error, const char *condition) {
    TRACE("refuse", condition, error);
    return error;
}

uint64_t transition_make(enum gpt_transition transition, pa_t base, uint64_t size) {
    if (!is_host_ram(base, size)) {
        return refuse(EL3_BAD_ADDRESS, "not_host_ram");
    }
    if (gpt_rules[transition].needs_consent && !has_consent(transition, base, size)) {
        return refuse(EL3_NO_CONSENT, "no_consent");
    }

    spin_lock(&gpt_lock);
    const bool allowed = gpt_allows(&machine.gpt, transition, base, size);
    if (allowed) {
        commit(transition, base, size);
    }
    spin_unlock(&gpt_lock);
    return allowed ? EL3_OK : refuse(EL3_BAD_STATE, "gpt_state");
}
