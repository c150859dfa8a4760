/* The RMM's address space. All RAM is mapped as Realm: GPT_rs decides what can be reached. */
#include "lib/arch/mmu.h"
#include "rmm/rmm.h"

#define TABLES 6
#define DATA (MMU_ONE_LEVEL | MMU_RAM | MMU_XN)

static struct mmu_table tables[TABLES];

static void map(struct mmu *mmu, pa_t base, pa_t top, uint64_t attributes) {
    mmu_map(mmu, base, base, top - base, attributes);
}

/* From entry.S, with the MMU off. Returns the root table. */
void *rmm_map_memory(const struct boot_info *info) {
    struct mmu mmu = {tables, TABLES, 0};

    mmu_map_image(&mmu, MMU_ONE_LEVEL, MMU_XN);
    mmu_map_stacks(&mmu, MAX_CPUS, DATA);
    map(&mmu, (uintptr_t)image_data_end, (uintptr_t)image_bss_start, DATA | MMU_READ_ONLY);
    map(&mmu, UART_BASE, UART_BASE + GRANULE_SIZE, MMU_ONE_LEVEL | MMU_DEVICE | MMU_XN);
    map(&mmu, RAM_BASE, RMM_BASE, DATA);
    map(&mmu, BOOT_INFO_BASE, align_up(info->ram_top, 2 * MIB), DATA);
    return tables;
}
