/* The words in which the proofs are written. `aster prove` looks for PROOF, and for the labels. */
#pragma once

#include "lib/check/check.h"

#ifndef __CPROVER__ /* for other tools that read these files */
void __CPROVER_assume(bool condition);
void __CPROVER_assert(bool condition, const char *label);
void __CPROVER_havoc_object(void *object);
void *__CPROVER_allocate(size_t size, bool zeroed);
bool __CPROVER_r_ok(const void *memory, size_t size);
bool __CPROVER_w_ok(const void *memory, size_t size);
size_t __CPROVER_POINTER_OFFSET(const void *pointer);
#define __CPROVER_equal(a, b) (&(a) != &(b))
#endif

/* A proof, in which no loop of the firmware goes round more than `rounds` times. That is proved. */
#define PROOF(name, rounds) void prove_##name(void)

#define ASSUME(condition) __CPROVER_assume(condition)

/*
 * PROVE holds whenever it is reached, and some proof must reach it. COVER can be true, in every
 * proof that has the line. A second run of CBMC shows what can be reached, by refuting the
 * opposite.
 */
#ifdef COVERING
#define PROVE(condition, claim) ((void)(condition), __CPROVER_assert(false, "reach: " claim))
#define COVER(condition, example) __CPROVER_assert(!(condition), "cover: " example)
#else
#define PROVE(condition, claim) __CPROVER_assert(condition, "prove: " claim)
#define COVER(condition, example) ((void)(condition))
#endif

/* Is never reached. */
#define NEVER(what) (__CPROVER_assert(false, "never: " what), __CPROVER_assume(false))

/* Each call gives any value of its type. */
uint64_t nondet_u64(void);
uint32_t nondet_u32(void);
uint8_t nondet_u8(void);

static inline bool any_bool(void) {
    return nondet_u8() != 0;
}

static inline unsigned any_below(unsigned limit) {
    const unsigned value = nondet_u32();

    ASSUME(value < limit);
    return value;
}

#define MAKE_ARBITRARY(object) __CPROVER_havoc_object(&(object))
#define SAME(a, b) __CPROVER_equal(a, b)
#define IMPLIES(a, b) (!(a) || (b))

/* Sums that cannot wrap, for saying what a check means. */
typedef unsigned __int128 wide_t;

static inline bool lies_within(wide_t base, wide_t size, wide_t low, wide_t high) {
    return low <= base && base + size <= high;
}

/* Reported at the firmware's own line. */
#undef CHECK
#define CHECK(condition) ((condition) ? (void)0 : NEVER("CHECK fails: " #condition))
