/* A stage 2 fault: the RTT entry decides between an abort in the realm and an exit to the host. */
#include "rmm/rtt.h"
#include "rmm/run/run.h"

#define ESR_DATA_VISIBLE UINT64_C(0xFC001E3F)
#define ESR_FETCH_VISIBLE UINT64_C(0xFC001A3F)
#define ESR_ON_STAGE1_WALK BIT(7)
#define FAULT_CODE(esr) FIELD(esr, 5, 0)
#define FAULT_ALIGNMENT 0x21
#define FAULT_UNSUPPORTED_ATOMIC 0x35
#define FAULT_KIND(esr) FIELD(esr, 5, 2)
#define KIND_TRANSLATION 1
#define KIND_PERMISSION 3
#define PAR_FAILED BIT(0)

/* Shows the host the page and the kind of fault, and nothing of the instruction. */
void abort_exit(struct run *run, uint64_t esr, ipa_t ipa) {
    run->exit->esr = esr & (ESR_EC(esr) == EC_DATA_ABORT ? ESR_DATA_VISIBLE : ESR_FETCH_VISIBLE);
    run->exit->hpfar = ipa >> GRANULE_SHIFT << 4;
    run_exit(run, RMI_EXIT_SYNC);
}

/* HPFAR_EL2 is not set by a permission fault, unless it was on a stage 1 walk. */
static bool find_page(uint64_t esr, uint64_t far, ipa_t *page) {
    if (FAULT_KIND(esr) == KIND_TRANSLATION || (esr & ESR_ON_STAGE1_WALK) != 0) {
        *page = FIELD(sysreg_read(hpfar_el2), 43, 4) << GRANULE_SHIFT;
        return true;
    }
    const uint64_t par = cpu_translate_el1(far);
    *page = par & MASK(51, GRANULE_SHIFT);
    return (par & PAR_FAILED) == 0;
}

static void handle_in_ipa_space(struct run *run, uint64_t esr, uint64_t far, ipa_t ipa) {
    const struct realm *realm = realm_lock(run->rec->rd);
    const uint64_t entry = rtt_walk(realm, ipa, RMI_RTT_LAST_LEVEL).entry;

    if ((entry & RTTE_VALID) != 0 && FAULT_KIND(esr) == KIND_TRANSLATION) {
        return; /* another CPU was changing the entry */
    }
    if (ipa < protected_top(realm) && rtte_ripas(entry) != RIPAS_EMPTY) {
        abort_exit(run, esr, ipa);
    } else if (ipa >= protected_top(realm) && ESR_EC(esr) == EC_DATA_ABORT) {
        mmio_handle(run, realm, esr, ipa);
    } else {
        inject_abort(run->rec, ESR_EC(esr), FAULT_EXTERNAL, far);
    }
}

void abort_handle(struct run *run, uint64_t esr) {
    const uint64_t far = sysreg_read(far_el2);
    ipa_t page;

    if (FAULT_CODE(esr) == FAULT_ALIGNMENT || FAULT_CODE(esr) == FAULT_UNSUPPORTED_ATOMIC) {
        inject_abort(run->rec, ESR_EC(esr), FAULT_CODE(esr), far); /* on uncached shared memory */
    } else if (FAULT_KIND(esr) != KIND_TRANSLATION && FAULT_KIND(esr) != KIND_PERMISSION) {
        abort_exit(run, esr, 0); /* the memory system's own fault, so the host's to handle */
    } else if (FAULT_KIND(esr) == KIND_PERMISSION && ESR_EC(esr) == EC_INSTRUCTION_ABORT) {
        inject_abort(run->rec, EC_INSTRUCTION_ABORT, FAULT_EXTERNAL, far); /* shared, so XN */
    } else if (!find_page(esr, far, &page)) {
        return; /* the realm has changed its own tables since, and will fault anew */
    } else if (page >= ipa_top(run->realm)) {
        const bool mmu_on = (sysreg_read(sctlr_el1) & SCTLR_M) != 0;
        inject_abort(run->rec, ESR_EC(esr), FAULT_ADDRESS_SIZE(mmu_on ? 3 : 0), far);
    } else {
        handle_in_ipa_space(run, esr, far, page | far % GRANULE_SIZE);
    }
}
