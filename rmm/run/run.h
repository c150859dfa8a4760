/* One RMI_REC_ENTER in progress, and what the files that serve it offer one another. */
#pragma once

#include "lib/arch/sysreg.h"
#include "rmm/rec.h"

/* HCR_EL2 while a realm runs. */
#define HCR_STAGE2 (BIT(46) | BIT(1) | BIT(0))    /* with write-back forced */
#define HCR_INTERRUPTS (BIT(5) | BIT(4) | BIT(3)) /* the physical ones come to EL2 */
#define HCR_BROADCAST (BIT(10) | BIT(9))          /* a REC may move to another CPU */
#define HCR_TRAP_SMC BIT(19)
#define HCR_TRAP_ID BIT(18)
/* Error records, limited ordering, auxiliary control and implementation-defined registers. */
#define HCR_TRAP_UNSWITCHED (BIT(36) | BIT(35) | BIT(21) | BIT(20))
#define HCR_ALLOW_SWITCHED (BIT(53) | BIT(41) | BIT(40)) /* context numbers and keys */
#define HCR_AARCH64 BIT(31)
#define HCR_REALM                                                                                  \
    (HCR_STAGE2 | HCR_INTERRUPTS | HCR_BROADCAST | HCR_TRAP_SMC | HCR_TRAP_ID |                    \
     HCR_TRAP_UNSWITCHED | HCR_ALLOW_SWITCHED | HCR_AARCH64)
#define HCR_TRAP_WFI BIT(13)
#define HCR_TRAP_WFE BIT(14)

/* MDCR_EL2: nothing is counted at EL2, and the debug and PMU registers trap until switched. */
#define MDCR_TRAP_PMU (BIT(6) | BIT(5))
#define MDCR_TRAP_DEBUG (BIT(10) | BIT(9))
#define MDCR_TRAP_UNSWITCHED (BIT(27) | BIT(19) | BIT(11)) /* debug channel, trace filter, ROM */
#define MDCR_NO_EL2_COUNTS (BIT(23) | BIT(17))
#define MDCR_REALM (MDCR_TRAP_PMU | MDCR_TRAP_DEBUG | MDCR_TRAP_UNSWITCHED | MDCR_NO_EL2_COUNTS)

#define CNTHCTL_REALM UINT64_C(3) /* the physical counter and timer do not trap */

#define FAULT_ADDRESS_SIZE(level) (0x00 + (uint64_t)(level))
#define FAULT_TRANSLATION(level) (0x04 + (uint64_t)(level))
#define FAULT_EXTERNAL (BIT(9) | 0x10)

struct run {
    struct rec *rec;
    const struct realm *realm; /* without its lock, only for what is constant */
    const struct rmi_rec_enter *enter;
    struct rmi_rec_exit *exit;
    bool exiting; /* `exit` has its reason, and the host is next */
    bool cpu_off; /* the REC has turned itself off */

    /* The host's registers, while the realm's are loaded. */
    struct el1_regs host_el1;
    struct pmu_regs host_pmu;
    struct debug_regs host_debug;
};

static inline void run_exit(struct run *run, enum rmi_exit_reason reason) {
    run->exit->exit_reason = reason;
    run->exiting = true;
}

/* Register 31 is the zero register in every syndrome. */
static inline uint64_t register_get(const struct rec *rec, uint64_t number) {
    return number < ARRAY_SIZE(rec->regs.x) ? rec->regs.x[number] : 0;
}

static inline void register_set(struct rec *rec, uint64_t number, uint64_t value) {
    if (number < ARRAY_SIZE(rec->regs.x)) {
        rec->regs.x[number] = value;
    }
}

/* Goes on as if the instruction had run: past it, and without a pending step or branch check. */
static inline void skip_instruction(struct rec *rec) {
    rec->regs.pc += 4;
    rec->regs.pstate &= ~(BIT(21) | MASK(11, 10));
}

/* trap.c */
void trap_handle(struct run *run, enum realm_exception exception);

/* inject.c: the realm takes an exception at EL1. `ec` is the class as from a lower level. */
void inject_undefined(struct rec *rec);
void inject_abort(struct rec *rec, enum exception_class ec, uint64_t fault, uint64_t far);

/* abort.c */
void abort_handle(struct run *run, uint64_t esr);
void abort_exit(struct run *run, uint64_t esr, ipa_t ipa);

/* mmio.c */
void mmio_handle(struct run *run, const struct realm *realm, uint64_t esr, ipa_t ipa);
bool mmio_can_complete(const struct rec *rec);
void mmio_complete(struct run *run);

/* sysreg.c */
void sysreg_handle(struct run *run, uint64_t esr);

/* vgic.c */
bool vgic_is_valid(const struct rmi_rec_enter *enter);
bool vgic_is_declared(const struct rmi_rec_enter *enter, const struct sandbox *sandbox);
void vgic_load(const struct run *run);
void vgic_save(const struct run *run);

/* pmu.c and breakpoints.c */
void pmu_load(struct run *run);
void pmu_save(struct run *run);
void breakpoints_load(struct run *run);
void breakpoints_save(struct run *run);

/* ../rsi/ */
void rsi_handle(struct run *run);
void host_call_complete(struct run *run);
void ripas_change_complete(struct run *run);
