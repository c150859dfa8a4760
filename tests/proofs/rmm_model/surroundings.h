/* What the code under proof calls: memory, the monitor, the CPU and the rest of the RMM. */
#pragma once

#include "rmm_model/state.h"

/* The mailbox holds anything. So does a DATA granule, every time that it is looked at. */
static struct rmi_realm_params realm_params;
static struct rmi_rec_params rec_params;
static struct rmi_rec_run run_page;
static uint64_t data_page[GRANULE_SIZE / sizeof(uint64_t)];
static uint64_t source_page[GRANULE_SIZE / sizeof(uint64_t)];
static uint8_t data_granule; /* the one that data_page stands for just now */
static struct image_header image;

static unsigned realm_runs;

void *model_mailbox(pa_t pa) {
    PROVE(pa == MAILBOX_BASE + sysreg_tpidr_el2 * GRANULE_SIZE, "a CPU uses its own mailbox");
    switch (host_x[0]) {
    case RMI_REALM_CREATE:
        return &realm_params;
    case RMI_REC_CREATE:
        return &rec_params;
    case RMI_REC_ENTER:
        return &run_page;
    default:
        PROVE(host_x[0] == RMI_DATA_CREATE, "the mailbox is read only if the monitor filled it");
        return source_page;
    }
}

/* It is in that state under the right lock, or it is delegated and locked, to be put in it. */
static bool is_usable(unsigned g, enum granule_state state, unsigned lock) {
    return (is_own(g, state) && is_locked(lock)) || (is_own(g, GRANULE_DELEGATED) && is_locked(g));
}

static void *rd_or_rec(unsigned g, unsigned kinds) {
    if (kinds == TOUCH_RD || (kinds != TOUCH_REC && g == ghost.rd)) {
        PROVE(g == ghost.rd && is_usable(g, GRANULE_RD, g), "only the locked RD is used as one");
        return &the_realm;
    }
    const bool second = ghost.recs_followed == 2 && g != ghost.rec[0];
    PROVE(ghost.recs_followed > 0 && g == ghost.rec[second] && is_usable(g, GRANULE_REC, g),
          "only a locked REC is used as one");
    return second ? &second_rec : &first_rec;
}

uint32_t *model_word(pa_t pa) {
    PROVE(granule_at(pa) < GRANULES, "only host RAM is looked up in the granule table");
    return &words[pa >> GRANULE_SHIFT & LAST_GRANULE];
}

void *model_memory(pa_t pa, unsigned kinds) {
    if (kinds == TOUCH_IMAGE) {
        PROVE(pa == RMM_BASE || lies_within(pa, GRANULE_SIZE, RMM_BASE + image.size,
                                            RMM_BASE + image.size + image.appendix_size),
              "the loader is copied from the RMM's image");
        return pa == RMM_BASE ? (void *)&image : source_page;
    }
    if (kinds == TOUCH_DATA) {
        data_granule = granule_at(align_down(pa, GRANULE_SIZE));
        PROVE(is_usable(data_granule, GRANULE_DATA, ghost.rd) && is_aligned(pa, 8),
              "only the locked realm's DATA is used as such");
        return &data_page[FIELD(pa, 11, 3)];
    }
    if (kinds == TOUCH_RTT) {
        PROVE(is_usable(granule_at(pa), GRANULE_RTT, ghost.rd),
              "only the locked realm's RTTs are used as such");
        return rtts[granule_at(pa) & LAST_GRANULE];
    }
    return rd_or_rec(granule_at(pa), kinds);
}

/* Cheaper than CBMC's own store, which allows for any alignment. */
void model_store(const uint64_t *slot, uint64_t entry) {
    bool found = false;

    EACH_GRANULE(g) {
        EACH_ENTRY(i) {
            const bool here = slot == &rtts[g][i];

            rtts[g][i] = here ? entry : rtts[g][i];
            found |= here;
        }
    }
    PROVE(found, "an entry is stored within a table");
}

static bool copies_from_any_contents(void) {
    return host_x[0] == RMI_DATA_CREATE || host_x[0] == RMI_LOADER_CREATE;
}

void *model_memcpy(void *to, const void *from, size_t size) {
    PROVE(__CPROVER_w_ok(to, size) && __CPROVER_r_ok(from, size) && is_aligned(size, 8),
          "a copy stays within its objects");
    if (copies_from_any_contents()) {
        PROVE(to == data_page && size == GRANULE_SIZE, "a new DATA granule is filled whole");
        ghost.wiped[data_granule & LAST_GRANULE] = true;
    } else if (host_x[0] == RSI_EX_ACCESS) {
        ASSUME(size <= MOST_LISTED_PAGES * sizeof(ipa_t));
        for (unsigned i = 0; i < MOST_LISTED_PAGES; i++) {
            ((ipa_t *)to)[i] = nondet_u64();
        }
    } else if (host_x[0] != RMI_REC_ENTER) { /* which copies only to a DATA granule */
        for (size_t i = 0; i < size / sizeof(uint64_t); i++) {
            ((uint64_t *)to)[i] = ((const uint64_t *)from)[i];
        }
    }
    return to;
}

