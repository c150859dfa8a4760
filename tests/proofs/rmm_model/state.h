/*
 * The state that a command can see, and the facts about it that only the proofs keep.
 *
 * One realm is followed in full: the one that the call names. So are the RECs that the call names.
 * Every other realm and REC, however many there are, appears as granules that are `foreign`, which
 * the call must leave alone, and as further mappings of shared granules.
 */
#pragma once

#include "rmm_model/firmware.h"

#include "contract.h"

#define EACH_GRANULE(g) for (unsigned g = 0; (g) < GRANULES; (g)++)
#define EACH_ENTRY(i) for (unsigned i = 0; (i) < RMI_RTT_ENTRIES; (i)++)

/* The firmware's own. Each granule is an object, so to run off the end of one is an error. */
struct boot_info boot_info;
struct features features;
uint64_t sysreg_tpidr_el2;
uint64_t sysreg_vttbr_el2;
static struct realm the_realm;
static struct rec first_rec, second_rec;
static uint64_t rtt0[RMI_RTT_ENTRIES], rtt1[RMI_RTT_ENTRIES], rtt2[RMI_RTT_ENTRIES],
    rtt3[RMI_RTT_ENTRIES], rtt4[RMI_RTT_ENTRIES], rtt5[RMI_RTT_ENTRIES], rtt6[RMI_RTT_ENTRIES],
    rtt7[RMI_RTT_ENTRIES];
static uint64_t *const rtts[GRANULES] = {rtt0, rtt1, rtt2, rtt3, rtt4, rtt5, rtt6, rtt7};
static struct rec *const recs[] = {&first_rec, &second_rec};

/* The monitor's. */
static uint8_t gpt_states[GRANULES];

/* Only the proofs'. Granules are numbered from 0, and GRANULES stands for any other address. */
static struct {
    uint8_t rd;
    uint8_t rec[ARRAY_SIZE(recs)];
    unsigned recs_followed;
    uint8_t other_recs; /* of this realm */
    bool foreign[GRANULES];
    uint32_t foreign_shares[GRANULES];
    uint8_t level[GRANULES]; /* of a table */
    uint16_t page[GRANULES]; /* the IPA at which a table starts, in granules */
    bool wiped[GRANULES];    /* wholly overwritten during this call */
} ghost;

static uint64_t host_x[7]; /* the call, as the host made it */

static pa_t address_of(unsigned g) {
    return HOST_BASE | (pa_t)g << GRANULE_SHIFT;
}

static uint8_t granule_at(pa_t pa) {
    const bool exists = (pa & ~(LAST_GRANULE * GRANULE_SIZE)) == HOST_BASE;

    return exists ? pa >> GRANULE_SHIFT & LAST_GRANULE : GRANULES;
}

static bool is_own(unsigned g, enum granule_state state) {
    return g < GRANULES && !ghost.foreign[g] && STATE(words[g]) == state;
}

static bool is_locked(unsigned g) {
    return g < GRANULES && (words[g] & LOCKED) != 0;
}

static bool is_vmid_in_use(uint16_t vmid) {
    return vmid < VMIDS && (vmids_in_use[vmid >> 6] >> (vmid & 63) & 1) != 0;
}

static bool realm_exists(void) {
    return is_own(ghost.rd, GRANULE_RD);
}

static bool rec_exists(unsigned r) {
    return r < ghost.recs_followed && is_own(ghost.rec[r], GRANULE_REC);
}

/* A command may be handed a REC of another realm. */
static bool realm_has_rec(unsigned r) {
    return rec_exists(r) && recs[r]->rd == address_of(ghost.rd);
}
