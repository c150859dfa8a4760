/* What vectors.S does for the monitor's C code. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <aster/smccc.h>

/* A lower level's registers, on the monitor's stack. C itself preserves X19 to X29. */
struct trap_frame {
    uint64_t x[19];
    uint64_t x30;
    uint64_t elr;
    uint64_t spsr;
};

/*
 * Runs the world that SCR_EL3 selects from `entry`, with X0-X6 from `x`, X7 = this CPU's index and
 * zero in the rest. Its traps reach monitor_trap meanwhile. When that calls world_return, this
 * returns, with that world's X1-X5 in x[0] to x[4].
 */
void world_call(uint64_t *x, uint64_t entry, uint64_t pstate);
_Noreturn void world_return(const struct trap_frame *frame);

/* Leaves for the host with an empty stack, and with zero in every register but X0. */
_Noreturn void world_start(uint64_t x0, uint64_t entry, uint64_t pstate);

/* Zeroes the vector registers. */
void vectors_wipe(void);

/* Copies a multiple of 256 bytes. Returns false if the host's side of the copy faults. */
bool host_copy(pa_t to, pa_t from, size_t size);
