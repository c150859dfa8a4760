/*
 * Host memory that realms map unprotected. With two GPTs the hardware cannot tell it from private
 * memory, so every mapping is counted, and the granule is open in GPT_rs only while there is one.
 */
#pragma once

#include "rmm/realm.h"

/* Counts a new mapping of each granule, or of none if any of them may not be shared with `realm`.
 */
bool share_begin(const struct realm *realm, pa_t base, uint64_t size);

/* Ends one mapping of each granule. No TLB may hold it any more. */
void share_end(pa_t base, uint64_t size);

/* The same for every shared entry in a table. */
void share_end_table(pa_t table, int level);

/* Locks the host out of window granules, or lets it in again. All are in the other state now. */
void share_set_exclusive(pa_t base, uint64_t size, bool exclusive);
