/*
 * The optional secure payload, at Secure EL1 under GPT_rs. It has one set of EL1 registers, so its
 * calls take turns. What is not switched for it (vectors, keys, debug, PMU) it may not touch.
 */
#include <string.h>

#include "lib/arch/context.h"
#include "lib/arch/sysreg.h"
#include "lib/base/print.h"
#include "lib/base/spinlock.h"
#include "monitor/world.h"

#define CPTR_TRAP_VECTORS BIT(10)
#define MDCR_TRAP_DEBUG_AND_PMU (BIT(10) | BIT(9) | BIT(6))

static struct {
    struct spinlock lock; /* guards the rest, and is held while the payload runs */
    uint64_t entry;       /* 0 if there is no payload */
    struct el1_regs regs;
} secure;

static void run(uint64_t *x) {
    const uint64_t cptr = sysreg_read(cptr_el3);
    const uint64_t mdcr = sysreg_read(mdcr_el3);
    const uint64_t disr = sysreg_read(disr_el1);
    struct el1_regs host;

    el1_save(&host);
    el1_load(&secure.regs);
    sysreg_write(disr_el1, 0);
    sysreg_write(cptr_el3, CPTR_TRAP_VECTORS);
    sysreg_write(mdcr_el3, mdcr | MDCR_TRAP_DEBUG_AND_PMU);
    world_select(SCR_SECURE);
    world_call(x, secure.entry, PSTATE_EL1H_MASKED);
    el1_save(&secure.regs);
    el1_load(&host);
    sysreg_write(disr_el1, disr);
    sysreg_write(cptr_el3, cptr);
    sysreg_write(mdcr_el3, mdcr);
    world_select(SCR_NORMAL);
}

void world_call_secure(uint64_t *x) {
    const uint64_t x4 = x[4]; /* no result, so the host keeps it */

    spin_lock(&secure.lock);
    if (secure.entry != 0) {
        run(x);
    } else {
        x[0] = SMCCC_NOT_SUPPORTED;
    }
    spin_unlock(&secure.lock);
    x[4] = x4;
}

bool world_boot_secure(void) {
    uint64_t x[7] = {0};

    secure.regs.sctlr_el1 = SCTLR_EL1_RESET;
    secure.entry = BL32_BASE;
    run(x);
    secure.entry = x[0] == 0 ? x[1] : 0;
    return secure.entry != 0;
}

void world_stop_secure(struct trap_frame *frame) {
    print("aster: the secure payload is stopped: it trapped with ESR 0x%lx at 0x%lx\n",
          sysreg_read(esr_el3), frame->elr);
    secure.entry = 0;
    memset(frame->x, 0, sizeof(frame->x));
    frame->x[1] = SMCCC_NOT_SUPPORTED;
    world_return(frame);
}