/* A free granule's contents are arbitrary, so the zeros are written only where they are needed. */
void granule_zero(pa_t pa) {
    static const struct realm no_realm;
    static const struct rec no_rec;
    const uint8_t g = granule_at(pa);

    PROVE(is_locked(g) && (is_own(g, GRANULE_DELEGATED) || is_own(g, GRANULE_EXCLUSIVE)),
          "only a locked granule that is free or exclusive is wiped");
    ghost.wiped[g & LAST_GRANULE] = true;
    if (host_x[0] == RMI_REALM_CREATE) {
        EACH_ENTRY(i) {
            rtts[g & LAST_GRANULE][i] = 0;
        }
        if (g == ghost.rd) {
            the_realm = no_realm;
        }
    } else if (host_x[0] == RMI_REC_CREATE && g == ghost.rec[0]) {
        first_rec = no_rec;
    }
}

/* Does what monitor.c proves that the monitor does. A refusal would fail the RMM's CHECK. */
uint64_t monitor_call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3) {
    const struct request request = request_of(fid, x1, x2, x3);
    const uint8_t first = granule_at(request.base);
    const uint8_t count = request.size >> GRANULE_SHIFT;

    PROVE(check_granules(request.base, request.size, HOST_BASE, HOST_TOP) &&
              is_permitted(request, host_x),
          "the RMM asks only for what the host has consented to");
    EACH_GRANULE(g) {
        if (g >= first && g < first + count) {
            const enum gpt_state after = state_after(request.transition, gpt_states[g]);

            PROVE(after != GPT_INVALID && is_locked(g),
                  "the RMM asks only for transitions that are allowed, of locked granules");
            PROVE(after != GPT_NORMAL || gpt_states[g] == GPT_SHARED || ghost.wiped[g],
                  "I5: what was hidden is wiped before the host gets it back");
            gpt_states[g] = after;
        }
    }
    return EL3_OK;
}

void cpu_relax(void) {
    NEVER("a CPU waits for a lock that it holds");
}

static bool is_declared(uint64_t list_register) {
    const uint32_t id = (uint32_t)list_register;

    return list_register >> 62 == 0 ||
           (id <= ASTER_MAX_INTID && (the_realm.sandbox.interrupts[id >> 6] >> (id & 63) & 1) != 0);
}

enum realm_exception realm_run(struct realm_regs *regs) {
    const unsigned list_register = any_below(features.list_registers);

    PROVE(regs == &first_rec.regs && realm_has_rec(0) && the_realm.state == REALM_ACTIVE &&
              first_rec.runnable && first_rec.running,
          "only a runnable REC of an active realm runs, and it is marked as running");
    PROVE(sysreg_vttbr_el2 == the_realm.vttbr && sysreg_read(vtcr_el2) == the_realm.vtcr &&
              (sysreg_read(hcr_el2) & 1) != 0,
          "a REC runs under its own realm's stage 2");
    PROVE(!is_locked(any_below(GRANULES)), "no lock is held while a realm runs");
    PROVE(IMPLIES(is_sandbox(&the_realm), is_declared(run_page.enter.gicv3_lrs[list_register])),
          "a sandbox gets only the interrupts that it declared");
    realm_runs++;
    return EXCEPTION_IRQ;
}

/* What a realm does is not under proof: its first exception ends the run. */
void trap_handle(struct run *run, enum realm_exception exception) {
    run->cpu_off = any_bool();
    run_exit(run, RMI_EXIT_IRQ);
}

void abort_exit(struct run *run, uint64_t esr, ipa_t ipa) {
    run->exiting = true;
}

/* No claim depends on a measurement's value, so a change to one byte stands for any. */
static void measure(struct realm *realm) {
    PROVE(realm == &the_realm && is_locked(ghost.rd) && realm->state == REALM_NEW,
          "only a new realm's initial measurement is extended");
    realm->measurements[0][0] = nondet_u8();
}

void measure_realm(struct realm *realm, struct rmi_realm_params *params) {
    measure(realm);
    MAKE_ARBITRARY(*params);
}

void measure_rec(struct realm *realm, struct rmi_rec_params *params) {
    measure(realm);
    MAKE_ARBITRARY(*params);
}

void measure_data(struct realm *realm, ipa_t ipa, uint64_t flags, pa_t data) {
    measure(realm);
}

void measure_ripas(struct realm *realm, ipa_t base, ipa_t top) {
    measure(realm);
}

void measure_sandbox(struct realm *realm) {
    measure(realm);
}

/* These touch nothing that the invariant speaks of. */
void tlbi_stage2_leaf(ipa_t ipa) {}
void tlbi_stage2_all(void) {}
void tlbi_stage1_local(void) {}
void icache_invalidate(void) {}
void simd_prepare_rec(void) {}
void simd_return_to_host(void) {}
void pmu_load(struct run *run) {}
void pmu_save(struct run *run) {}
void breakpoints_load(struct run *run) {}
void breakpoints_save(struct run *run) {}
