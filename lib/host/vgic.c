/*
 * Delivers a realm's interrupts. The list registers are filled afresh for each entry and read
 * back at each exit. A level interrupt asks for an exit at its EOI, when its line is sampled again.
 */
#include "lib/host/exit.h"
#include "lib/host/realm_internal.h"
#include "lib/host/vgic_state.h"

#define LR_EOI BIT(41)
#define LR_PRIORITY_SHIFT 48
#define LR_GROUP_1 BIT(60)
#define LR_PENDING BIT(62)
#define LR_ACTIVE BIT(63)
#define HCR_UNDERFLOW BIT(1)
#define SGI_TO_OTHERS BIT(40)
#define SGI_OTHER_CLUSTER (MASK(55, 44) | MASK(39, 32) | MASK(23, 16))
#define NO_INTID VGIC_INTIDS

_Static_assert(sizeof(struct vgic) <= GRANULE_SIZE, "fits a page");

uint64_t vgic_create(struct realm *realm) {
    struct vgic *vgic = (struct vgic *)pages_alloc(1);

    if (vgic == NULL) {
        return realm_fail(realm, RMI_REC_CREATE, REALM_NO_MEMORY, 0);
    }
    vgic->list_registers = (rmi_features() >> RMI_FEATURE_GICV3_NUM_LRS & 0xF) + 1;
    for (unsigned rec = 0; rec < REALM_MAX_RECS; rec++) {
        for (unsigned intid = 0; intid < VGIC_PRIVATE; intid++) {
            vgic->private[rec][intid].target = (uint8_t)rec;
            vgic->private[rec][intid].edge = intid < VGIC_SGIS;
        }
    }
    realm->vgic = vgic;
    vgic_add_registers(realm);
    return RMI_SUCCESS;
}

void vgic_destroy(struct realm *realm) {
    if (realm->vgic != NULL) {
        pages_free((pa_t)realm->vgic, 1);
    }
    realm->vgic = NULL;
}

void vgic_set_line(struct realm *realm, unsigned intid, bool high) {
    struct vgic *vgic = realm->vgic;

    if (vgic == NULL) {
        return;
    }
    CHECK(intid >= VGIC_PRIVATE && intid < VGIC_INTIDS);
    spin_lock(&vgic->lock);
    struct vgic_irq *irq = vgic_irq(vgic, 0, intid);
    if (high && !irq->line) {
        irq->latched |= irq->edge;
        rec_kick(&realm->recs[irq->target]);
    }
    irq->line = high;
    spin_unlock(&vgic->lock);
}

void vgic_send_sgi(struct rec *sender, uint64_t icc_sgi1r) {
    struct realm *realm = sender->realm;
    uint64_t targets = (icc_sgi1r & SGI_OTHER_CLUSTER) == 0 ? FIELD(icc_sgi1r, 15, 0) : 0;

    if ((icc_sgi1r & SGI_TO_OTHERS) != 0) {
        targets = ~BIT(sender->index);
    }
    for (unsigned i = 0; realm->vgic != NULL && i < realm->rec_count; i++) {
        if ((targets & BIT(i)) != 0) {
            spin_lock(&realm->vgic->lock);
            vgic_irq(realm->vgic, i, FIELD(icc_sgi1r, 27, 24))->latched = true;
            spin_unlock(&realm->vgic->lock);
            rec_kick(&realm->recs[i]);
        }
    }
}

/* Is it to be shown to this REC as pending? A level is not, until the last one's EOI. */
static bool is_deliverable(const struct vgic *vgic, const struct vgic_irq *irq, unsigned rec) {
    const bool group_enabled = (vgic->control & BIT(irq->group_1)) != 0;

    return (irq->active ? irq->latched : vgic_is_pending(irq)) && irq->enabled && group_enabled &&
           irq->target == rec && (!(irq->active || irq->listed) || irq->owner == rec);
}

