/* Switches between the normal world and the RMM: the registers that they share, and the GPT. */
#include "monitor/world.h"

#include "lib/arch/context.h"
#include "lib/arch/sysreg.h"
#include "lib/check/trace.h"

/* Lower levels are AArch64. The normal and realm worlds have EL2 and every feature up to SME. */
#define SCR_SECURE UINT64_C(0x02000430)
#define SCR_NORMAL UINT64_C(0x2401A030531)

/* clang-format off */
#define EL2_REGISTERS(X) \
    X(hcr_el2) X(sctlr_el2) X(actlr_el2) X(mdcr_el2) X(cptr_el2) X(hstr_el2) X(hacr_el2) \
    X(hcrx_el2) X(hfgrtr_el2) X(hfgwtr_el2) X(hfgitr_el2) X(hdfgrtr_el2) X(hdfgwtr_el2) \
    X(ttbr0_el2) X(ttbr1_el2) X(tcr_el2) X(mair_el2) X(amair_el2) \
    X(vttbr_el2) X(vtcr_el2) X(vncr_el2) \
    X(vbar_el2) X(spsr_el2) X(elr_el2) X(esr_el2) X(far_el2) X(hpfar_el2) \
    X(afsr0_el2) X(afsr1_el2) X(vsesr_el2) X(vdisr_el2) \
    X(vpidr_el2) X(vmpidr_el2) X(contextidr_el2) X(tpidr_el2) X(scxtnum_el2) \
    X(cntvoff_el2) X(cntpoff_el2) X(cnthctl_el2) X(ich_hcr_el2) X(ich_vmcr_el2) \
    X(sp_el0) X(sp_el2)
/* clang-format on */

struct el2_regs {
    EL2_REGISTERS(REGISTER_FIELD)
    struct key_regs keys;
};

/* The RMM keeps nothing in registers between calls, so one copy from boot serves every CPU. */
static struct el2_regs rmm_regs;
static uint64_t rmm_entry;

static void el2_save(struct el2_regs *regs) {
    EL2_REGISTERS(REGISTER_SAVE)
    if (machine.has_pauth) {
        keys_save(&regs->keys);
    }
}

static void el2_load(const struct el2_regs *regs) {
    EL2_REGISTERS(REGISTER_LOAD)
    if (machine.has_pauth) {
        keys_load(&regs->keys);
    }
}

void world_select(enum world world) {
    static const uint64_t scr[] = {
        [WORLD_NORMAL] = SCR_NORMAL,
        [WORLD_REALM] = SCR_NORMAL | SCR_NSE,
        [WORLD_SECURE] = SCR_SECURE,
    };
    const enum gpt_view view = world == WORLD_NORMAL ? GPT_N : GPT_RS;

    TRACE("world", "switch", world);
    sysreg_write(scr_el3, scr[world]);
    sysreg_write(gptbr_el3, machine.gpt.level0[view] >> GRANULE_SHIFT);
    tlbi_gpt_local(); /* TLB entries do not say which GPT they were checked against */
}

void world_call_rmm(uint64_t *x) {
    struct el2_regs host;

    el2_save(&host);
    el2_load(&rmm_regs);
    world_select(WORLD_REALM);
    world_call(x, rmm_entry, PSTATE_EL2H_MASKED);
    el2_load(&host);
    world_select(WORLD_NORMAL);
}

bool world_boot_rmm(void) {
    uint64_t x[7] = {BOOT_INFO_BASE};
    struct el2_regs host;

    el2_save(&host);
    rmm_regs.sctlr_el2 = SCTLR_EL2_RESET;
    el2_load(&rmm_regs);
    world_select(WORLD_REALM);
    world_call(x, RMM_BASE, PSTATE_EL2H_MASKED);
    rmm_entry = x[1];
    el2_save(&rmm_regs);
    el2_load(&host);
    world_select(WORLD_NORMAL);
    return x[0] == 0;
}
