/* Data aborts at unprotected addresses, which the host may emulate: in a sandbox, only if declared.
 */
#include "rmm/run/run.h"

#define ESR_EMULATABLE BIT(24)
#define ESR_ACCESS_SIZE(esr) BIT(FIELD(esr, 23, 22))
#define ESR_SIGN_EXTEND BIT(21)
#define ESR_REGISTER(esr) FIELD(esr, 20, 16)
#define ESR_WIDE_REGISTER BIT(15)
#define ESR_WRITE BIT(6)
#define ESR_MMIO_VISIBLE UINT64_C(0xFDC09E7F)

#define VIRTIO_DEVICE_ID 8 /* the register's offset */

static uint64_t access_mask(uint64_t esr) {
    return MASK(8 * ESR_ACCESS_SIZE(esr) - 1, 0);
}

static void finish_access(struct rec *rec, uint64_t esr, uint64_t value) {
    const uint64_t mask = access_mask(esr);

    if ((esr & ESR_WRITE) == 0) {
        value &= mask;
        if ((esr & ESR_SIGN_EXTEND) != 0 && value > mask / 2) {
            value |= ~mask;
        }
        register_set(rec, ESR_REGISTER(esr),
                     (esr & ESR_WIDE_REGISTER) != 0 ? value : (uint32_t)value);
    }
    skip_instruction(rec);
}

static void exit_to_host(struct run *run, uint64_t esr, ipa_t ipa) {
    abort_exit(run, esr, ipa);
    run->rec->pending = PENDING_MMIO;
    run->rec->mmio_esr = esr;
    run->rec->mmio_far = sysreg_read(far_el2);
    if ((esr & ESR_EMULATABLE) != 0) {
        run->exit->esr = esr & ESR_MMIO_VISIBLE;
        run->exit->far = ipa % GRANULE_SIZE;
        if ((esr & ESR_WRITE) != 0) {
            run->exit->gprs[0] = register_get(run->rec, ESR_REGISTER(esr)) & access_mask(esr);
        }
    }
}

static const struct mmio_range *find_range(const struct sandbox *sandbox, ipa_t ipa,
                                           uint64_t size) {
    for (unsigned i = 0; i < sandbox->mmio_count; i++) {
        const struct mmio_range *range = &sandbox->mmio[i];

        if (check_range(ipa, size, range->base, range->base + range->size)) {
            return range;
        }
    }
    return NULL;
}

/* Returns false if the sandbox is to take an abort, of which the host learns nothing. */
static bool sandbox_access(struct run *run, const struct sandbox *sandbox, uint64_t esr,
                           ipa_t ipa) {
    const uint64_t size = ESR_ACCESS_SIZE(esr);
    const struct mmio_range *range = find_range(sandbox, ipa, size);

    if (range == NULL || (esr & ESR_EMULATABLE) == 0) {
        return false;
    }
    const ipa_t id_register = range->base + VIRTIO_DEVICE_ID;
    if (range->virtio_id == 0 || !check_overlap(ipa, size, id_register, sizeof(uint32_t))) {
        exit_to_host(run, esr, ipa);
        return true;
    }
    if (ipa != id_register || size != sizeof(uint32_t)) {
        return false;
    }
    finish_access(run->rec, esr, range->virtio_id);
    return true;
}

void mmio_handle(struct run *run, const struct realm *realm, uint64_t esr, ipa_t ipa) {
    if ((run->rec->regs.pstate & PSTATE_AARCH32) != 0) {
        esr &= ~ESR_EMULATABLE;
    }
    if (!is_sandbox(realm)) {
        exit_to_host(run, esr, ipa);
    } else if (!sandbox_access(run, &realm->sandbox, esr, ipa)) {
        inject_abort(run->rec, EC_DATA_ABORT, FAULT_EXTERNAL, sysreg_read(far_el2));
    }
}

bool mmio_can_complete(const struct rec *rec) {
    return rec->pending == PENDING_MMIO && (rec->mmio_esr & ESR_EMULATABLE) != 0;
}

/* With neither flag, the instruction is tried again. */
void mmio_complete(struct run *run) {
    if ((run->enter->flags & RMI_ENTER_INJECT_SEA) != 0) {
        inject_abort(run->rec, EC_DATA_ABORT, FAULT_EXTERNAL, run->rec->mmio_far);
    } else if ((run->enter->flags & RMI_ENTER_EMUL_MMIO) != 0) {
        finish_access(run->rec, run->rec->mmio_esr, run->enter->gprs[0]);
    }
}
