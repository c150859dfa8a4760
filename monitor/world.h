/* The world switch. */
#pragma once

#include "monitor/monitor.h"

enum world {
    WORLD_NORMAL,
    WORLD_REALM,
    WORLD_SECURE
};

/* SCR_EL3 for each world. Lower levels are AArch64, and the secure world has no EL2. */
#define SCR_NS BIT(0)
#define SCR_NSE BIT(62)
#define SCR_BASE (BIT(10) | BIT(5) | BIT(4))
#define SCR_INTERRUPTS (BIT(2) | BIT(1)) /* come to EL3; without this they do not end its WFI */
#define SCR_HVC BIT(8)
#define SCR_CONTEXT_NUMBERS BIT(25)
/* TPIDR2, HCRX, the counter offset, fine-grained traps, context numbers and keys. */
#define SCR_EXTENSIONS (BIT(41) | BIT(38) | BIT(28) | BIT(27) | SCR_CONTEXT_NUMBERS | MASK(17, 16))
#define SCR_SECURE (SCR_BASE | SCR_CONTEXT_NUMBERS)
#define SCR_NORMAL (SCR_BASE | SCR_HVC | SCR_NS | SCR_EXTENSIONS)
#define SCR_REALM (SCR_BASE | SCR_HVC | SCR_NS | SCR_NSE)

static inline enum world world_of(uint64_t scr) {
    if ((scr & SCR_NSE) != 0) {
        return WORLD_REALM;
    }
    return (scr & SCR_NS) != 0 ? WORLD_NORMAL : WORLD_SECURE;
}

/* Selects a world and its GPT. */
void world_select(uint64_t scr);

/*
 * Each runs its world for one call from the normal world: arguments and results are in x. The RMM
 * gets the extensions only to run a realm; otherwise they are shut off, and need no switching.
 */
void world_call_rmm(uint64_t *x);
void world_call_realm(uint64_t *x);
void world_call_secure(uint64_t *x);

/* After a reset these are unknown, and may still be a realm's or the boot stage's. */
void world_clear_registers(void);

/* Each runs its world from its first byte, once, and returns whether it came up. */
bool world_boot_rmm(void);
bool world_boot_secure(void);

/* Ends the call in which the secure payload did what it may not, and never runs it again. */
_Noreturn void world_stop_secure(struct trap_frame *frame);