/* The next one to list: those that are active, and then the pending by priority. */
static unsigned most_urgent(struct vgic *vgic, unsigned rec) {
    unsigned best = NO_INTID;

    for (unsigned intid = 0; intid < VGIC_INTIDS; intid++) {
        const struct vgic_irq *irq = vgic_irq(vgic, rec, intid);

        if (irq->active && !irq->listed && irq->owner == rec) {
            return intid;
        }
        if (is_deliverable(vgic, irq, rec) && !irq->listed &&
            (best == NO_INTID || irq->priority < vgic_irq(vgic, rec, best)->priority)) {
            best = intid;
        }
    }
    return best;
}

static uint64_t list(struct vgic *vgic, unsigned rec, unsigned intid) {
    struct vgic_irq *irq = vgic_irq(vgic, rec, intid);
    const bool pending = is_deliverable(vgic, irq, rec);

    irq->listed = true;
    irq->owner = (uint8_t)rec;
    irq->listed_latched = pending && irq->latched;
    irq->latched = irq->latched && !pending;
    return intid | (uint64_t)irq->priority << LR_PRIORITY_SHIFT | (irq->edge ? 0 : LR_EOI) |
           (irq->group_1 ? LR_GROUP_1 : 0) | (pending ? LR_PENDING : 0) |
           (irq->active ? LR_ACTIVE : 0);
}

void vgic_before_entry(struct rec *rec) {
    struct vgic *vgic = rec->realm->vgic;
    struct rmi_rec_enter *enter = &rec->run->enter;

    if (vgic == NULL) {
        return;
    }
    spin_lock(&vgic->lock);
    unsigned next = most_urgent(vgic, rec->index);
    for (unsigned i = 0; i < vgic->list_registers; i++) {
        enter->gicv3_lrs[i] = 0;
        if (next != NO_INTID) {
            enter->gicv3_lrs[i] = list(vgic, rec->index, next);
            next = most_urgent(vgic, rec->index);
        }
    }
    enter->gicv3_hcr = next != NO_INTID ? HCR_UNDERFLOW : 0;
    spin_unlock(&vgic->lock);
}

static void unlist(struct rec *rec, uint64_t intid, uint64_t state) {
    struct vgic_irq *irq = vgic_irq(rec->realm->vgic, rec->index, intid);

    irq->listed = false;
    irq->active = (state & LR_ACTIVE) != 0;
    irq->latched |= irq->listed_latched && (state & LR_PENDING) != 0;
    if (irq->target != rec->index) {
        rec_kick(&rec->realm->recs[irq->target]);
    }
}

void vgic_after_exit(struct rec *rec, bool entered) {
    struct vgic *vgic = rec->realm->vgic;
    const struct rmi_rec_exit *exit = &rec->run->exit;

    if (vgic == NULL) {
        return;
    }
    spin_lock(&vgic->lock);
    for (unsigned i = 0; i < vgic->list_registers; i++) {
        const uint64_t given = rec->run->enter.gicv3_lrs[i];

        if (given != 0) {
            unlist(rec, given % VGIC_INTIDS, entered ? exit->gicv3_lrs[i] : given);
        }
    }
    struct vgic_irq *private = vgic->private[rec->index];
    private[ASTER_INTID_VIRTUAL_TIMER].line = (exit->cntv_ctl & TIMER_STATE_MASK) == TIMER_ASSERTED;
    private[ASTER_INTID_PHYSICAL_TIMER].line =
        (exit->cntp_ctl & TIMER_STATE_MASK) == TIMER_ASSERTED;
    private[INTID_PMU].line = exit->pmu_ovf_status != 0;
    spin_unlock(&vgic->lock);
}

bool vgic_has_pending(struct rec *rec) {
    struct vgic *vgic = rec->realm->vgic;
    bool pending = false;

    if (vgic == NULL) {
        return false;
    }
    spin_lock(&vgic->lock);
    for (unsigned intid = 0; !pending && intid < VGIC_INTIDS; intid++) {
        pending = is_deliverable(vgic, vgic_irq(vgic, rec->index, intid), rec->index);
    }
    spin_unlock(&vgic->lock);
    return pending;
}
