/* Who has the vector registers, and where the others' are kept meanwhile. */
#include "rmm/simd.h"

#define CPTR_OPEN (BIT(30) | BIT(20) | 0x22FF) /* activity monitors and tracing always trap */
#define CPTR_TRAP_SVE BIT(8)
#define CPTR_TRAP_FP BIT(10)
#define CPTR_TRAP_SME BIT(12)
#define CPTR_CLOSED (CPTR_OPEN | CPTR_TRAP_FP | CPTR_TRAP_SVE | CPTR_TRAP_SME)
#define LONGEST_VECTOR 0xF
#define SVCR_STREAMING BIT(0)
#define SMCR_FULL_A64 BIT(31)

static struct cpu {
    bool host_saved;
    struct rec *rec; /* whose registers are loaded, if a REC's are */
    enum simd_form host_form;
    uint64_t host_zcr_el2;
    uint64_t host_svcr;
    struct simd_regs host;
    _Alignas(16) uint8_t host_vectors[2][GRANULE_SIZE];
} cpus[MAX_CPUS];

static uint64_t cptr_for_rmm; /* constant after boot */

static void set_traps(uint64_t cptr) {
    sysreg_write(cptr_el2, cptr);
    isb();
}

static void set_length(uint64_t zcr) {
    if (features.sve) {
        sysreg_write(zcr_el2, zcr);
        isb();
    }
}

static enum simd_form usual_form(void) {
    return features.sve ? SIMD_SVE_WITH_FFR : SIMD_NEON;
}

static void save(struct simd_regs *regs, void *low, void *high, enum simd_form form) {
    simd_registers_save(low, high, regs->predicates, form);
    regs->fpsr = sysreg_read(fpsr);
    regs->fpcr = sysreg_read(fpcr);
    regs->zcr_el1 = features.sve ? sysreg_read(zcr_el1) : 0;
}

static void load(const struct simd_regs *regs, void *low, void *high, enum simd_form form) {
    simd_registers_load(low, high, regs->predicates, form);
    sysreg_write(fpsr, regs->fpsr);
    sysreg_write(fpcr, regs->fpcr);
    if (features.sve) {
        sysreg_write(zcr_el1, regs->zcr_el1);
    }
}

/*
 * At the longest length, so that loading it again overwrites every bit that a realm could set.
 * ZA stays in place, as nothing in the realm world can reach it.
 */
static __attribute__((noinline)) void save_host(struct cpu *cpu) {
    cpu->host_zcr_el2 = features.sve ? sysreg_read(zcr_el2) : 0;
    cpu->host_svcr = features.sme ? sysreg_read(svcr) : 0;
    const bool streaming = (cpu->host_svcr & SVCR_STREAMING) != 0;
    const bool no_ffr = streaming && (sysreg_read(smcr_el2) & SMCR_FULL_A64) == 0;

    cpu->host_form = no_ffr ? SIMD_SVE : usual_form();
    set_length(LONGEST_VECTOR);
    save(&cpu->host, cpu->host_vectors[0], cpu->host_vectors[1], cpu->host_form);
    if (streaming) {
        sysreg_write(svcr, cpu->host_svcr & ~SVCR_STREAMING);
    }
    cpu->host_saved = true;
}

static __attribute__((noinline)) void save_rec(struct cpu *cpu) {
    struct rec *rec = cpu->rec;

    save(&rec->simd, phys_to_ptr(rec->aux[AUX_VECTORS_LOW]),
         phys_to_ptr(rec->aux[AUX_VECTORS_HIGH]), usual_form());
    cpu->rec = NULL;
}

/* The two saves are kept out of line, as most calls of this need neither. */
void simd_begin(void) {
    struct cpu *cpu = &cpus[this_cpu()];

    set_traps(cptr_for_rmm);
    if (!cpu->host_saved) {
        save_host(cpu);
    } else if (cpu->rec != NULL) {
        save_rec(cpu);
    }
}

void simd_end(void) {
    sysreg_write(cptr_el2, CPTR_CLOSED);
}

void simd_prepare_rec(void) {
    /* A realm must not find itself in the host's streaming mode. */
    if (features.sme && (sysreg_read(svcr) & SVCR_STREAMING) != 0) {
        simd_begin();
    }
    simd_end();
}

void simd_give_to_rec(struct rec *rec, const struct realm *realm) {
    simd_begin();
    set_length(realm->sve_vl);
    load(&rec->simd, phys_to_ptr(rec->aux[AUX_VECTORS_LOW]),
         phys_to_ptr(rec->aux[AUX_VECTORS_HIGH]), usual_form());
    cpus[this_cpu()].rec = rec;
    sysreg_write(cptr_el2, CPTR_OPEN | CPTR_TRAP_SME | (realm->sve ? 0 : CPTR_TRAP_SVE));
}

/* Kept apart, so that the many calls that never took the registers pay only for the test. */
static __attribute__((noinline)) void restore_host(struct cpu *cpu) {
    simd_begin();
    set_length(LONGEST_VECTOR);
    if ((cpu->host_svcr & SVCR_STREAMING) != 0) {
        sysreg_write(svcr, cpu->host_svcr);
    }
    load(&cpu->host, cpu->host_vectors[0], cpu->host_vectors[1], cpu->host_form);
    set_length(cpu->host_zcr_el2);
    cpu->host_saved = false;
}

void simd_return_to_host(void) {
    struct cpu *cpu = &cpus[this_cpu()];

    if (cpu->host_saved) {
        restore_host(cpu);
    }
}

/* Leaves the traps as each call finds them: open, so that SVCR can be read. */
void simd_init(void) {
    /* Without SVE or SME, their trap bits must stay set. */
    cptr_for_rmm =
        CPTR_OPEN | (features.sve ? 0 : CPTR_TRAP_SVE) | (features.sme ? 0 : CPTR_TRAP_SME);
    set_traps(cptr_for_rmm);
    if (features.sve) {
        set_length(LONGEST_VECTOR);
        features.sve_vl = (uint8_t)(simd_vector_length() / 16 - 1);
    }
}
