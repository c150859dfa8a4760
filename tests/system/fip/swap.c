/*
 * The monitor's GPT swap on its own. In a whole world switch QEMU empties its TLBs anyway, when
 * TCR_EL2 is loaded, and would hide a missing invalidation. Here nothing but world_select runs
 * between two reads from EL3. Prints "NAME VALUE" lines for test_fip.py.
 */
#include "lib/arch/mmu.h"
#include "lib/bare/probe.h"
#include "lib/base/print.h"
#include "monitor/world.h"

#define GPCCR_ON 0x13502
#define NORMAL_PAGE PAYLOAD_BASE
#define EXCLUSIVE_PAGE (PAYLOAD_BASE + GRANULE_SIZE)

_Noreturn void swap_main(void);
_Noreturn void swap_fatal(uint64_t esr, uint64_t elr, uint64_t far);

struct machine machine;

void panic(const char *file, int line, const char *why) {
    print("swap: panic at %s:%d: %s\n", file, line, why);
    board_power_off();
}

void swap_fatal(uint64_t esr, uint64_t elr, uint64_t far) {
    print("swap: exception at 0x%lx: ESR 0x%lx, FAR 0x%lx\n", elr, esr, far);
    board_power_off();
}

/* So that the test can hold the stand-in loader to what a real one leaves behind. */
static void report_entry(void) {
    print("sctlr %lx\nscr %lx\ncptr %lx\n", sysreg_read(sctlr_el3), sysreg_read(scr_el3),
          sysreg_read(cptr_el3));
    print("gpccr %lx\ngptbr %lx\n", sysreg_read(gpccr_el3), sysreg_read(gptbr_el3));
    print("tree %lx\n", probe_read(DTB_BASE).esr);
    print("descriptor %lx\n", probe_read(0x0EF40000).value); /* for the third GiB */
}

static void map(struct mmu *mmu, pa_t base, uint64_t size, uint64_t attributes) {
    mmu_map(mmu, base, base, size, attributes | MMU_ONE_LEVEL | MMU_XN);
}

static void start_mmu(void) {
    static struct mmu_table tables[8];
    struct mmu mmu = {.tables = tables, .capacity = ARRAY_SIZE(tables)};

    mmu_map_image(&mmu, MMU_ONE_LEVEL | MMU_PAS_ROOT, MMU_XN);
    mmu_map_stacks(&mmu, 1, MMU_ONE_LEVEL | MMU_PAS_ROOT | MMU_XN);
    map(&mmu, UART_BASE, MIB, MMU_DEVICE | MMU_PAS_ROOT);
    map(&mmu, NORMAL_PAGE, GRANULE_SIZE, MMU_RAM | MMU_PAS_NS);
    map(&mmu, EXCLUSIVE_PAGE, GRANULE_SIZE, MMU_RAM | MMU_PAS_REALM);
    sysreg_write(mair_el3, MMU_MAIR);
    sysreg_write(tcr_el3, MMU_TCR);
    sysreg_write(ttbr0_el3, tables);
    INSTRUCTION("dsb sy; tlbi alle3; dsb sy; isb");
    sysreg_write(sctlr_el3, MMU_SCTLR);
    isb();
}

static void start_gpts(void) {
    sysreg_write(gpccr_el3, 0);
    tlbi_gpt_local();
    machine.gpt = gpt_create(phys_to_ptr(GPT_BASE), GPT_BASE, 2 * GIB);
    gpt_set(&machine.gpt, SECURE_RAM_BASE, SECURE_RAM_SIZE, GPT_ROOT);
    gpt_set(&machine.gpt, UART_BASE, MIB, GPT_OPEN);
    gpt_set(&machine.gpt, EXCLUSIVE_PAGE, GRANULE_SIZE, GPT_EXCLUSIVE);
    start_mmu();
    world_select(SCR_NORMAL);
    sysreg_write(gpccr_el3, GPCCR_ON);
    tlbi_gpt_local();
}

/* The control: the swap without its invalidation. */
static void select_carelessly(uint64_t scr) {
    const enum gpt_view view = scr == SCR_NORMAL ? GPT_N : GPT_RS;

    sysreg_write(gptbr_el3, machine.gpt.level0[view] >> GRANULE_SHIFT);
    isb();
}

static void report_swap(const char *name, uint64_t from, uint64_t to, pa_t page) {
    world_select(from);
    const uint64_t before = probe_read(page).esr;
    select_carelessly(to);
    const uint64_t careless = probe_read(page).esr;
    world_select(to);
    const uint64_t after = probe_read(page).esr;

    print("%s %lx %lx %lx\n", name, before, careless, after);
}

void swap_main(void) {
    report_entry();
    start_gpts();
    report_swap("normal-realm", SCR_NORMAL, SCR_REALM, NORMAL_PAGE);
    report_swap("normal-secure", SCR_NORMAL, SCR_SECURE, NORMAL_PAGE);
    report_swap("realm-normal", SCR_REALM, SCR_NORMAL, EXCLUSIVE_PAGE);
    report_swap("secure-normal", SCR_SECURE, SCR_NORMAL, EXCLUSIVE_PAGE);
    board_power_off();
}
