/* REC entry and exit, and the exceptions that a realm takes. */
#include <string.h>

#include "tests/sim/model/internal.h"

#define SYSREG(name) (rec->sysregs[REG_##name])

static void check_interrupts(const struct model_realm *realm, const struct rmi_rec_enter *enter) {
    const uint64_t id_top = BIT(sim_config.wide_intids ? 24 : 16);
    uint64_t all = 0;
    bool valid_ids = true;
    bool distinct = true;
    bool declared = true;

    for (unsigned i = 0; i < sim_config.list_registers; i++) {
        const uint64_t lr = enter->gicv3_lrs[i];
        const uint32_t id = (uint32_t)lr;

        if (lr >> 62 == 0) {
            continue;
        }
        all |= lr;
        valid_ids &= id < 1020 || (id >= 8192 && id < id_top);
        declared &= id < 1020 && realm->interrupts[id];
        for (unsigned j = 0; j < i; j++) {
            distinct &= enter->gicv3_lrs[j] >> 62 == 0 || (uint32_t)enter->gicv3_lrs[j] != id;
        }
    }
    fails((enter->gicv3_hcr & ~UINT64_C(0x40FE)) != 0, "gicv3_hcr", RMI_ERROR_REC);
    fails((all & BIT(61)) != 0, "gicv3_hw", RMI_ERROR_REC);
    fails((all & (MASK(44, 42) | MASK(40, 32))) != 0, "gicv3_pintid", RMI_ERROR_REC);
    fails(FIELD(all, 55, 48) % BIT(8 - sim_config.priority_bits) != 0, "gicv3_priority",
          RMI_ERROR_REC);
    fails((all & (MASK(59, 56) | MASK(47, 45))) != 0, "gicv3_reserved", RMI_ERROR_REC);
    fails(!valid_ids, "gicv3_intid", RMI_ERROR_REC);
    fails(!distinct, "gicv3_twice", RMI_ERROR_REC);
    fails_with(realm->sandbox && !declared, "undeclared", RMI_ERROR_REC, ASTER_REFUSED_INTERRUPT,
               0);
}

static void finish_host_call(struct model_rec *rec, const struct rmi_rec_enter *enter) {
    const struct place place = model_walk(rec->realm, rec->host_call, 3);
    const pa_t pa = model_private_pa(rec->realm, rec->host_call);

    if (pa != 0) {
        memcpy(memory_at(pa + 8), enter->gprs, sizeof(enter->gprs));
    } else if (occurs(place.entry->ripas != RIPAS_EMPTY, "a host call's page has gone")) {
        exit_for_abort(rec, 0x90000004 + (unsigned)place.level, rec->host_call);
        return;
    }
    rec->host_call_pending = false;
}

static void finish_last_exit(struct model_rec *rec, const struct rmi_rec_enter *enter) {
    if (occurs(rec->unprotected_abort && (enter->flags & RMI_ENTER_INJECT_SEA) != 0,
               "the host injects an abort")) {
        take_abort(rec, &rec->aborted, EXTERNAL_ABORT);
    } else if (occurs((enter->flags & RMI_ENTER_EMUL_MMIO) != 0, "the host emulates an access")) {
        finish_access(rec, &rec->aborted, enter->gprs[0]);
    } else if (rec->host_call_pending) {
        finish_host_call(rec, enter);
    } else if (rec->ripas_pending) {
        rec->regs.x[1] = rec->ripas_addr;
        rec->regs.x[2] =
            occurs((enter->flags & RMI_ENTER_RIPAS_REJECT) != 0 && rec->ripas_value == RIPAS_RAM &&
                       rec->ripas_addr != rec->ripas_top,
                   "the host rejects a RIPAS change");
    }
    rec->unprotected_abort = rec->emulatable = rec->ripas_pending = false;
    rec->ripas_addr = rec->ripas_top = 0;
}

void rec_enter(const uint64_t *x) {
    struct model_rec *rec = need_rec(x[1], "rec");
    struct rmi_rec_enter enter;

    if (!need_host_page(x[2], "run") || rec == NULL) {
        return;
    }
    memcpy(&enter, memory_at(x[2]), sizeof(enter));
    fails(rec->realm->state == NEW, "realm_new", RMI_ERROR_REALM);
    fails(rec->realm->state == SYSTEM_OFF, "system_off", RMI_CODE(RMI_ERROR_REALM, 1));
    fails(rec->running, "rec_running", RMI_ERROR_REC);
    fails(!rec->runnable, "rec_runnable", RMI_ERROR_REC);
    fails(rec->psci_pending != 0, "rec_psci", RMI_ERROR_REC);
    fails((enter.flags & RMI_ENTER_EMUL_MMIO) != 0 && !rec->emulatable, "rec_mmio", RMI_ERROR_REC);
    check_interrupts(rec->realm, &enter);
    if (refused()) {
        return;
    }

    rec->running = true;
    rec->run = x[2];
    rec->flags = enter.flags;
    rec->exiting = false;
    memset(rec->exit, 0, sizeof(*rec->exit));
    SYSREG(ich_hcr_el2) = enter.gicv3_hcr | 1;
    memcpy(&SYSREG(ich_lr0_el2), enter.gicv3_lrs, sim_config.list_registers * sizeof(uint64_t));
    finish_last_exit(rec, &enter);
    if (occurs(!rec->exiting && model_timer_outputs(rec) != rec->timers_reported,
               "a timer has changed since the exit")) {
        exit_for(rec, RMI_EXIT_IRQ);
    }
}

