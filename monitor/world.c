/* Switches between the normal world and the RMM: the registers that they share, and the GPT. */
#include "monitor/world.h"

#include "lib/arch/context.h"
#include "lib/arch/sysreg.h"
#include "lib/check/trace.h"

/* clang-format off */
#define EL2_REGISTERS(X) \
    X(hcr_el2, sctlr_el2) X(actlr_el2, hacr_el2) X(mdcr_el2, cptr_el2) X(hstr_el2, tcr_el2) \
    X(ttbr0_el2, ttbr1_el2) X(mair_el2, amair_el2) X(vttbr_el2, vtcr_el2) X(vncr_el2, vbar_el2) \
    X(spsr_el2, elr_el2) X(esr_el2, far_el2) X(afsr0_el2, afsr1_el2) X(hpfar_el2, vsesr_el2) \
    X(vpidr_el2, vmpidr_el2) X(contextidr_el2, tpidr_el2) X(cntvoff_el2, cnthctl_el2) \
    X(ich_hcr_el2, ich_vmcr_el2) X(sp_el0, sp_el2)

/* These, and the keys, trap and have no effect unless SCR_EL3 has SCR_EXTENSIONS. */
#define EXTENSION_REGISTERS(X) \
    X(hcrx_el2, hfgitr_el2) X(hfgrtr_el2, hfgwtr_el2) X(hdfgrtr_el2, hdfgwtr_el2) \
    X(cntpoff_el2, scxtnum_el2)
/* clang-format on */

struct el2_regs {
    EL2_REGISTERS(REGISTERS_FIELD)
    uint64_t vdisr_el2;
};

struct extension_regs {
    EXTENSION_REGISTERS(REGISTERS_FIELD)
    struct key_regs keys;
};

/* The RMM keeps nothing in registers between calls, so one copy from boot serves every CPU. */
static struct {
    struct el2_regs el2;
    struct extension_regs extensions;
    uint64_t entry;
} rmm;

static void el2_save(struct el2_regs *regs) {
    EL2_REGISTERS(REGISTERS_SAVE)
    regs->vdisr_el2 = sysreg_read(vdisr_el2);
}

static void el2_load(const struct el2_regs *regs) {
    EL2_REGISTERS(REGISTERS_LOAD)
    sysreg_write(vdisr_el2, regs->vdisr_el2);
}

static void extensions_save(struct extension_regs *regs, bool keys) {
    EXTENSION_REGISTERS(REGISTERS_SAVE)
    if (keys) {
        keys_save(&regs->keys);
    }
}

static void extensions_load(const struct extension_regs *regs, bool keys) {
    EXTENSION_REGISTERS(REGISTERS_LOAD)
    if (keys) {
        keys_load(&regs->keys);
    }
}

void world_select(uint64_t scr) {
    const enum gpt_view view = world_of(scr) == WORLD_NORMAL ? GPT_N : GPT_RS;

    TRACE("world", "switch", world_of(scr));
    sysreg_write(scr_el3, scr);
    sysreg_write(gptbr_el3, machine.gpt.level0[view] >> GRANULE_SHIFT);
    tlbi_gpt_local(); /* TLB entries do not say which GPT they were checked against */
}

static inline __attribute__((always_inline)) void call_rmm(uint64_t *x, uint64_t scr) {
    struct el2_regs host;

    el2_save(&host);
    el2_load(&rmm.el2);
    world_select(scr);
    world_call(x, rmm.entry, PSTATE_EL2H_MASKED);
    el2_load(&host);
    world_select(SCR_NORMAL);
}

/* A kernel at EL1 would be the RMM's for the taking if its vectors and tables were left there. */
static __attribute__((noinline)) void call_rmm_hiding_el1(uint64_t *x, uint64_t scr) {
    static const struct el1_regs none;
    struct el1_regs host;

    el1_save(&host);
    el1_load(&none);
    call_rmm(x, scr);
    el1_load(&host);
}

static inline __attribute__((always_inline)) void switch_to_rmm(uint64_t *x, uint64_t scr) {
    if ((sysreg_read(sctlr_el1) & SCTLR_M) != 0) {
        call_rmm_hiding_el1(x, scr);
    } else {
        call_rmm(x, scr);
    }
}

void world_call_rmm(uint64_t *x) {
    switch_to_rmm(x, SCR_REALM);
}

void world_call_realm(uint64_t *x) {
    const bool keys = machine.has_pauth;
    struct extension_regs host;

    extensions_save(&host, keys);
    extensions_load(&rmm.extensions, keys);
    switch_to_rmm(x, SCR_REALM | SCR_EXTENSIONS);
    extensions_load(&host, keys);
}

void world_clear_registers(void) {
    static const struct el1_regs el1 = {.sctlr_el1 = SCTLR_EL1_RESET};
    static const struct extension_regs extensions;

    el1_load(&el1);
    extensions_load(&extensions, machine.has_pauth);
    vectors_wipe();
}

bool world_boot_rmm(void) {
    const bool keys = machine.has_pauth;
    uint64_t x[7] = {BOOT_INFO_BASE};
    struct el2_regs host;
    struct extension_regs host_extensions;

    el2_save(&host);
    extensions_save(&host_extensions, keys);
    rmm.el2.sctlr_el2 = SCTLR_EL2_RESET;
    el2_load(&rmm.el2);
    extensions_load(&rmm.extensions, keys);
    world_select(SCR_REALM | SCR_EXTENSIONS);
    world_call(x, RMM_BASE, PSTATE_EL2H_MASKED);

    rmm.entry = x[1];
    el2_save(&rmm.el2);
    extensions_save(&rmm.extensions, keys);
    el2_load(&host);
    extensions_load(&host_extensions, keys);
    world_select(SCR_NORMAL);
    return x[0] == 0;
}
