/*
 * The vector registers. They stay the host's until a realm, or the RMM's hashing, first needs
 * them in a call. Whoever has them last, the host gets its own back when the call ends.
 */
#pragma once

#include "rmm/rec.h"

void simd_init(void);

/* crypto_hash, and all else that hashes, must come between these two. */
void simd_begin(void);
void simd_end(void);

/* Before a REC runs; and when it has trapped on its first vector instruction. */
void simd_prepare_rec(void);
void simd_give_to_rec(struct rec *rec, const struct realm *realm);

void simd_return_to_host(void);
