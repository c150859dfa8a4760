/* System registers that trap: the realm's view of the CPU, and what stands in for the rest. */
#include "rmm/run/run.h"

#define ESR_READ BIT(0)
#define ESR_REGISTER_BITS MASK(9, 5)

/* A register's encoding as it stands in the syndrome. */
#define SYSREG(op0, op1, crn, crm, op2)                                                            \
    ((uint64_t)(op0) << 20 | (op2) << 17 | (op1) << 14 | (crn) << 10 | (crm) << 1)
#define ANY_CRM_OP2 SYSREG(3, 7, 15, 0, 0)
#define ANY_OP1_CRM_OP2 SYSREG(3, 0, 15, 0, 0)
#define WHOLE SYSREG(3, 7, 15, 15, 7)

#define ICC_DIR_EL1 SYSREG(3, 0, 12, 11, 1)
#define ICC_SGI1R_EL1 SYSREG(3, 0, 12, 11, 5)
#define ICC_ASGI1R_EL1 SYSREG(3, 0, 12, 11, 6)
#define ICC_SGI0R_EL1 SYSREG(3, 0, 12, 11, 7)
#define ACTLR_EL1 SYSREG(3, 0, 1, 0, 1)

static uint64_t debug_features(const struct realm *realm) {
    const uint64_t real = sysreg_read(id_aa64dfr0_el1);
    const uint64_t kept = MASK(39, 36) | MASK(3, 0) | (realm->pmu ? MASK(11, 8) : 0);

    return (real & kept) | min_u64(FIELD(real, 31, 28), realm->num_bps) << 28 |
           (uint64_t)realm->num_wps << 20 | (uint64_t)realm->num_bps << 12;
}

/* Only fields that are named here show, so that a newer CPU offers nothing that is not switched. */
static uint64_t id_register(const struct realm *realm, uint64_t name) {
    switch (name) {
    case SYSREG(3, 0, 0, 4, 0): /* AArch64 only; no Secure EL2, MPAM or AMU */
        return 0x11 | (sysreg_read(id_aa64pfr0_el1) &
                       (MASK(63, 48) | MASK(31, 8) | (realm->sve ? MASK(35, 32) : 0)));
    case SYSREG(3, 0, 0, 4, 1): /* BTI, SSBS, RAS and CSV2 */
        return sysreg_read(id_aa64pfr1_el1) & (MASK(35, 32) | MASK(15, 12) | MASK(7, 0));
    case SYSREG(3, 0, 0, 4, 4):
        return realm->sve ? sysreg_read(id_aa64zfr0_el1) : 0;
    case SYSREG(3, 0, 0, 5, 0):
        return debug_features(realm);
    case SYSREG(3, 0, 0, 6, 0): /* no transactions */
        return sysreg_read(id_aa64isar0_el1) & (MASK(63, 28) | MASK(23, 4));
    case SYSREG(3, 0, 0, 6, 1): /* no 64-byte loads and stores */
        return sysreg_read(id_aa64isar1_el1) & MASK(59, 0);
    case SYSREG(3, 0, 0, 6, 2): /* no 128-bit system registers */
        return sysreg_read(id_aa64isar2_el1) & (MASK(55, 48) | MASK(31, 0));
    case SYSREG(3, 0, 0, 7, 0): /* 48-bit addresses */
        return 5 | (sysreg_read(id_aa64mmfr0_el1) & MASK(63, 4));
    case SYSREG(3, 0, 0, 7, 1): /* no LORegions */
        return sysreg_read(id_aa64mmfr1_el1) & ~MASK(19, 16);
    case SYSREG(3, 0, 0, 7, 2): /* no nested virtualization */
        return sysreg_read(id_aa64mmfr2_el1) & ~MASK(27, 24);
    default:
        return 0;
    }
}

static bool is_debug(uint64_t name) {
    return FIELD(name, 21, 20) == 2;
}

static bool is_for_hosts_gic(uint64_t name) {
    return name == ICC_SGI1R_EL1 || name == ICC_ASGI1R_EL1 || name == ICC_SGI0R_EL1 ||
           name == ICC_DIR_EL1;
}

/* Kernels touch these without asking whether they exist. They read as zero and ignore writes. */
static bool is_ignored(uint64_t name) {
    const bool is_pmu = (name & ANY_OP1_CRM_OP2) == SYSREG(3, 0, 9, 0, 0) ||
                        (name & ANY_CRM_OP2) == SYSREG(3, 3, 14, 0, 0);
    const bool is_error_record = (name & ANY_CRM_OP2) == SYSREG(3, 0, 5, 0, 0);

    return is_debug(name) || is_pmu || is_error_record || name == ACTLR_EL1;
}

void sysreg_handle(struct run *run, uint64_t esr) {
    struct rec *rec = run->rec;
    const uint64_t name = esr & WHOLE;
    const uint64_t number = FIELD(esr, 9, 5);
    const bool read = (esr & ESR_READ) != 0;

    if (is_debug(name) && !rec->uses_debug) {
        rec->uses_debug = true;
        breakpoints_load(run);
        return; /* to try again */
    }
    if (read && (name & ANY_CRM_OP2) == SYSREG(3, 0, 0, 0, 0)) {
        register_set(rec, number, id_register(run->realm, name));
    } else if (!read && is_for_hosts_gic(name)) {
        run->exit->esr = esr & ~ESR_REGISTER_BITS; /* so the host looks in gprs[0] */
        run->exit->gprs[0] = register_get(rec, number);
        run_exit(run, RMI_EXIT_SYNC);
    } else if (!is_ignored(name)) {
        inject_undefined(rec);
        return;
    } else if (read) {
        register_set(rec, number, 0);
    }
    skip_instruction(rec);
}
