/* The GICv3 as EL3 uses it. With no power controller, a CPU that is off waits for a secure SGI. */
#include "platform/board.h"
#include "platform/cpu.h"
#include "platform/qemu/mmio.h"

#define GICD_CTLR 0x0000
#define GICD_CTLR_ROUTING 0x30 /* by affinity, in both security states */
#define GICD_CTLR_GROUPS 0x03  /* Group 0 and Non-secure Group 1 */
#define GICD_CTLR_BUSY BIT(31)
#define GICD_TYPER 0x0004
#define GICD_IGROUPR 0x0080
#define GICR_WAKER 0x0014
#define GICR_WAKER_ASLEEP BIT(2)
#define GICR_IGROUPR0 0x10080
#define GICR_ISENABLER0 0x10100
#define GICR_IPRIORITYR 0x10400

#define WAKE_SGI 15 /* 0 to 7 are the normal world's by convention */

static void wait_until_clear(uint64_t address, uint64_t bit) {
    while ((mmio_read32(address) & bit) != 0) {
        cpu_relax();
    }
}

void board_interrupts_init(unsigned cpu_count) {
    mmio_write32(GICD_BASE + GICD_CTLR, GICD_CTLR_ROUTING);
    wait_until_clear(GICD_BASE + GICD_CTLR, GICD_CTLR_BUSY);
    for (uint64_t word = FIELD(mmio_read32(GICD_BASE + GICD_TYPER), 4, 0); word > 0; word--) {
        mmio_write32(GICD_BASE + GICD_IGROUPR + 4 * word, UINT32_MAX);
    }
    for (uint64_t cpu = 0; cpu < cpu_count; cpu++) {
        const uint64_t redistributor = GICR_BASE + cpu * GICR_STRIDE;

        mmio_write32(redistributor + GICR_WAKER, 0);
        wait_until_clear(redistributor + GICR_WAKER, GICR_WAKER_ASLEEP);
        mmio_write32(redistributor + GICR_IGROUPR0, ~(1U << WAKE_SGI));
        mmio_write32(redistributor + GICR_IPRIORITYR + align_down(WAKE_SGI, 4), 0);
        mmio_write32(redistributor + GICR_ISENABLER0, 1U << WAKE_SGI);
    }
    mmio_write32(GICD_BASE + GICD_CTLR, GICD_CTLR_ROUTING | GICD_CTLR_GROUPS);
    wait_until_clear(GICD_BASE + GICD_CTLR, GICD_CTLR_BUSY);
}

static uint64_t acknowledge(void) {
    return sysreg_read(icc_iar0_el1);
}

void board_park(void) {
    /* Nothing that the host left behind may end the WFI, or keep the SGI from ending it. */
    sysreg_write(ich_hcr_el2, 0);
    sysreg_write(icc_igrpen1_el3, 0);
    sysreg_write(icc_ap0r0_el1, 0);
    sysreg_write(icc_ap1r0_el1, 0);
    sysreg_write(icc_pmr_el1, 0xFF);
    sysreg_write(icc_igrpen0_el1, 1);
    isb();
    while (acknowledge() != WAKE_SGI) {
        cpu_sleep();
    }
    dsb(sy); /* what the waker wrote is read only after its SGI */
    sysreg_write(icc_eoir0_el1, WAKE_SGI);
    sysreg_write(icc_igrpen0_el1, 0);
}

void board_wake(unsigned cpu) {
    dsb(ishst);
    sysreg_write(icc_sgi0r_el1, (uint64_t)WAKE_SGI << 24 | BIT(cpu));
    isb();
}
