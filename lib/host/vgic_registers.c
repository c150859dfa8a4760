/* The registers of a realm's GICv3: one security state, affinity routing, no LPIs. */
#include "lib/host/vgic_state.h"

#define GICD_CTLR 0x0000
#define GICD_TYPER 0x0004
#define GICD_IROUTER 0x6000
#define GICR_TYPER 0x0008
#define GICR_SGI_FRAME 0x10000
#define GIC_PIDR2 0xFFE8

#define CTLR_GROUPS 0x03U
#define CTLR_FIXED 0x50U                                /* ARE and DS */
#define TYPER_VALUE (9U << 19 | (VGIC_INTIDS / 32 - 1)) /* 10-bit INTIDs */
#define TYPER_LAST BIT(4)
#define PIDR2_GICV3 0x3B

/* Arrays with a field for each interrupt. A redistributor's SGI frame has the same ones. */
enum array {
    IGROUPR = 0x080,
    ISENABLER = 0x100,
    ICENABLER = 0x180,
    ISPENDR = 0x200,
    ICPENDR = 0x280,
    ISACTIVER = 0x300,
    ICACTIVER = 0x380,
    IPRIORITYR = 0x400,
    ICFGR = 0xC00,
};

#define BIT_ARRAY_SIZE 0x80
#define ICFGR_EDGE 2

/* The interrupts that one frame of registers controls. */
struct frame {
    struct vgic *vgic;
    uint64_t rec;
    unsigned first;
    unsigned end;
};

static uint64_t read_field(const struct vgic_irq *irq, uint64_t array) {
    switch (array) {
    case IGROUPR:
        return irq->group_1;
    case ISENABLER:
    case ICENABLER:
        return irq->enabled;
    case ISPENDR:
    case ICPENDR:
        return vgic_is_pending(irq);
    case ISACTIVER:
    case ICACTIVER:
        return irq->active;
    case IPRIORITYR:
        return irq->priority;
    case ICFGR:
        return irq->edge ? ICFGR_EDGE : 0;
    default:
        return 0;
    }
}

/* ISACTIVER is ignored, so no more interrupts are ever active than there are list registers. */
static void write_field(struct vgic_irq *irq, uint64_t intid, uint64_t array, uint64_t value) {
    if (array == IGROUPR) {
        irq->group_1 = value != 0;
    } else if (array == IPRIORITYR) {
        irq->priority = value & VGIC_PRIORITY_MASK;
    } else if (array == ICFGR && intid >= VGIC_PRIVATE) {
        irq->edge = (value & ICFGR_EDGE) != 0;
    } else if (value != 0 && (array == ISENABLER || array == ICENABLER)) {
        irq->enabled = array == ISENABLER;
    } else if (value != 0 && (array == ISPENDR || array == ICPENDR)) {
        irq->latched = array == ISPENDR;
    } else if (value != 0 && array == ICACTIVER) {
        irq->active = false;
    }
}

/* Reads each field that the access covers, and writes it if `written` is not NULL. */
static uint64_t access_array(struct frame frame, uint64_t offset, unsigned bytes,
                             const uint64_t *written) {
    uint64_t array = align_down(offset, BIT_ARRAY_SIZE);
    unsigned width = 1;
    uint64_t value = 0;

    if (offset >= IPRIORITYR) {
        array = offset >= ICFGR ? ICFGR : IPRIORITYR;
        width = offset >= ICFGR ? 2 : 8;
    }
    spin_lock(&frame.vgic->lock);
    for (unsigned bit = 0; bit < 8 * bytes; bit += width) {
        const uint64_t intid = (8 * (offset - array) + bit) / width;

        if (intid >= frame.first && intid < frame.end) {
            struct vgic_irq *irq = vgic_irq(frame.vgic, frame.rec, intid);

            value |= read_field(irq, array) << bit;
            if (written != NULL) {
                write_field(irq, intid, array, *written >> bit & MASK(width - 1, 0));
            }
        }
    }
    spin_unlock(&frame.vgic->lock);
    return value;
}

