/* EL3's two address spaces: the boot stage's, and the smaller one that the resident monitor gets.
 */
#include "lib/arch/mmu.h"
#include "monitor/boot/boot.h"

#define TABLES 12
#define DATA (MMU_ONE_LEVEL | MMU_RAM | MMU_XN)
#define ROOT_DATA (DATA | MMU_PAS_ROOT)
#define ROOT_CODE (MMU_ONE_LEVEL | MMU_CODE | MMU_PAS_ROOT)
#define ROOT_DEVICE (MMU_ONE_LEVEL | MMU_DEVICE | MMU_XN | MMU_PAS_ROOT)

void use_tables(const struct mmu_table *root); /* start.S */

__attribute__((section(".resident_tables"))) struct mmu_table monitor_tables[TABLES];
static struct mmu_table boot_tables[TABLES];
static struct mmu boot;

static void map(struct mmu *mmu, pa_t base, uint64_t size, uint64_t attributes) {
    mmu_map(mmu, base, base, size, attributes);
}

static void map_between(struct mmu *mmu, const char *start, const char *end, uint64_t attributes) {
    map(mmu, (uintptr_t)start, (uintptr_t)end - (uintptr_t)start, attributes);
}

static void map_resident(struct mmu *mmu) {
    mmu_map_image(mmu, MMU_ONE_LEVEL | MMU_PAS_ROOT, MMU_XN);
    mmu_map_stacks(mmu, MAX_CPUS, ROOT_DATA);
    /* The next boot reads the GPTs to see what to wipe, and a reset loses what is in the caches. */
    map(mmu, GPT_BASE, GPT_SIZE, ROOT_DATA | MMU_WRITE_THROUGH);
    map(mmu, UART_BASE, GRANULE_SIZE, ROOT_DEVICE);
    map(mmu, SECURE_GPIO_BASE, GRANULE_SIZE, ROOT_DEVICE);
    map(mmu, RAM_BASE, RMM_BASE - RAM_BASE, DATA | MMU_PAS_NS);
}

void mappings_start(void) {
    boot = (struct mmu){boot_tables, TABLES, 0};
    map_resident(&boot);
    map_between(&boot, boot_stage_start, boot_text_end, ROOT_CODE);
    map_between(&boot, boot_text_end, boot_rodata_end, ROOT_DATA | MMU_READ_ONLY);
    map_between(&boot, boot_rodata_end, boot_stack_guard, ROOT_DATA);
    map_between(&boot, boot_stack_guard + GRANULE_SIZE, boot_stage_end, ROOT_DATA);
    map(&boot, FLASH_BASE, FLASH_SIZE, ROOT_DATA | MMU_READ_ONLY);
    map(&boot, GICD_BASE, 2 * MIB, ROOT_DEVICE);
    map(&boot, FW_CFG_BASE, GRANULE_SIZE, MMU_ONE_LEVEL | MMU_DEVICE | MMU_XN | MMU_PAS_NS);
    map(&boot, SECURE_RAM_BASE, MONITOR_BASE - SECURE_RAM_BASE, ROOT_DATA | MMU_READ_ONLY);
    map(&boot, BL32_BASE, BL32_SIZE, DATA);
    use_tables(boot_tables);
}

void mappings_add_ram(void) {
    struct mmu resident = {monitor_tables, TABLES, 0};

    map(&boot, RMM_BASE, machine.rmm_top - RMM_BASE, DATA | MMU_PAS_REALM);
    map(&boot, machine.rmm_top, machine.ram_top - machine.rmm_top, DATA | MMU_PAS_NS);
    dsb(ishst);
    isb();

    /* Of the RMM it keeps the mailboxes only, and the boot stage only in order to wipe it. */
    map_resident(&resident);
    map_between(&resident, boot_stage_start, boot_stage_end, ROOT_DATA);
    map(&resident, MAILBOX_BASE, MAX_CPUS * GRANULE_SIZE, DATA | MMU_PAS_REALM);
    map(&resident, machine.rmm_top, machine.ram_top - machine.rmm_top, DATA | MMU_PAS_NS);
}

/* For whoever will read or run this memory with the MMU off. */
void cache_clean(pa_t base, uint64_t size) {
    for (pa_t line = align_down(base, CACHE_LINE); line < base + size; line += CACHE_LINE) {
        INSTRUCTION_ON("dc civac", line);
    }
    dsb(sy);
    icache_invalidate();
}
