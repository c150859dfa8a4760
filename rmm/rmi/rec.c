/* A REC's life: creation, being started by another, and destruction. */
#include <string.h>

#include "lib/arch/psci.h"
#include "lib/arch/sysreg.h"
#include "rmm/measure.h"
#include "rmm/rmi/rmi.h"

#define SCTLR_BIG_ENDIAN BIT(25)

/* The state in which a CPU comes out of reset, or out of PSCI_CPU_ON. */
static void rec_reset(struct rec *rec, uint64_t pc) {
    rec->regs = (struct realm_regs){.pc = pc, .pstate = PSTATE_EL1H_MASKED};
    rec->el1.sctlr_el1 = SCTLR_EL1_RESET;
    rec->pending = PENDING_NONE;
}

static bool lock_granules(pa_t pa, const struct rmi_rec_params *params) {
    pa_t granules[1 + AUX_COUNT] = {pa};

    memcpy(&granules[1], params->aux, AUX_COUNT * sizeof(pa_t));
    return granule_lock_several(granules, ARRAY_SIZE(granules), GRANULE_DELEGATED);
}

/* Nothing may run in a sandbox before its loader has. */
static bool starts_as_sandbox(const struct realm *realm, const struct rmi_rec_params *params) {
    const bool runnable = (params->flags & RMI_REC_RUNNABLE) != 0;

    return realm->next_rec_index == 0 ? runnable && params->pc == ASTER_LOADER_BASE : !runnable;
}

static void rec_init(struct rec *rec, const struct rmi_rec_params *params) {
    rec->mpidr = params->mpidr;
    rec->runnable = (params->flags & RMI_REC_RUNNABLE) != 0;
    rec_reset(rec, params->pc);
    memcpy(rec->regs.x, params->gprs, sizeof(params->gprs));
    rec->debug.os_lock = 1;
    for (unsigned i = 0; i < AUX_COUNT; i++) {
        rec->aux[i] = params->aux[i];
        granule_zero(rec->aux[i]);
        granule_set(rec->aux[i], GRANULE_REC_AUX, 0);
    }
}

uint64_t rmi_rec_create(struct realm *realm, pa_t pa, struct results *out) {
    struct rmi_rec_params *params = phys_to_ptr(mailbox());

    /* Only a look, to get the order of the errors right: it is locked with the others below. */
    if (!granules_delegable(pa, GRANULE_SIZE) || granule_state(pa) != GRANULE_DELEGATED) {
        return refuse(RMI_ERROR_INPUT, "rec");
    }
    if (realm->state != REALM_NEW) {
        return refuse(RMI_ERROR_REALM, "realm_state");
    }
    if (realm->rec_count == BIT(MAX_RECS_ORDER) - 1) {
        return refuse(RMI_ERROR_REALM, "num_recs");
    }
    if (realm->next_rec_index > MAX_REC_INDEX ||
        params->mpidr != mpidr_of_index(realm->next_rec_index)) {
        return refuse(RMI_ERROR_INPUT, "mpidr_index");
    }
    if (params->num_aux != AUX_COUNT) {
        return refuse(RMI_ERROR_INPUT, "num_aux");
    }
    if (!lock_granules(pa, params)) {
        return refuse(RMI_ERROR_INPUT, "aux");
    }
    if (is_sandbox(realm) && !starts_as_sandbox(realm, params)) {
        return refuse_because(out, RMI_ERROR_INPUT, ASTER_REFUSED_ENTRY, "sandbox_entry");
    }

    struct rec *rec = phys_to_ptr(pa);
    granule_zero(pa);
    rec->pa = pa;
    rec->rd = realm->rd;
    rec_init(rec, params);
    if (rec->runnable) {
        measure_rec(realm, params);
    }
    realm->rec_count++;
    realm->next_rec_index++;
    granule_set(pa, GRANULE_REC, 0);
    return RMI_SUCCESS;
}

uint64_t rmi_rec_destroy(pa_t pa) {
    if (!granule_lock(pa, GRANULE_REC)) {
        return refuse(RMI_ERROR_INPUT, "rec");
    }
    const struct rec *rec = phys_to_ptr(pa);
    if (rec->running) {
        return refuse(RMI_ERROR_REC, "rec_state");
    }

    struct realm *realm = realm_lock(rec->rd);
    realm->rec_count--;
    sandbox_note_destruction(realm);
    for (unsigned i = 0; i < AUX_COUNT; i++) {
        granule_set(rec->aux[i], GRANULE_DELEGATED, 0);
    }
    granule_set(pa, GRANULE_DELEGATED, 0);
    return RMI_SUCCESS;
}

static uint64_t start_rec(struct rec *target, const struct rec *caller) {
    if (target->runnable) {
        return PSCI_ALREADY_ON;
    }
    rec_reset(target, caller->regs.x[2]);
    target->regs.x[0] = caller->regs.x[3];
    target->el1.sctlr_el1 |= caller->el1.sctlr_el1 & SCTLR_BIG_ENDIAN;
    target->runnable = true;
    return PSCI_SUCCESS;
}

/* The request is still in the caller's X0-X3. */
uint64_t rmi_psci_complete(pa_t calling, pa_t target, uint64_t status) {
    pa_t both[] = {calling, target};

    if (!granule_lock_several(both, ARRAY_SIZE(both), GRANULE_REC)) {
        return refuse(RMI_ERROR_INPUT, "rec");
    }
    struct rec *caller = phys_to_ptr(calling);
    struct rec *other = phys_to_ptr(target);
    if (caller->running || caller->pending != PENDING_PSCI) {
        return refuse(RMI_ERROR_INPUT, "pending");
    }
    if (caller->rd != other->rd) {
        return refuse(RMI_ERROR_INPUT, "owner");
    }
    if (caller->regs.x[1] != other->mpidr) {
        return refuse(RMI_ERROR_INPUT, "target");
    }
    const bool cpu_on = psci_function((uint32_t)caller->regs.x[0]) == PSCI_CPU_ON;
    if (status != PSCI_SUCCESS && (status != PSCI_DENIED || !cpu_on || other->runnable)) {
        return refuse(RMI_ERROR_INPUT, "status");
    }

    if (!cpu_on) {
        status = other->runnable ? PSCI_AFFINITY_ON : PSCI_AFFINITY_OFF;
    } else if (status == PSCI_SUCCESS) {
        status = start_rec(other, caller);
    }
    caller->regs.x[0] = status;
    caller->regs.x[1] = caller->regs.x[2] = caller->regs.x[3] = 0;
    caller->pending = PENDING_NONE;
    return RMI_SUCCESS;
}
