/* What the simulator's files offer one another. */
#pragma once

#include "platform/sim/sim.h"

#define REGISTER(name) (sim_cpu->registers[REG_##name])

static inline unsigned sim_cpu_index(void) {
    return (unsigned)(sim_cpu - sim_cpus);
}

/*
 * Makes each access and each invalidation one step. The simulator is built without sanitizers, so
 * ThreadSanitizer does not take this lock for an ordering of the firmware's own accesses.
 */
void bus_lock(void);
void bus_unlock(void);

/* With fewer cores than threads, CPUs would otherwise hardly ever meet in the middle of a call. */
void sim_maybe_yield(void);

void memory_reset(void);
void memory_start_checking(void);

void stage2_reset(void);
void stage2_check_tlbs(void);
void stage2_enter_realm(void);

void sysregs_reset(struct sim_cpu *cpu);

/* The two images' own, which have one name in the firmware. */
_Noreturn void monitor_panic(const char *file, int line, const char *why);
_Noreturn void rmm_panic(const char *file, int line, const char *why);
struct crypto_arena *monitor_crypto_arena(void);
struct crypto_arena *rmm_crypto_arena(void);
