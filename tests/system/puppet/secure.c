/* A secure payload that misbehaves to order. Its stage 1 forbids nothing, in either address space.
 */
#include "lib/arch/mmu.h"
#include "lib/arch/sysreg.h"
#include "world.h"

#define REACH (4 * GIB) /* mapped as Secure, and above that once more as Non-secure */
#define SCTLR_WXN BIT(19)
#define CPACR_NO_TRAPS (MASK(25, 24) | MASK(21, 20) | MASK(17, 16))

void registers_mark(enum order order, uint64_t pattern, uint64_t *found, uint64_t *left) {
    uint64_t *values = found;

    (void)order;
    SHARED_AT_EL1(READ_REGISTER)
    SHARED_AT_EL1(MARK_REGISTER)
    values = left;
    SHARED_AT_EL1(READ_REGISTER)
}

struct probe probe_execute(uint64_t address) {
    icache_invalidate();
    return probe_call((uint64_t (*)(uint64_t, uint64_t))address, 0, 0);
}

void world_boot(void) {
    static struct mmu_table table;
    struct mmu mmu = {.tables = &table, .capacity = 1};

    mmu_map(&mmu, 0, 0, REACH, MMU_RAM);
    mmu_map(&mmu, REACH, 0, REACH, MMU_RAM | MMU_PAS_NS);
    sysreg_write(mair_el1, MMU_MAIR);
    sysreg_write(tcr_el1, MMU_TCR_EL1);
    sysreg_write(ttbr0_el1, &table);
    INSTRUCTION("dsb sy; isb");
    sysreg_write(sctlr_el1, MMU_SCTLR_EL1 & ~SCTLR_WXN);
    isb();
}

static void trespass(uint64_t what) {
    sysreg_write(cpacr_el1, CPACR_NO_TRAPS);
    isb();
    switch (what) {
    case TRESPASS_VECTORS:
        INSTRUCTION(".inst 0x6F00E400"); /* MOVI V0.2D, #0 */
        break;
    case TRESPASS_SVE:
        sysreg_write(zcr_el1, 0);
        break;
    case TRESPASS_SME:
        sysreg_write(svcr, 0);
        break;
    case TRESPASS_KEYS:
        sysreg_write(apiakeylo_el1, 0);
        break;
    case TRESPASS_BREAKPOINTS:
        sysreg_write(dbgbvr0_el1, 0);
        break;
    case TRESPASS_PMU:
        sysreg_write(pmccntr_el0, 0);
        break;
    default:
        break;
    }
}

void world_serve(struct call *call) {
    const uint64_t *arguments = &call->x[2];

    if (call->x[1] == ORDER_MARK) {
        world_obey(call);
        return;
    }
    sysreg_write(vbar_el1, bare_vectors); /* a mark may have been there */
    sysreg_write(tpidr_el1, 0);
    isb();
    if (call->x[1] == ORDER_ACCESS) {
        const uint64_t alias = (arguments[0] & DEBUG_NON_SECURE) != 0 ? REACH : 0;
        obey_access(arguments[0] & ~DEBUG_NON_SECURE, alias + arguments[1], arguments[2],
                    call->result);
    } else if (call->x[1] == ORDER_TRESPASS) {
        trespass(arguments[0]);
    } else {
        world_obey(call);
    }
}
