/* The world switch. */
#pragma once

#include "monitor/monitor.h"

enum world {
    WORLD_NORMAL,
    WORLD_REALM,
    WORLD_SECURE
};

#define SCR_NS BIT(0)
#define SCR_NSE BIT(62)

/* The world that this CPU came from, and will go back to. */
static inline enum world world_current(void) {
    const uint64_t scr = sysreg_read(scr_el3);

    if ((scr & SCR_NSE) != 0) {
        return WORLD_REALM;
    }
    return (scr & SCR_NS) != 0 ? WORLD_NORMAL : WORLD_SECURE;
}

/* Selects a world and its GPT. */
void world_select(enum world world);

/* Each runs its world for one call from the normal world: arguments and results are in x. */
void world_call_rmm(uint64_t *x);
void world_call_secure(uint64_t *x);

/* Each runs its world from its first byte, once, and returns whether it came up. */
bool world_boot_rmm(void);
bool world_boot_secure(void);

/* Ends the call in which the secure payload did what it may not, and never runs it again. */
_Noreturn void world_stop_secure(struct trap_frame *frame);
