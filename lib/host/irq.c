/* The host's GIC and its EL2 timer. Interrupts stay masked; they end a WFI or a realm's run. */
#include "lib/host/internal.h"
#include "lib/host/vgic.h"
#include "platform/qemu/memory_map.h"
#include "platform/qemu/mmio.h"

#define GICD_CTLR 0x0000
#define GIC_ISENABLER 0x0100
#define GIC_IPRIORITYR 0x0400
#define GICD_IROUTER 0x6000
#define GICR_SGI_FRAME 0x10000
#define GICD_ROUTING_AND_GROUP_1 0x12
#define PRIORITIES 0xA0A0A0A0U

#define INTID_KICK 0
#define INTID_MAINTENANCE 25
#define INTID_HOST_TIMER 26
#define FIRST_SPI 32
#define INTIDS 96
#define INTID_NONE 1023

static struct {
    void (*handler)(void *context);
    void *context;
} handlers[INTIDS];

static void enable(uint64_t frame, uint64_t intid) {
    mmio_write32(frame + GIC_IPRIORITYR + align_down(intid, 4), PRIORITIES);
    mmio_write32(frame + GIC_ISENABLER + intid / 32 * 4, 1U << intid % 32);
}

void irq_init(void) {
    mmio_write32(GICD_BASE + GICD_CTLR, GICD_ROUTING_AND_GROUP_1);
}

/* A realm's own interrupts need no handler: they make it exit, and are gone once it has. */
void irq_init_cpu(void) {
    static const uint8_t intids[] = {INTID_KICK,
                                     INTID_PMU,
                                     INTID_MAINTENANCE,
                                     INTID_HOST_TIMER,
                                     ASTER_INTID_VIRTUAL_TIMER,
                                     ASTER_INTID_PHYSICAL_TIMER};
    const uint64_t frame = GICR_BASE + (uint64_t)cpu_index() * GICR_STRIDE + GICR_SGI_FRAME;

    host_set_timer(HOST_FOREVER);
    for (size_t i = 0; i < ARRAY_SIZE(intids); i++) {
        enable(frame, intids[i]);
    }
    sysreg_write(icc_sre_el2, 0xF);
    isb();
    sysreg_write(icc_pmr_el1, 0xFF);
    sysreg_write(icc_igrpen1_el1, 1);
    isb();
}

void irq_attach(unsigned intid, void (*handler)(void *context), void *context) {
    CHECK(intid >= FIRST_SPI && intid < INTIDS);
    handlers[intid].handler = handler;
    handlers[intid].context = context;
    mmio_write32(GICD_BASE + GICD_IROUTER + (uint64_t)intid * 8, 0);
    dsb(ishst);
    enable(GICD_BASE, intid);
}

void irq_poll(void) {
    for (uint64_t intid = sysreg_read(icc_iar1_el1); intid != INTID_NONE;
         intid = sysreg_read(icc_iar1_el1)) {
        dsb(sy);
        if (intid == INTID_HOST_TIMER) {
            host_set_timer(HOST_FOREVER);
        } else if (intid < INTIDS && handlers[intid].handler != NULL) {
            handlers[intid].handler(handlers[intid].context);
        }
        sysreg_write(icc_eoir1_el1, intid);
        isb();
    }
}

void cpu_kick(unsigned cpu) {
    dsb(ishst);
    sysreg_write(icc_sgi1r_el1, (uint64_t)INTID_KICK << 24 | BIT(cpu));
    isb();
}

uint64_t host_time(void) {
    isb();
    return sysreg_read(cntpct_el0);
}

uint64_t host_after_ms(uint64_t milliseconds) {
    return host_time() + milliseconds * (sysreg_read(cntfrq_el0) / 1000);
}

void host_set_timer(uint64_t deadline) {
    if (deadline != HOST_FOREVER) {
        sysreg_write(cnthp_cval_el2, deadline);
    }
    sysreg_write(cnthp_ctl_el2, deadline != HOST_FOREVER);
    isb();
}

void host_sleep(uint64_t deadline) {
    host_set_timer(deadline);
    dsb(sy);
    INSTRUCTION("wfi");
    host_set_timer(HOST_FOREVER);
    irq_poll();
}
