/* The inductive step: any state that meets the invariant, one call, and the invariant again. */
#pragma once

#include "rmm_model/invariant.h"
#include "rmm_model/surroundings.h"

static struct {
    uint32_t words[GRANULES];
    uint8_t gpt_states[GRANULES];
    uint64_t rtts[GRANULES][RMI_RTT_ENTRIES];
    struct realm realm;
    struct rec first_rec;
    struct rec second_rec;
    bool realm_existed;
    uint16_t vmid; /* any one */
    bool vmid_in_use;
} before;

static uint64_t result[7];

static void remember_state(void) {
    EACH_GRANULE(g) {
        before.words[g] = words[g];
        before.gpt_states[g] = gpt_states[g];
        EACH_ENTRY(i) {
            before.rtts[g][i] = rtts[g][i];
        }
    }
    before.realm = the_realm;
    if (ghost.recs_followed > 0) {
        before.first_rec = first_rec;
        before.second_rec = second_rec;
    }
    before.realm_existed = realm_exists();
    before.vmid = nondet_u32();
    before.vmid_in_use = is_vmid_in_use(before.vmid);
}

static void make_any_machine(void) {
    boot_info.rmm_top = HOST_BASE;
    boot_info.ram_top = HOST_TOP;
    boot_info.policy.flags = nondet_u32();
    MAKE_ARBITRARY(features);
    ASSUME(features.list_registers >= 1 && features.list_registers <= MOST_LIST_REGISTERS);
    MAKE_ARBITRARY(image);
    ASSUME(image.size > 0 && image.size <= MIB && image.appendix_size <= MIB &&
           is_aligned(image.size | image.appendix_size, GRANULE_SIZE));
    sysreg_tpidr_el2 = MAX_CPUS - 1;
}

/*
 * Fixes bits that the invariant fixes anyway, so that the solver sees them as constants. The proof
 * `narrowing` shows that this loses no state.
 */
static void narrow(void) {
    struct realm *realm = &the_realm;

    realm->start_level &= 3;
    realm->root_count &= 3;
    realm->ipa_width &= 31;
    realm->vmid &= VMIDS - 1;
    realm->vttbr = (uint64_t)realm->vmid << 48 | realm->root;
    realm->rd = address_of(ghost.rd);
    realm->sandbox.window_size &= MASK(MAX_IPA_WIDTH, GRANULE_SHIFT);
    realm->sandbox.window_base &= MASK(MAX_IPA_WIDTH, GRANULE_SHIFT);
    EACH_GRANULE(g) {
        ghost.level[g] &= 3;
        gpt_states[g] &= 3;
        EACH_ENTRY(i) {
            const uint64_t bits = rtts[g][i] & (MASK(57, 56) | BIT(54) | MASK(14, 12) | 0x7DF);

            rtts[g][i] = bits | (bits >> 56 != 0 ? HOST_BASE : 0);
        }
    }
}

static void make_any_state(unsigned rec_count) {
    make_any_machine();
    MAKE_ARBITRARY(gpt_states);
    MAKE_ARBITRARY(vmids_in_use);
    MAKE_ARBITRARY(the_realm);
    for (unsigned r = 0; r < rec_count; r++) {
        MAKE_ARBITRARY(*recs[r]);
    }
    MAKE_ARBITRARY(ghost);
    EACH_GRANULE(g) {
        words[g] = nondet_u32();
        EACH_ENTRY(i) {
            rtts[g][i] = nondet_u64();
        }
        ghost.foreign[g] = any_bool();
        ghost.wiped[g] = false;
    }
    ghost.recs_followed = rec_count;
    ASSUME(ghost.rd < GRANULES && ghost.rec[0] != ghost.rec[1]);
}

static void assume_invariant(void) {
    assuming = true;
    invariant();
    assuming = false;
    remember_state();
}

