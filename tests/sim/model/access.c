/* What a realm's load, store or fetch does. */
#include <string.h>

#include "tests/sim/model/internal.h"

#define DATA_ABORT UINT64_C(0x90000000)
#define INSTRUCTION_ABORT UINT64_C(0x80000000)
#define TRANSLATION 0x04
#define PERMISSION 0x0C

static uint64_t stored_value(const struct model_rec *rec, const struct sim_access *access) {
    return access->reg == 31 ? 0 : rec->regs.x[access->reg] & MASK((8 << access->size_log2) - 1, 0);
}

static void perform(struct model_rec *rec, const struct sim_access *access, pa_t pa) {
    const uint64_t pstate = rec->regs.pstate;
    uint64_t value = stored_value(rec, access);

    if (access->kind == SIM_STORE) {
        memcpy(memory_at(pa), &value, 1U << access->size_log2);
    } else {
        memcpy(&value, memory_at(pa), 1U << access->size_log2);
    }
    finish_access(rec, access, value);
    rec->regs.pstate = pstate; /* the simulated CPU has no stepping of its own */
}

/* Returns whether the sandbox's rules have dealt with the access, without the host. */
static bool sandbox_intercepts(struct model_rec *rec, const struct sim_access *access, ipa_t ipa,
                               bool emulatable) {
    const struct model_realm *realm = rec->realm;
    const ipa_t top = ipa + BIT(access->size_log2);
    const struct model_range *range = realm->mmio;

    while (range < realm->mmio + realm->mmio_count && (ipa < range->base || top > range->top)) {
        range++;
    }
    const bool declared = range < realm->mmio + realm->mmio_count;
    if (occurs(!declared, "a sandbox strays") ||
        occurs(!emulatable, "a sandbox's MMIO cannot be emulated")) {
        take_abort(rec, access, EXTERNAL_ABORT);
        return true;
    }
    if (occurs(range->id == 0 || top <= range->base + 8 || ipa >= range->base + 12,
               "a sandbox exits for MMIO")) {
        return false;
    }
    if (occurs(ipa == range->base + 8 && top == ipa + 4, "the RMM answers for a DeviceID")) {
        finish_access(rec, access, range->id);
    } else {
        take_abort(rec, access, EXTERNAL_ABORT);
    }
    return true;
}

static void unprotected_fault(struct model_rec *rec, const struct sim_access *access, ipa_t ipa,
                              uint64_t status) {
    const bool emulatable =
        !access->no_syndrome && !access->stage1_walk && (rec->regs.pstate & BIT(4)) == 0;

    if (rec->realm->sandbox && sandbox_intercepts(rec, access, ipa, emulatable)) {
        return;
    }
    exit_for_abort(rec, DATA_ABORT | status, ipa);
    rec->unprotected_abort = true;
    rec->emulatable = emulatable;
    rec->aborted = *access;
    if (emulatable) {
        rec->exit->esr |= BIT(24) | access->size_log2 << 22 | (access->wide ? BIT(15) : 0) |
                          (access->kind == SIM_STORE ? BIT(6) : 0);
        rec->exit->far = ipa % GRANULE_SIZE;
        rec->exit->gprs[0] = access->kind == SIM_STORE ? stored_value(rec, access) : 0;
    }
}

static void access_unprotected(struct model_rec *rec, const struct instruction *instruction,
                               const struct place *place) {
    const struct sim_access *access = &instruction->access;
    const ipa_t ipa = instruction->ipa;
    const uint8_t needed = access->kind == SIM_STORE ? 0x80 : 0x40;

    if (access->kind == SIM_FETCH) {
        occurs(place->entry->state == ASSIGNED_NS, "a fetch from shared memory");
        take_abort(rec, access, EXTERNAL_ABORT);
    } else if (place->entry->state == UNASSIGNED_NS) {
        unprotected_fault(rec, access, ipa, TRANSLATION + (unsigned)place->level);
    } else if (occurs((place->entry->attributes & needed) != 0, "an access to shared memory")) {
        perform(rec, access, place->entry->address + (ipa - place->base));
    } else if (!occurs(instruction->stage1_changed && !access->stage1_walk,
                       "stage 1 changes under a permission fault")) {
        unprotected_fault(rec, access, ipa, PERMISSION + (unsigned)place->level);
    }
}

void execute_access(struct model_rec *rec, const struct instruction *instruction) {
    const struct sim_access *access = &instruction->access;
    const uint64_t class = access->kind == SIM_FETCH ? INSTRUCTION_ABORT : DATA_ABORT;
    const ipa_t ipa = instruction->ipa;

    if (occurs(instruction->fault == FAULT_SPURIOUS, "a spurious fault")) {
        return;
    }
    if (occurs(instruction->fault == FAULT_EXTERNAL, "a real external abort")) {
        exit_for_abort(rec, class | EXTERNAL_ABORT, 0);
        return;
    }
    if (occurs(instruction->fault != FAULT_IF_DUE, "an alignment or atomic fault at stage 2")) {
        take_abort(rec, access, instruction->fault == FAULT_ALIGNMENT ? 0x21 : 0x35);
        return;
    }
    if (occurs(ipa >= 2 * half_of(rec->realm), "an access beyond the IPA space")) {
        take_abort(rec, access, (rec->sysregs[REG_sctlr_el1] & 1) != 0 ? 3 : 0);
        return;
    }
    const struct place place = model_walk(rec->realm, ipa, 3);
    if (ipa >= half_of(rec->realm)) {
        access_unprotected(rec, instruction, &place);
    } else if (occurs(place.entry->ripas == RIPAS_EMPTY, "an access to EMPTY")) {
        occurs(place.entry->state == ASSIGNED, "an access to an assigned EMPTY page");
        take_abort(rec, access, EXTERNAL_ABORT);
    } else if (occurs(model_private_pa(rec->realm, ipa) != 0, "an access to private memory")) {
        occurs(place.level < 3, "an access to a private block");
        perform(rec, access, model_private_pa(rec->realm, ipa));
    } else {
        occurs(place.entry->ripas == RIPAS_DESTROYED, "an access to DESTROYED");
        exit_for_abort(rec, class | (TRANSLATION + (unsigned)place.level), ipa);
    }
}
