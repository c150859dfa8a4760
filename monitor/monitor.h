/* The resident monitor: its state, and what its files offer one another. */
#pragma once

#include <firmware/el3.h>

#include "lib/check/check.h"
#include "lib/gpt/gpt.h"
#include "monitor/vectors.h"
#include "platform/board.h"
#include "platform/cpu.h"

/* Set by the boot stage and constant from then on. */
struct machine {
    struct gpt gpt;
    pa_t ram_top;
    pa_t rmm_top;
    unsigned cpu_count;
    bool has_pauth;
};

extern struct machine machine;

static inline uint64_t cpu_index(void) {
    return sysreg_read(tpidr_el3);
}

/* Whole granules of DRAM, none of them the RMM's own: all that a call may ever name. */
static inline bool is_host_ram(pa_t base, uint64_t size) {
    return check_granules(base, size, machine.rmm_top, machine.ram_top) ||
           check_granules(base, size, RAM_BASE, RMM_BASE);
}

/* dispatch.c: every exception from a lower level. */
void monitor_trap(struct trap_frame *frame);

/* forward.c: takes a host's call to the RMM, and brings back the result. */
void forward_to_rmm(uint64_t *x, uint32_t fid);

/* transition.c: the only changes ever made to the GPTs after boot. */
void consent_give(enum gpt_transition transition, pa_t base, uint64_t size);
void consent_withdraw(void);
uint64_t transition_make(enum gpt_transition transition, pa_t base, uint64_t size);

/* psci.c */
void psci_init(void);
uint64_t psci_call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3);
_Noreturn void psci_wait_for_on(void);

/* cpu.c */
void cpu_init(void);
_Noreturn void cpu_start_host(pa_t entry, uint64_t x0);

/* debug.c, in the debug image alone. */
void debug_gpi(struct trap_frame *frame);
void debug_start_trace(void);
