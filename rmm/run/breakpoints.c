/*
 * Breakpoints, watchpoints and the OS locks, switched only for a REC that has touched a debug
 * register. Until then its MDSCR_EL1 is zero, so the host's settings cannot fire in it.
 */
#include "rmm/run/numbered.h"
#include "rmm/run/run.h"

#define SWAP(name, from, to)                                                                       \
    (to) = sysreg_read(name);                                                                      \
    sysreg_write(name, from);
#define SWAP_BREAKPOINT(n)                                                                         \
    STOP_AT(n, features.num_bps + 1)                                                               \
    SWAP(dbgbvr##n##_el1, in->breakpoints[n].value, out->breakpoints[n].value)                     \
    SWAP(dbgbcr##n##_el1, in->breakpoints[n].control, out->breakpoints[n].control)
#define SWAP_WATCHPOINT(n)                                                                         \
    STOP_AT(n, features.num_wps + 1)                                                               \
    SWAP(dbgwvr##n##_el1, in->watchpoints[n].value, out->watchpoints[n].value)                     \
    SWAP(dbgwcr##n##_el1, in->watchpoints[n].control, out->watchpoints[n].control)

static void swap_breakpoints(const struct debug_regs *in, struct debug_regs *out) {
    FOR_0_TO_15(SWAP_BREAKPOINT)
}

static void swap_watchpoints(const struct debug_regs *in, struct debug_regs *out) {
    FOR_0_TO_15(SWAP_WATCHPOINT)
}

/* All that the CPU has: a realm that was promised fewer can still name the others. */
static void swap(const struct debug_regs *in, struct debug_regs *out) {
    swap_breakpoints(in, out);
    swap_watchpoints(in, out);
    SWAP(osdlr_el1, in->osdlr_el1, out->osdlr_el1)
    out->os_lock = FIELD(sysreg_read(oslsr_el1), 1, 1);
    sysreg_write(oslar_el1, in->os_lock);
}

void breakpoints_load(struct run *run) {
    swap(&run->rec->debug, &run->host_debug);
    sysreg_write(mdcr_el2, sysreg_read(mdcr_el2) & ~MDCR_TRAP_DEBUG);
}

void breakpoints_save(struct run *run) {
    swap(&run->host_debug, &run->rec->debug);
}
