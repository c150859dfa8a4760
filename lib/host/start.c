/* A host's first and last steps: the device tree, the address space, exit and panic. */
#include <libfdt.h>

#include "lib/arch/mmu.h"
#include "lib/host/internal.h"
#include "platform/qemu/memory_map.h"

#define DATA (MMU_RAM | MMU_ONE_LEVEL | MMU_XN)
#define CODE (MMU_CODE | MMU_ONE_LEVEL)

/* Memory appears a second time here, executable and read-only, for probe_execute. */
#define EXECUTABLE_ALIAS (256 * GIB)

struct host_machine host_machine;

/* In the image, and so never allocated: a live table in a delegated granule aborts QEMU 10.0. */
static struct mmu_table tables[16];

/* For enable_mmu in start.S. */
const uint64_t host_mmu_registers[] = {MMU_MAIR, MMU_TCR, (uint64_t)tables, MMU_SCTLR};

static void read_machine(const void *dtb) {
    const int memory = fdt_path_offset(dtb, "/memory");
    const char *bootargs = fdt_getprop(dtb, fdt_path_offset(dtb, "/chosen"), "bootargs", NULL);
    const fdt64_t *reg = fdt_getprop(dtb, memory, "reg", NULL);
    int node = 0;

    CHECK(reg != NULL && fdt64_ld(&reg[0]) == RAM_BASE);
    host_machine.dtb = dtb;
    host_machine.bootargs = bootargs != NULL ? bootargs : "";
    host_machine.ram_top = RAM_BASE + align_down(min_u64(fdt64_ld(&reg[1]), MAX_RAM_SIZE), MIB);
    fdt_for_each_subnode(node, dtb, fdt_path_offset(dtb, "/cpus")) {
        if (fdt_getprop(dtb, node, "reg", NULL) != NULL && host_machine.cpu_count < MAX_CPUS) {
            host_machine.cpu_count++;
        }
    }
}

static void map_range(struct mmu *mmu, pa_t base, pa_t top, uint64_t attributes) {
    mmu_map(mmu, base, base, top - base, attributes);
}

/* The firmware's memory is mapped too, so that a probe of it meets the GPT and not stage 1. */
void host_map_memory(const void *dtb, uint64_t entry_time) {
    struct mmu mmu = {.tables = tables, .capacity = ARRAY_SIZE(tables)};

    host_machine.entry_time = entry_time;
    read_machine(dtb);
    map_range(&mmu, 0, RAM_BASE, MMU_DEVICE | MMU_ONE_LEVEL | MMU_XN);
    map_range(&mmu, RAM_BASE, (pa_t)image_start, DATA);
    mmu_map_image(&mmu, MMU_ONE_LEVEL, MMU_XN);
    mmu_map_stacks(&mmu, MAX_CPUS, MMU_ONE_LEVEL | MMU_XN);
    map_range(&mmu, (pa_t)image_stacks_end, host_machine.ram_top, DATA);
    mmu_map(&mmu, EXECUTABLE_ALIAS + SECURE_RAM_BASE, SECURE_RAM_BASE, SECURE_RAM_SIZE, CODE);
    mmu_map(&mmu, EXECUTABLE_ALIAS + RAM_BASE, RAM_BASE, host_machine.ram_top - RAM_BASE, CODE);
}

struct probe probe_execute(uint64_t address) {
    icache_invalidate();
    return probe_call((uint64_t (*)(uint64_t, uint64_t))(EXECUTABLE_ALIAS + address), 0, 0);
}

_Noreturn void host_start(void) {
    pages_init((pa_t)image_stacks_end, host_machine.ram_top);
    irq_init();
    cpu_init();
    console_init();
    host_exit(host_main());
}

_Noreturn void host_exit(int status) {
    print("aster-exit: %d\n", status);
    SMC(PSCI_SYSTEM_OFF);
    for (;;) {
        INSTRUCTION("wfi");
    }
}

_Noreturn void panic(const char *file, int line, const char *why) {
    print("\nhost: panic at %s:%d: %s\n", file, line, why);
    host_exit(HOST_EXIT_PANIC);
}

_Noreturn void host_fatal(uint64_t esr, uint64_t elr, uint64_t far) {
    print("\nhost: exception at 0x%lx on CPU %u: ESR 0x%lx, FAR 0x%lx\n", elr, cpu_index(), esr,
          far);
    host_exit(HOST_EXIT_PANIC);
}