/* Any state, and any arguments for the call `fid`, which names that many RECs. */
static void begin(uint32_t fid, unsigned rec_count) {
    make_any_state(rec_count);
    ghost.rd = RD_GRANULE;
    the_realm.root = address_of(ROOT_GRANULE);
    narrow();
    assume_invariant();
    MAKE_ARBITRARY(host_x);
    host_x[0] = fid;
}

/*
 * These two choose which realm and REC are followed, and exclude no call: if the address is an RD
 * or a REC at all, or is free to become one, then it is the one followed.
 */
static void follow(pa_t pa, enum granule_state state, uint8_t followed) {
    const uint8_t g = granule_at(pa);

    if (g < GRANULES && (STATE(words[g]) == state || STATE(words[g]) == GRANULE_DELEGATED)) {
        ASSUME(g == followed && !ghost.foreign[g]);
    }
}

static void follow_realm(pa_t pa) {
    follow(pa, GRANULE_RD, ghost.rd);
}

static void follow_rec(pa_t pa, unsigned r) {
    follow(pa, GRANULE_REC, ghost.rec[r]);
}

/* For a call that names a REC and no RD. */
static void follow_rec_and_its_realm(pa_t pa) {
    follow_rec(pa, 0);
    ASSUME(IMPLIES(rec_exists(0), realm_has_rec(0)));
}

/* Returns whether the call succeeded. */
static bool call(void) {
    for (unsigned i = 0; i < ARRAY_SIZE(result); i++) {
        result[i] = host_x[i];
    }
    rmi_handle(result);
    return result[0] == RMI_SUCCESS;
}

static bool is_unchanged(void) {
    bool same = SAME(before.realm, the_realm) &&
                (ghost.recs_followed < 1 || SAME(before.first_rec, first_rec)) &&
                (ghost.recs_followed < 2 || SAME(before.second_rec, second_rec)) &&
                before.vmid_in_use == is_vmid_in_use(before.vmid);

    EACH_GRANULE(g) {
        same &=
            before.words[g] == words[g] && before.gpt_states[g] == gpt_states[g] && !ghost.wiped[g];
        EACH_ENTRY(i) {
            same &= before.rtts[g][i] == rtts[g][i];
        }
    }
    return same;
}

static bool went(unsigned g, enum granule_state from, enum granule_state to) {
    return g < GRANULES && STATE(before.words[g]) == from && STATE(words[g]) == to;
}

static unsigned count_that_went(enum granule_state from, enum granule_state to) {
    uint8_t count = 0;

    EACH_GRANULE(g) {
        count += went(g, from, to);
    }
    return count;
}

static void check_granule_change(unsigned g) {
    const enum granule_state was = STATE(before.words[g]);
    const enum granule_state is = STATE(words[g]);

    PROVE(IMPLIES(ghost.foreign[g], words[g] == before.words[g] && !ghost.wiped[g]),
          "what another realm owns does not change");
    /* A new table is not wiped, but the invariant fixes every bit of it. */
    PROVE(IMPLIES(is != was && is > GRANULE_DELEGATED,
                  was == GRANULE_DELEGATED && (ghost.wiped[g] || is == GRANULE_RTT)),
          "I5: a granule is given to a realm only when free, and is overwritten");
    PROVE(IMPLIES(went(g, GRANULE_UNDELEGATED, GRANULE_WINDOW), before.realm.state == REALM_NEW),
          "I6: an active sandbox's window does not grow");
}

/* A state that has not changed still meets the invariant. */
static void end(bool may_have_changed) {
    PROVE(held_by[this_cpu()].count == 0, "the CPU's list of locks is empty");
    if (!may_have_changed) {
        PROVE(is_unchanged(), "a call that fails, or only asks, changes nothing and holds no lock");
        return;
    }
    invariant();
    EACH_GRANULE(g) {
        check_granule_change(g);
    }
    PROVE(before.vmid_in_use == is_vmid_in_use(before.vmid) ||
              (before.vmid == the_realm.vmid && realm_exists() != before.realm_existed &&
               realm_exists() != before.vmid_in_use),
          "a VMID is taken only with a new realm, and released only with its own");
}
