/* RMI_REC_ENTER: puts a REC on this CPU, runs it until the host is needed, and takes it off. */
#include <string.h>

#include "rmm/rmi/rmi.h"
#include "rmm/run/run.h"
#include "rmm/simd.h"

#define MPIDR_RES1 BIT(31)
#define TIMER_ASSERTED(ctl) (((ctl) & 7) == 5) /* enabled, not masked, and its time has come */
#define CNTHCTL_MASK_VIRTUAL BIT(18)
#define CNTHCTL_MASK_PHYSICAL BIT(19)

/* The REC that each CPU is running, or ran last. */
static pa_t latest_rec[MAX_CPUS];

struct crypto_arena *crypto_arena(void) {
    struct rec *rec = phys_to_ptr(latest_rec[this_cpu()]);

    return &rec->arena;
}

static uint64_t check_entry(const struct rec *rec, const struct realm *realm,
                            const struct rmi_rec_enter *enter, struct results *out) {
    if (realm->state == REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_new");
    }
    if (realm->state == REALM_SYSTEM_OFF) {
        return refuse(RMI_CODE(RMI_ERROR_REALM, 1), "system_off");
    }
    if (rec->running) {
        return refuse(RMI_ERROR_REC, "rec_state");
    }
    if (!rec->runnable) {
        return refuse(RMI_ERROR_REC, "rec_runnable");
    }
    if (rec->pending == PENDING_PSCI) {
        return refuse(RMI_ERROR_REC, "rec_psci");
    }
    if (!vgic_is_valid(enter)) {
        return refuse(RMI_ERROR_REC, "rec_gicv3");
    }
    if ((enter->flags & RMI_ENTER_EMUL_MMIO) != 0 && !mmio_can_complete(rec)) {
        return refuse(RMI_ERROR_REC, "rec_mmio");
    }
    if (is_sandbox(realm) && !vgic_is_declared(enter, &realm->sandbox)) {
        return refuse_because(out, RMI_ERROR_REC, ASTER_REFUSED_INTERRUPT, "undeclared_interrupt");
    }
    return RMI_SUCCESS;
}

/* As the bits that would mask them. */
static uint64_t timer_outputs(uint64_t virtual_ctl, uint64_t physical_ctl) {
    return (TIMER_ASSERTED(virtual_ctl) ? CNTHCTL_MASK_VIRTUAL : 0) |
           (TIMER_ASSERTED(physical_ctl) ? CNTHCTL_MASK_PHYSICAL : 0);
}

/* The monitor has the host's EL2 registers and keys, and will put them back. */
static void load_rec(struct run *run) {
    const struct rec *rec = run->rec;
    const uint64_t flags = run->enter->flags;

    /* An output that the host knows of already would keep the realm from ever running. */
    sysreg_write(cnthctl_el2, CNTHCTL_REALM | rec->timers_reported);
    sysreg_write(hcr_el2, HCR_REALM | ((flags & RMI_ENTER_TRAP_WFI) != 0 ? HCR_TRAP_WFI : 0) |
                              ((flags & RMI_ENTER_TRAP_WFE) != 0 ? HCR_TRAP_WFE : 0));
    sysreg_write(vtcr_el2, run->realm->vtcr);
    sysreg_write(vttbr_el2, run->realm->vttbr);
    sysreg_write(vmpidr_el2, rec->mpidr | MPIDR_RES1);
    sysreg_write(vdisr_el2, rec->vdisr);
    el1_save(&run->host_el1);
    el1_load(&rec->el1);
    if (features.pauth) {
        keys_load(&rec->keys);
    }
    simd_prepare_rec();
    vgic_load(run);
    pmu_load(run);
    if (rec->uses_debug) {
        breakpoints_load(run);
    }

    /* RECs of one realm share a VMID, but each may count on having a TLB of its own. */
    if (latest_rec[this_cpu()] != rec->pa) {
        latest_rec[this_cpu()] = rec->pa;
        tlbi_stage1_local();
    }
    isb();
}

static void save_rec(struct run *run) {
    struct rec *rec = run->rec;

    dsb(ish); /* completes any maintenance that the realm left unfinished on this CPU */
    if (rec->uses_debug) {
        breakpoints_save(run);
    }
    pmu_save(run);
    vgic_save(run);
    simd_return_to_host();
    if (features.pauth) {
        keys_save(&rec->keys);
    }
    el1_save(&rec->el1);
    el1_load(&run->host_el1);
    rec->vdisr = sysreg_read(vdisr_el2);

    run->exit->cntp_ctl = rec->el1.cntp_ctl_el0;
    run->exit->cntp_cval = rec->el1.cntp_cval_el0;
    run->exit->cntv_ctl = rec->el1.cntv_ctl_el0;
    run->exit->cntv_cval = rec->el1.cntv_cval_el0;
    rec->timers_reported = timer_outputs(rec->el1.cntv_ctl_el0, rec->el1.cntp_ctl_el0);
}

static void complete_pending(struct run *run) {
    const enum pending pending = run->rec->pending;

    run->rec->pending = PENDING_NONE;
    if (pending == PENDING_MMIO) {
        mmio_complete(run);
    } else if (pending == PENDING_HOST_CALL) {
        host_call_complete(run);
    } else if (pending == PENDING_RIPAS) {
        ripas_change_complete(run);
    }
}

static void run_until_exit(struct run *run) {
    struct rec *rec = run->rec;

    complete_pending(run);
    for (granule_unlock_all(); !run->exiting; granule_unlock_all()) {
        if (timer_outputs(sysreg_read(cntv_ctl_el0), sysreg_read(cntp_ctl_el0)) !=
            rec->timers_reported) {
            run_exit(run, RMI_EXIT_IRQ);
        } else {
            trap_handle(run, realm_run(&rec->regs));
        }
    }
}

uint64_t rmi_rec_enter(pa_t pa, struct results *out) {
    struct rmi_rec_run *page = phys_to_ptr(mailbox());
    struct run run;

    if (!granule_lock(pa, GRANULE_REC)) {
        return refuse(RMI_ERROR_INPUT, "rec");
    }
    run.rec = phys_to_ptr(pa);
    run.realm = realm_lock(run.rec->rd);
    const uint64_t status = check_entry(run.rec, run.realm, &page->enter, out);
    if (status != RMI_SUCCESS) {
        return status;
    }

    /* This keeps the REC, and so its realm, from being destroyed while no lock is held. */
    run.rec->running = true;
    granule_unlock_all();

    run.enter = &page->enter;
    run.exit = memset(&page->exit, 0, sizeof(page->exit));
    run.exiting = run.cpu_off = false;
    load_rec(&run);
    run_until_exit(&run);
    save_rec(&run);
    TRACE("exit", "rec", run.exit->exit_reason, run.exit->esr, run.exit->hpfar, run.exit->far,
          run.exit->imm);

    CHECK(granule_lock(pa, GRANULE_REC));
    run.rec->running = false;
    run.rec->runnable = !run.cpu_off;
    return RMI_SUCCESS;
}
