/* Touches any address from Realm EL2, as a compromised RMM would, and reports the fault. */
#include <firmware/debug.h>

#include "lib/arch/mmu.h"
#include "lib/base/spinlock.h"
#include "rmm/debug/debug.h"

#define PROBE_SLOT 511 /* of the root table, far above RAM */
#define PROBE_VA (PROBE_SLOT * GIB)
#define TABLE_OR_PAGE 3

struct outcome {
    uint64_t esr;
    uint64_t value;
};

struct outcome probe_access(enum debug_access access, uint64_t va, uint64_t value); /* access.S */

static struct spinlock lock;
static struct mmu_table level2;
static struct mmu_table level3;

static void map(uint64_t descriptor) {
    uint64_t *root = phys_to_ptr(sysreg_read(ttbr0_el2));

    level3.entries[0] = descriptor;
    level2.entries[0] = (uintptr_t)&level3 | TABLE_OR_PAGE;
    dsb(ishst);
    root[PROBE_SLOT] = (uintptr_t)&level2 | TABLE_OR_PAGE;
    INSTRUCTION("dsb ishst; tlbi alle2is; dsb ish; isb");
    icache_invalidate();
}

uint64_t debug_probe(uint64_t access, pa_t pa, uint64_t value, struct results *out) {
    const uint64_t kind = access & ~DEBUG_NON_SECURE;
    const uint64_t attributes = (kind == DEBUG_EXECUTE ? MMU_CODE : MMU_RAM | MMU_XN) |
                                ((access & DEBUG_NON_SECURE) != 0 ? MMU_PAS_NS : 0);

    if (kind > DEBUG_EXECUTE || pa >= BIT(40) || !is_aligned(pa, sizeof(uint64_t))) {
        return SMCCC_NOT_SUPPORTED;
    }
    spin_lock(&lock);
    map(align_down(pa, GRANULE_SIZE) | attributes | MMU_ONE_LEVEL | TABLE_OR_PAGE);
    const struct outcome outcome = probe_access(kind, PROBE_VA + pa % GRANULE_SIZE, value);
    map(0);
    spin_unlock(&lock);
    out->x1 = outcome.value;
    return outcome.esr;
}
