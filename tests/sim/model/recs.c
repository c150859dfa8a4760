/* A REC's life. */
#include <stdlib.h>
#include <string.h>

#include "tests/sim/model/internal.h"

#define MOST_RECS 255
#define SCTLR_AT_RESET 0x30D00800
#define SCTLR_EE BIT(25)

void rec_aux_count(const uint64_t *x) {
    if (need_realm(x[1]) != NULL) {
        verdict.success[1] = model.aux_count;
    }
}

static void check_aux(pa_t rec, const struct rmi_rec_params *params) {
    bool aligned = true;
    bool distinct = true;
    bool delegated = true;

    if (fails(params->num_aux != model.aux_count, "num_aux", INPUT)) {
        return;
    }
    for (unsigned i = 0; i < model.aux_count; i++) {
        aligned &= params->aux[i] % GRANULE_SIZE == 0;
        delegated &= kind_of(params->aux[i]) == DELEGATED;
        distinct &= params->aux[i] != rec;
        for (unsigned j = 0; j < i; j++) {
            distinct &= params->aux[i] != params->aux[j];
        }
    }
    fails(!aligned, "aux_align", INPUT);
    fails(!distinct, "aux_alias", INPUT);
    fails(!delegated, "aux_state", INPUT);
}

static void check_parameters(const struct model_realm *realm, const struct rmi_rec_params *params) {
    const uint64_t mpidr = params->mpidr;
    const bool runnable = (params->flags & RMI_REC_RUNNABLE) != 0;
    const bool first = realm->sandbox && realm->rec_index == 0;

    fails((mpidr & ~UINT64_C(0xFFFFFF0F)) != 0, "mpidr_reserved", INPUT);
    fails(FIELD(mpidr, 3, 0) + 16 * FIELD(mpidr, 31, 8) != realm->rec_index, "mpidr_index", INPUT);
    fails_with(first && !runnable, "first_not_runnable", INPUT, ASTER_REFUSED_ENTRY, 0);
    fails_with(first && params->pc != ASTER_LOADER_BASE, "first_pc", INPUT, ASTER_REFUSED_ENTRY, 0);
    fails_with(realm->sandbox && !first && runnable, "later_runnable", INPUT, ASTER_REFUSED_ENTRY,
               0);
}

static void start_at(struct model_rec *rec, uint64_t pc) {
    rec->regs = (struct realm_regs){.pc = pc, .pstate = 0x3C5};
    rec->sysregs[REG_sctlr_el1] = SCTLR_AT_RESET;
}

static void measure(struct model_realm *realm, const struct rmi_rec_params *params) {
    uint64_t image[GRANULE_SIZE / 8] = {[0] = params->flags, [0x200 / 8] = params->pc};
    uint8_t content[RSI_MEASUREMENT_SIZE] = {0};

    memcpy(&image[0x300 / 8], params->gprs, sizeof(params->gprs));
    digest(realm, content, image, sizeof(image));
    extend_rim(realm, 1, content, sizeof(content));
}

void rec_create(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);
    struct rmi_rec_params params;

    need_granule(x[2], DELEGATED, "rec");
    if (!need_host_page(x[3], "params") || realm == NULL) {
        return;
    }
    memcpy(&params, memory_at(x[3]), sizeof(params));
    fails(realm->state != NEW, "realm_state", RMI_ERROR_REALM);
    fails(realm->rec_count == MOST_RECS, "num_recs", RMI_ERROR_REALM);
    check_parameters(realm, &params);
    check_aux(x[2], &params);
    if (refused()) {
        return;
    }

    struct model_rec *rec = calloc(1, sizeof(*rec));
    rec->pa = x[2];
    rec->realm = realm;
    rec->mpidr = params.mpidr;
    rec->runnable = (params.flags & RMI_REC_RUNNABLE) != 0;
    rec->sysregs[REG_oslsr_el1] = BIT(1);
    rec->exit = aligned_alloc(GRANULE_SIZE, GRANULE_SIZE);
    start_at(rec, params.pc);
    memcpy(rec->regs.x, params.gprs, sizeof(params.gprs));
    granule_become(x[2], REC, realm)->rec = rec;
    for (unsigned i = 0; i < model.aux_count; i++) {
        granule_become(params.aux[i], REC_AUX, realm)->rec = rec;
    }
    if (rec->runnable) {
        measure(realm, &params);
    }
    realm->rec_count++;
    realm->rec_index++;
}

void rec_destroy(const uint64_t *x) {
    struct model_rec *rec = need_rec(x[1], "rec");

    if (rec == NULL || fails(rec->running, "rec_running", RMI_ERROR_REC)) {
        return;
    }
    for (size_t i = 0; i < model.count; i++) {
        if (model.granules[i].rec == rec) {
            granule_become(address_of(i), DELEGATED, NULL);
        }
    }
    rec->realm->rec_count--;
    note_destruction(rec->realm);
    free(rec->exit);
    free(rec);
}

void psci_complete(const uint64_t *x) {
    struct model_rec *calling = need_rec(x[1], "calling");
    struct model_rec *target = need_rec(x[2], "target");

    if (calling == NULL || target == NULL || fails(calling == target, "alias", INPUT) ||
        fails(calling->psci_pending == 0 || calling->running, "pending", INPUT) ||
        fails(calling->realm != target->realm, "owner", INPUT)) {
        return;
    }
    const bool cpu_on = calling->psci_pending == PSCI_CPU_ON;
    fails(calling->psci_arguments[0] != target->mpidr, "target", INPUT);
    fails(x[3] != PSCI_SUCCESS && !(x[3] == PSCI_DENIED && cpu_on && !target->runnable), "status",
          INPUT);
    if (refused()) {
        return;
    }

    uint64_t result = x[3];
    if (occurs(!cpu_on, "AFFINITY_INFO is completed")) {
        result = target->runnable ? 0 : 1;
    } else if (occurs(target->runnable, "CPU_ON finds its target on")) {
        result = PSCI_ALREADY_ON;
    } else if (!occurs(x[3] == PSCI_DENIED, "CPU_ON is denied")) {
        start_at(target, calling->psci_arguments[1]);
        target->regs.x[0] = calling->psci_arguments[2];
        target->sysregs[REG_sctlr_el1] |= calling->sysregs[REG_sctlr_el1] & SCTLR_EE;
        target->runnable = true;
    }
    memset(calling->regs.x, 0, 4 * sizeof(uint64_t));
    calling->regs.x[0] = result;
    calling->psci_pending = 0;
}
