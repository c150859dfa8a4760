/* The state of a realm's GIC, shared by its registers and its delivery of interrupts. */
#pragma once

#include "lib/host/vgic.h"

#define VGIC_SGIS 16
#define VGIC_PRIVATE 32
#define VGIC_PRIORITY_MASK 0xF8 /* the five bits that every GIC has */

struct vgic_irq {
    bool enabled;
    bool group_1;
    bool edge;
    bool line;    /* the level of its input */
    bool latched; /* pending by an edge or a register write, and not now in a list register */
    bool active;
    bool listed;         /* in a list register of its owner */
    bool listed_latched; /* and that register holds the latch */
    uint8_t priority;
    uint8_t target; /* the REC that it is routed to */
    uint8_t owner;  /* the REC that has it, while it is listed or active */
};

struct vgic {
    struct realm_device distributor;
    struct realm_device redistributors;
    unsigned list_registers;

    struct spinlock lock; /* taken after the realm's device_lock */
    uint32_t control;
    struct vgic_irq private[REALM_MAX_RECS][VGIC_PRIVATE];
    struct vgic_irq shared[VGIC_INTIDS - VGIC_PRIVATE];
};

static inline struct vgic_irq *vgic_irq(struct vgic *vgic, uint64_t rec, uint64_t intid) {
    return intid < VGIC_PRIVATE ? &vgic->private[rec][intid] : &vgic->shared[intid - VGIC_PRIVATE];
}

static inline bool vgic_is_pending(const struct vgic_irq *irq) {
    return irq->latched || (irq->line && !irq->edge);
}

/* Adds the distributor and the redistributors to the realm. */
void vgic_add_registers(struct realm *realm);
