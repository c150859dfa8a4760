/* The virtual GIC CPU interface. The host supplies the interrupts; the rest belongs to the REC. */
#include "rmm/run/numbered.h"
#include "rmm/run/run.h"

#define HCR_ENABLE BIT(0)
#define HCR_HOST_BITS UINT64_C(0x40FE)
#define HCR_EOI_COUNT MASK(31, 27)

#define LR_INTID(lr) ((uint32_t)(lr))
#define LR_PHYSICAL_ID (MASK(44, 32) & ~BIT(41))
#define LR_RESERVED (MASK(59, 56) | MASK(47, 45)) /* NMI among them */
#define LR_HARDWARE BIT(61)
#define LR_IN_USE(lr) (FIELD(lr, 63, 62) != 0)
#define FIRST_LPI 8192

static bool is_valid_interrupt(uint64_t lr) {
    const uint64_t vtr = sysreg_read(ich_vtr_el2);
    const uint64_t absent_priorities = MASK(55, 48) & ~MASK(55, 55 - FIELD(vtr, 31, 29));
    const uint64_t id_top = BIT(FIELD(vtr, 25, 23) == 0 ? 16 : 24);

    return (lr & (LR_HARDWARE | LR_RESERVED | LR_PHYSICAL_ID | absent_priorities)) == 0 &&
           (LR_INTID(lr) <= ASTER_MAX_INTID ||
            (LR_INTID(lr) >= FIRST_LPI && LR_INTID(lr) < id_top));
}

bool vgic_is_valid(const struct rmi_rec_enter *enter) {
    const uint64_t *lrs = enter->gicv3_lrs;

    for (unsigned i = 0; i < features.list_registers; i++) {
        if (!LR_IN_USE(lrs[i])) {
            continue;
        }
        if (!is_valid_interrupt(lrs[i])) {
            return false;
        }
        for (unsigned j = 0; j < i; j++) {
            if (LR_IN_USE(lrs[j]) && LR_INTID(lrs[j]) == LR_INTID(lrs[i])) {
                return false;
            }
        }
    }
    return (enter->gicv3_hcr & ~HCR_HOST_BITS) == 0;
}

bool vgic_is_declared(const struct rmi_rec_enter *enter, const struct sandbox *sandbox) {
    for (unsigned i = 0; i < features.list_registers; i++) {
        const uint32_t id = LR_INTID(enter->gicv3_lrs[i]);

        if (LR_IN_USE(enter->gicv3_lrs[i]) &&
            (id > ASTER_MAX_INTID || (sandbox->interrupts[id / 64] & BIT(id % 64)) == 0)) {
            return false;
        }
    }
    return true;
}

#define LOAD_LIST(n) STOP_AT(n, features.list_registers) sysreg_write(ich_lr##n##_el2, lrs[n]);
#define SAVE_LIST(n) STOP_AT(n, features.list_registers) lrs[n] = sysreg_read(ich_lr##n##_el2);

static void load_list(const uint64_t *lrs) {
    FOR_0_TO_15(LOAD_LIST)
}

static void save_list(uint64_t *lrs) {
    FOR_0_TO_15(SAVE_LIST)
}

#define LOAD_ACTIVE(n)                                                                             \
    STOP_AT(n, features.priority_registers)                                                        \
    sysreg_write(ich_ap0r##n##_el2, regs->active[0][n]);                                           \
    sysreg_write(ich_ap1r##n##_el2, regs->active[1][n]);
#define SAVE_ACTIVE(n)                                                                             \
    STOP_AT(n, features.priority_registers)                                                        \
    regs->active[0][n] = sysreg_read(ich_ap0r##n##_el2);                                           \
    regs->active[1][n] = sysreg_read(ich_ap1r##n##_el2);

static void load_active(const struct vgic_regs *regs) {
    FOR_0_TO_3(LOAD_ACTIVE)
}

static void save_active(struct vgic_regs *regs) {
    FOR_0_TO_3(SAVE_ACTIVE)
}

void vgic_load(const struct run *run) {
    sysreg_write(ich_vmcr_el2, run->rec->vgic.vmcr);
    load_active(&run->rec->vgic);
    load_list(run->enter->gicv3_lrs);
    sysreg_write(ich_hcr_el2, run->enter->gicv3_hcr | HCR_ENABLE);
}

void vgic_save(const struct run *run) {
    static const struct vgic_regs none;

    run->exit->gicv3_misr = sysreg_read(ich_misr_el2);
    run->exit->gicv3_hcr = sysreg_read(ich_hcr_el2) & (HCR_HOST_BITS | HCR_EOI_COUNT);
    run->exit->gicv3_vmcr = run->rec->vgic.vmcr = sysreg_read(ich_vmcr_el2);
    save_list(run->exit->gicv3_lrs);
    save_active(&run->rec->vgic);
    load_active(&none); /* the one part that the exit does not show the host */
}