void exit_for(struct model_rec *rec, enum rmi_exit_reason reason) {
    rec->exiting = true;
    rec->exit->exit_reason = reason;
}

void exit_for_abort(struct model_rec *rec, uint64_t esr, ipa_t ipa) {
    exit_for(rec, RMI_EXIT_SYNC);
    rec->exit->esr = esr;
    rec->exit->hpfar = ipa >> 12 << 4;
}

static uint64_t timer_control(uint64_t control, uint64_t compare_value) {
    return control | ((control & 1) != 0 && sim_time >= compare_value ? 4 : 0);
}

unsigned model_timer_outputs(const struct model_rec *rec) {
    return (timer_control(SYSREG(cntv_ctl_el0), SYSREG(cntv_cval_el0)) == 5) |
           (timer_control(SYSREG(cntp_ctl_el0), SYSREG(cntp_cval_el0)) == 5) << 1;
}

uint64_t model_exit(struct model_rec *rec, uint64_t misr) {
    struct rmi_rec_exit *exit = rec->exit;

    exit->gicv3_hcr = SYSREG(ich_hcr_el2) & 0xF80040FE;
    memcpy(exit->gicv3_lrs, &SYSREG(ich_lr0_el2), sizeof(exit->gicv3_lrs));
    exit->gicv3_misr = misr;
    exit->gicv3_vmcr = SYSREG(ich_vmcr_el2);
    exit->cntp_ctl = timer_control(SYSREG(cntp_ctl_el0), SYSREG(cntp_cval_el0));
    exit->cntp_cval = SYSREG(cntp_cval_el0);
    exit->cntv_ctl = timer_control(SYSREG(cntv_ctl_el0), SYSREG(cntv_cval_el0));
    exit->cntv_cval = SYSREG(cntv_cval_el0);
    exit->pmu_ovf_status =
        occurs((SYSREG(pmcr_el0) & 1) != 0 &&
                   (SYSREG(pmovsset_el0) & SYSREG(pmintenset_el1) & SYSREG(pmcntenset_el0)) != 0,
               "a counter has overflowed");
    rec->timers_reported = model_timer_outputs(rec);
    rec->running = false;
    if (occurs(!host_may_access(rec->run), "the run page has gone by the exit")) {
        return INPUT;
    }
    memcpy(memory_at(rec->run + 0x800), exit, 0x800);
    return RMI_SUCCESS;
}

/* A completed instruction ends a single step and a branch check. */
void next_instruction(struct model_rec *rec) {
    rec->regs.pc += 4;
    rec->regs.pstate &= ~(BIT(21) | MASK(11, 10));
}

/* As the architecture's AArch64.TakeException, to EL1. */
void take_exception(struct model_rec *rec, uint64_t esr) {
    static const unsigned vectors[] = {[0x0] = 0x400, [0x4] = 0x000, [0x5] = 0x200, [0x10] = 0x600};
    const uint64_t old = rec->regs.pstate;
    const bool span = (SYSREG(sctlr_el1) & BIT(23)) != 0;
    const bool pan = !span || (old & BIT(22)) != 0;

    SYSREG(esr_el1) = esr;
    SYSREG(elr_el1) = rec->regs.pc;
    SYSREG(spsr_el1) = old;
    rec->regs.pc = SYSREG(vbar_el1) + vectors[FIELD(old, 4, 0)];
    rec->regs.pstate = 0x3C5 | (old & (MASK(31, 28) | BIT(24))) | (pan ? BIT(22) : 0) |
                       FIELD(SYSREG(sctlr_el1), 44, 44) << 12;
}

void take_abort(struct model_rec *rec, const struct sim_access *access, uint64_t status) {
    const uint64_t class =
        (access->kind == SIM_FETCH ? 0x20 : 0x24) + FIELD(rec->regs.pstate, 2, 2);

    SYSREG(far_el1) = access->va;
    take_exception(rec, class << 26 | BIT(25) | status);
}

void finish_access(struct model_rec *rec, const struct sim_access *access, uint64_t value) {
    const unsigned unused_bits = 64 - (8 << access->size_log2);

    if (access->kind == SIM_LOAD && access->reg != 31) {
        value <<= unused_bits;
        value =
            access->sign_extend ? (uint64_t)((int64_t)value >> unused_bits) : value >> unused_bits;
        rec->regs.x[access->reg] = access->wide ? value : value & UINT32_MAX;
    }
    next_instruction(rec);
}
