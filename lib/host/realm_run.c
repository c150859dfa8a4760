/* Enters a REC and serves its exits. Nothing that a realm does makes the host panic. */
#include "lib/host/exit.h"
#include "lib/host/realm_internal.h"
#include "lib/host/vgic.h"

#define ALREADY_MAPPED RMI_CODE(RMI_ERROR_RTT, RMI_RTT_LAST_LEVEL)

void rec_kick(const struct rec *rec) {
    const unsigned cpu = rec->cpu;

    if (cpu != cpu_index()) {
        cpu_kick(cpu);
    }
}

void realm_stop(struct realm *realm) {
    realm->off = true;
    for (unsigned i = 0; i < realm->rec_count; i++) {
        rec_kick(&realm->recs[i]);
    }
}

static enum realm_stop supply_private_page(struct realm *realm, ipa_t page) {
    const uint64_t code = realm_add_page(realm, RMI_DATA_CREATE_UNKNOWN, page);
    struct rmi_rtt_entry entry;

    if (code != ALREADY_MAPPED) {
        return code == RMI_SUCCESS ? REALM_RUNNING : REALM_ERROR;
    }
    /* Either another REC faulted on it first, or it was destroyed and no page will do. */
    rmi_rtt_read_entry(realm->rd, page, RMI_RTT_LAST_LEVEL, &entry);
    return entry.ripas == RIPAS_DESTROYED ? REALM_FAULT : REALM_RUNNING;
}

static enum realm_stop supply_shared_page(struct realm *realm, ipa_t page, pa_t memory) {
    const uint64_t code = realm_share(realm, page, memory, GRANULE_SIZE);

    return code == RMI_SUCCESS || code == ALREADY_MAPPED ? REALM_RUNNING : REALM_ERROR;
}

static bool emulate_access(struct rec *rec, ipa_t address) {
    const struct rmi_rec_exit *exit = &rec->run->exit;
    const unsigned bytes = 1U << FIELD(exit->esr, 23, 22);
    struct realm_device *device = rec->realm->devices;

    while (device != NULL &&
           !check_range(address, bytes, device->base, device->base + device->size)) {
        device = device->next;
    }
    if (device == NULL || (exit->esr & EXIT_ABORT_EMULATABLE) == 0) {
        return false;
    }
    spin_lock(&rec->realm->device_lock);
    if ((exit->esr & EXIT_ABORT_WRITE) != 0) {
        device->write(device, address - device->base, bytes,
                      exit->gprs[0] & MASK(8 * bytes - 1, 0));
    } else {
        rec->run->enter.gprs[0] = device->read(device, address - device->base, bytes);
    }
    spin_unlock(&rec->realm->device_lock);
    return true;
}

static enum realm_stop handle_abort(struct rec *rec) {
    struct realm *realm = rec->realm;
    const ipa_t address = exit_address(&rec->run->exit);
    const ipa_t page = align_down(address, GRANULE_SIZE);
    const bool unmapped = exit_is_translation_fault(&rec->run->exit);

    if (address < realm->shared_bit) {
        return unmapped ? supply_private_page(realm, page) : REALM_FAULT;
    }
    const void *memory = realm_window_pointer(realm, page, GRANULE_SIZE);
    if (memory != NULL && unmapped) {
        return supply_shared_page(realm, page, (pa_t)memory);
    }
    const bool emulated = emulate_access(rec, address - realm->shared_bit);
    rec->run->enter.flags |= emulated ? RMI_ENTER_EMUL_MMIO : RMI_ENTER_INJECT_SEA;
    return emulated ? REALM_RUNNING : REALM_FAULT;
}

static enum realm_stop wait_for_interrupt(struct rec *rec) {
    return vgic_has_pending(rec) ? REALM_RUNNING : REALM_IDLE;
}

static enum realm_stop handle_exception(struct rec *rec) {
    const struct rmi_rec_exit *exit = &rec->run->exit;

    switch (ESR_CLASS(exit->esr)) {
    case EXIT_CLASS_WFX:
        return wait_for_interrupt(rec);
    case EXIT_CLASS_SYSTEM_REGISTER:
        if ((exit->esr & EXIT_REGISTER_MASK) == EXIT_WRITE_ICC_SGI1R) {
            vgic_send_sgi(rec, exit->gprs[0]);
        }
        rec->run->enter.gprs[0] = 0;
        return REALM_RUNNING;
    case EXIT_CLASS_INSTRUCTION_ABORT:
    case EXIT_CLASS_DATA_ABORT:
        return handle_abort(rec);
    default:
        return REALM_FAULT;
    }
}

static enum realm_stop complete_psci(struct rec *caller, bool powers_on) {
    struct realm *realm = caller->realm;
    const uint64_t index = FIELD(caller->run->exit.gprs[1], 23, 0);

    if (index >= realm->rec_count) {
        return REALM_FAULT;
    }
    struct rec *target = &realm->recs[index];
    if (REALM_CALL(realm, RMI_PSCI_COMPLETE, caller->granule, target->granule, PSCI_SUCCESS) != 0) {
        return REALM_ERROR;
    }
    if (powers_on) {
        target->woken = true;
        rec_kick(target);
    }
    return REALM_RUNNING;
}

