/*
 * The state of every granule of host RAM, and its lock.
 *
 * Only granules that a call names by address are locked. The others have an owner whose lock
 * covers them: a realm's RD covers its RTTs and DATA, and a REC its auxiliary granules.
 *
 * Locks are taken in this order, and by rising address within a rank:
 *
 *     REC  <  RD  <  DELEGATED  <  the host's own (UNDELEGATED, SHARED, WINDOW, EXCLUSIVE)
 *
 * A CPU waits only for a granule that is in the state it asked for, so no choice of addresses can
 * break the order. States change last, when a call has all its locks. No lock at all is held
 * while a realm runs.
 */
#pragma once

#include "rmm/rmm.h"

enum granule_state {
    GRANULE_UNDELEGATED, /* normal in the GPTs */
    GRANULE_SHARED,      /* shared: mapped unprotected by standard realms, `shares` times */
    GRANULE_WINDOW,      /* shared: mapped once, in a sandbox's window */
    GRANULE_EXCLUSIVE,   /* exclusive: a window granule that its sandbox has locked */
    GRANULE_DELEGATED,   /* delegated, like all that follow. It may still hold its last contents */
    GRANULE_RD,
    GRANULE_REC,
    GRANULE_REC_AUX,
    GRANULE_RTT,
    GRANULE_DATA,
};

#define GRANULE_MAX_SHARES (BIT(27) - 1)
#define MAX_ROOT_TABLES 16

void granules_init(void);

/* Whole granules of RAM, none of them the RMM's own. */
static inline bool granules_delegable(pa_t base, uint64_t size) {
    return check_granules(base, size, boot_info.rmm_top, boot_info.ram_top) ||
           check_granules(base, size, RAM_BASE, RMM_BASE);
}

/*
 * Each checks an untrusted address, and locks its granule if that is in `state`. The lock lasts
 * until granule_unlock_all, which follows every call, so a handler may return at any point.
 * granule_lock_several sorts `addresses`, and fails if two are equal.
 */
bool granule_lock(pa_t pa, enum granule_state state);
bool granule_lock_several(pa_t *addresses, unsigned count, enum granule_state state);
void granule_unlock_all(void);

/* Locks a whole range if all of it is the host's own, in any of those four states. */
bool granule_lock_range(pa_t base, uint64_t size);
void granule_unlock_range(pa_t base, uint64_t size);

/* Without the lock, or the owner's, the answer may be stale at once. */
enum granule_state granule_state(pa_t pa);
uint32_t granule_shares(pa_t pa);

/* The caller has the lock, or the owner's. */
void granule_set(pa_t pa, enum granule_state state, uint32_t shares);