static struct frame distributor_frame(const struct realm_device *device) {
    return (struct frame){device->realm->vgic, 0, VGIC_PRIVATE, VGIC_INTIDS};
}

static struct frame sgi_frame(const struct realm_device *device, uint64_t offset) {
    return (struct frame){device->realm->vgic, offset / ASTER_GICR_SIZE, 0, VGIC_PRIVATE};
}

/* The SPI whose GICD_IROUTER starts at this offset, or NULL. */
static struct vgic_irq *routed_at(struct vgic *vgic, uint64_t offset) {
    const uint64_t intid = (offset - GICD_IROUTER) / 8;
    const bool is_spi = intid >= VGIC_PRIVATE && intid < VGIC_INTIDS && is_aligned(offset, 8);

    return is_spi ? vgic_irq(vgic, 0, intid) : NULL;
}

static uint64_t read_distributor(struct realm_device *device, uint64_t offset, unsigned bytes) {
    struct vgic *vgic = device->realm->vgic;
    const struct vgic_irq *routed = routed_at(vgic, offset);

    switch (offset) {
    case GICD_CTLR:
        return vgic->control | CTLR_FIXED;
    case GICD_TYPER:
        return TYPER_VALUE;
    case GIC_PIDR2:
        return PIDR2_GICV3;
    default:
        return routed != NULL ? routed->target
                              : access_array(distributor_frame(device), offset, bytes, NULL);
    }
}

/* A write may have made an interrupt deliverable to any REC. */
static void kick_all(const struct realm *realm) {
    for (unsigned i = 0; i < realm->rec_count; i++) {
        rec_kick(&realm->recs[i]);
    }
}

static void write_distributor(struct realm_device *device, uint64_t offset, unsigned bytes,
                              uint64_t value) {
    struct vgic *vgic = device->realm->vgic;
    struct vgic_irq *routed = routed_at(vgic, offset);

    spin_lock(&vgic->lock);
    if (offset == GICD_CTLR) {
        vgic->control = value & CTLR_GROUPS;
    } else if (routed != NULL) {
        routed->target = value < device->realm->rec_count ? (uint8_t)value : 0;
    }
    spin_unlock(&vgic->lock);
    access_array(distributor_frame(device), offset, bytes, &value);
    kick_all(device->realm);
}

static uint64_t read_redistributor(struct realm_device *device, uint64_t offset, unsigned bytes) {
    const struct frame frame = sgi_frame(device, offset);
    const uint64_t last = frame.rec + 1 == device->realm->rec_count ? TYPER_LAST : 0;

    offset %= ASTER_GICR_SIZE;
    switch (offset) {
    case GICR_TYPER:
        return frame.rec << 32 | frame.rec << 8 | last;
    case GICR_TYPER + 4:
        return frame.rec;
    case GIC_PIDR2:
        return PIDR2_GICV3;
    default:
        return offset >= GICR_SGI_FRAME ? access_array(frame, offset - GICR_SGI_FRAME, bytes, NULL)
                                        : 0;
    }
}

static void write_redistributor(struct realm_device *device, uint64_t offset, unsigned bytes,
                                uint64_t value) {
    const struct frame frame = sgi_frame(device, offset);

    if (offset % ASTER_GICR_SIZE >= GICR_SGI_FRAME) {
        access_array(frame, offset % GICR_SGI_FRAME, bytes, &value);
        rec_kick(&device->realm->recs[frame.rec]);
    }
}

void vgic_add_registers(struct realm *realm) {
    realm->vgic->distributor = (struct realm_device){
        .base = ASTER_GICD_BASE,
        .size = ASTER_GICD_SIZE,
        .read = read_distributor,
        .write = write_distributor,
    };
    realm->vgic->redistributors = (struct realm_device){
        .base = ASTER_GICR_BASE,
        .size = realm->rec_count * ASTER_GICR_SIZE,
        .read = read_redistributor,
        .write = write_redistributor,
    };
    realm_add_device(realm, &realm->vgic->distributor);
    realm_add_device(realm, &realm->vgic->redistributors);
}