static enum realm_stop handle_psci(struct rec *rec) {
    switch (rec->run->exit.gprs[0] | SMCCC_64) {
    case PSCI_CPU_ON:
        return complete_psci(rec, true);
    case PSCI_AFFINITY_INFO:
        return complete_psci(rec, false);
    case PSCI_CPU_SUSPEND:
        return wait_for_interrupt(rec);
    case PSCI_CPU_OFF | SMCCC_64:
        rec->runnable = false;
        return REALM_RUNNING;
    default:
        realm_stop(rec->realm);
        return REALM_OFF;
    }
}

/* Changes as much of the range as it can. Pages that become EMPTY stay with the realm. */
static enum realm_stop change_ripas(struct rec *rec) {
    struct realm *realm = rec->realm;
    const struct rmi_rec_exit *exit = &rec->run->exit;
    ipa_t base = exit->ripas_base;

    rec->run->enter.flags |= RMI_ENTER_RIPAS_REJECT; /* counts only if some of it is left */
    if (exit->ripas_value == RIPAS_RAM &&
        !check_range(base, exit->ripas_top - base, realm->ram_base, realm->ram_top)) {
        return REALM_RUNNING;
    }
    while (base < exit->ripas_top) {
        ipa_t reached = 0;
        const uint64_t code =
            rmi_rtt_set_ripas(realm->rd, rec->granule, base, exit->ripas_top, &reached);

        if (code == RMI_SUCCESS && reached > base) {
            base = reached;
        } else if (!needs_table(code)) {
            break;
        } else if (realm_add_table(realm, base, (int)RMI_INDEX(code) + 1) != RMI_SUCCESS) {
            return REALM_ERROR;
        }
    }
    if (base >= exit->ripas_top) {
        rec->run->enter.flags &= ~(uint64_t)RMI_ENTER_RIPAS_REJECT;
    }
    return REALM_RUNNING;
}

static enum realm_stop handle_exit(struct rec *rec) {
    switch (rec->run->exit.exit_reason) {
    case RMI_EXIT_SYNC:
        return handle_exception(rec);
    case RMI_EXIT_IRQ:
    case RMI_EXIT_FIQ:
        irq_poll();
        return REALM_RUNNING;
    case RMI_EXIT_PSCI:
        return handle_psci(rec);
    case RMI_EXIT_RIPAS_CHANGE:
        return change_ripas(rec);
    case RMI_EXIT_HOST_CALL:
        return REALM_HOST_CALL;
    default:
        return REALM_FAULT;
    }
}

static void poll_devices(struct realm *realm) {
    for (struct realm_device *device = realm->devices; device != NULL; device = device->next) {
        if (device->poll != NULL) {
            spin_lock(&realm->device_lock);
            device->poll(device);
            spin_unlock(&realm->device_lock);
        }
    }
}

static enum realm_stop enter_once(struct rec *rec, uint64_t flags) {
    if (rec->realm->off) {
        return REALM_OFF;
    }
    if (rec->index == 0) {
        poll_devices(rec->realm);
    }
    /* `woken` may be stale, or race with the REC's own CPU_OFF. The RMM has the last word. */
    if (!rec->runnable && !atomic_exchange(&rec->woken, false)) {
        return REALM_IDLE;
    }
    rec->run->enter.flags |= flags;
    vgic_before_entry(rec);
    const uint64_t code = REALM_CALL(rec->realm, RMI_REC_ENTER, rec->granule, (pa_t)rec->run);
    vgic_after_exit(rec, code == RMI_SUCCESS);

    if (code == RMI_CODE(RMI_ERROR_REALM, 1)) {
        return REALM_OFF;
    }
    if (code != RMI_SUCCESS) {
        return code == RMI_ERROR_REC && !rec->runnable ? REALM_IDLE : REALM_ERROR;
    }
    rec->runnable = true;
    rec->run->enter.flags = 0;
    return handle_exit(rec);
}

static enum realm_stop run(struct rec *rec, uint64_t deadline, uint64_t flags) {
    enum realm_stop stop = REALM_RUNNING;

    rec->cpu = cpu_index();
    host_set_timer(deadline);
    while (stop == REALM_RUNNING) {
        stop = enter_once(rec, flags);
        if (stop == REALM_RUNNING && host_time() >= deadline) {
            stop = REALM_TIMEOUT;
        }
    }
    host_set_timer(HOST_FOREVER);
    return stop;
}

enum realm_stop realm_run(struct rec *rec, uint64_t deadline) {
    return run(rec, deadline, RMI_ENTER_TRAP_WFI);
}

/* When a suspended REC's next timer is due, or `deadline` if that is sooner. */
static uint64_t wake_time(const struct rec *rec, uint64_t deadline) {
    const struct rmi_rec_exit *exit = &rec->run->exit;

    if (rec->runnable && (exit->cntv_ctl & TIMER_STATE_MASK) == TIMER_WAITING) {
        deadline = min_u64(deadline, exit->cntv_cval);
    }
    if (rec->runnable && (exit->cntp_ctl & TIMER_STATE_MASK) == TIMER_WAITING) {
        deadline = min_u64(deadline, exit->cntp_cval);
    }
    return deadline;
}

/*
 * The REC's WFI puts the CPU itself to sleep. Trapping it would lose a WFIT's timeout, since QEMU
 * 10.0 reports that instruction as a WFI, and Linux uses it for short delays.
 */
enum realm_stop realm_run_and_sleep(struct rec *rec, uint64_t deadline) {
    enum realm_stop stop = run(rec, deadline, 0);

    while (stop == REALM_IDLE) {
        host_sleep(wake_time(rec, deadline));
        stop = host_time() >= deadline ? REALM_TIMEOUT : run(rec, deadline, 0);
    }
    return stop;
}
