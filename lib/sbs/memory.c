/*
 * A service's address space. All is mapped at its own IPA, no page is both writable and
 * executable, and the pages below and above the stack are not mapped.
 */
#include "lib/arch/mmu.h"
#include "lib/check/check.h"
#include "lib/sbs/runtime.h"
#include "platform/cpu.h"

#define TABLES 16
#define DATA (MMU_RAM | MMU_XN_EL1)

struct parcel_arena sbs_arena;

void sbs_mmu_enable(void) {
    static struct mmu_table tables[TABLES];
    struct mmu mmu = {.tables = tables, .capacity = TABLES};
    const struct aster_manifest *manifest = sbs_manifest();
    const ipa_t scratch = (uintptr_t)image_stacks_end + GRANULE_SIZE;
    const ipa_t ram_end = ASTER_RAM_BASE + manifest->memory_size;
    const ipa_t virtio = ASTER_SHARED_BIT | ASTER_BLOCK_BASE;

    CHECK(scratch < ram_end);
    mmu_map_image(&mmu, 0, MMU_XN_EL1);
    mmu_map_stacks(&mmu, 1, MMU_XN_EL1);
    mmu_map(&mmu, scratch, scratch, ram_end - scratch, DATA);
    mmu_map(&mmu, ASTER_SERVICE_BASE, ASTER_SERVICE_BASE, GRANULE_SIZE, DATA | MMU_READ_ONLY);
    mmu_map(&mmu, ASTER_WINDOW_BASE, ASTER_WINDOW_BASE, manifest->window_size, DATA);
    if ((manifest->devices & (ASTER_DEVICE_BLOCK | ASTER_DEVICE_NET)) != 0) {
        mmu_map(&mmu, virtio, virtio, GRANULE_SIZE, MMU_DEVICE | MMU_XN_EL1);
    }
    sbs_arena = (struct parcel_arena){.base = (uint8_t *)scratch, .size = ram_end - scratch};

    /* Stage 2 makes all RAM cacheable even now, so the tables need no cleaning. */
    sysreg_write(mair_el1, MMU_MAIR);
    sysreg_write(tcr_el1, MMU_TCR_EL1);
    sysreg_write(ttbr0_el1, tables);
    dsb(ish);
    tlbi_stage1_local();
    sysreg_write(sctlr_el1, MMU_SCTLR_EL1);
    isb();
}

void *sbs_scratch(size_t size) {
    return parcel_arena_alloc(&sbs_arena, size);
}
