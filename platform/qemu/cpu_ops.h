/* platform/cpu.h in AArch64 instructions. */
#pragma once

#include <aster/smccc.h>

#include "lib/base/bits.h"
#include "lib/base/mops.h"
#include "lib/check/trace.h"

#define CPU_OP static inline

#define sysreg_read(name) SYSREG_READ(name) /* lets name be a macro */
#define SYSREG_READ(name)                                                                          \
    __extension__({                                                                                \
        uint64_t sysreg_value;                                                                     \
        __asm__ volatile("mrs %0, " #name : "=r"(sysreg_value));                                   \
        sysreg_value;                                                                              \
    })
#define sysreg_write(name, value) SYSREG_WRITE(name, value)
#define SYSREG_WRITE(name, value) __asm__ volatile("msr " #name ", %x0" ::"rZ"((uint64_t)(value)))

/* Registers that not every assembler knows by name. */
#define gpccr_el3 s3_6_c2_c1_6
#define gptbr_el3 s3_6_c2_c1_4
#define zcr_el3 s3_6_c1_c2_0
#define smcr_el3 s3_6_c1_c2_6
#define zcr_el2 s3_4_c1_c2_0
#define smcr_el2 s3_4_c1_c2_6
#define hcrx_el2 s3_4_c1_c2_2
#define hfgrtr_el2 s3_4_c1_c1_4
#define hfgwtr_el2 s3_4_c1_c1_5
#define hfgitr_el2 s3_4_c1_c1_6
#define hdfgrtr_el2 s3_4_c3_c1_4
#define hdfgwtr_el2 s3_4_c3_c1_5
#define cntpoff_el2 s3_4_c14_c0_6
#define zcr_el1 s3_0_c1_c2_0
#define svcr s3_3_c4_c2_2
#define id_aa64zfr0_el1 s3_0_c0_c4_4
#define id_aa64isar2_el1 s3_0_c0_c6_2
#define id_aa64mmfr3_el1 s3_0_c0_c7_3

#define INSTRUCTION(text) __asm__ volatile(text ::: "memory")
#define INSTRUCTION_ON(text, operand) __asm__ volatile(text ", %0" ::"r"(operand) : "memory")
#define isb() INSTRUCTION("isb")
#define dsb(domain) INSTRUCTION("dsb " #domain)

/* The monitor refuses to boot on a CPU whose cache lines have another size. */
#define CACHE_LINE 64

CPU_OP void *phys_to_ptr(pa_t pa) {
    return (void *)pa; /* every image maps memory at its own address */
}

CPU_OP void granule_zero(pa_t pa) {
    if (mops_present()) {
        mops_set(phys_to_ptr(pa), 0, GRANULE_SIZE);
    } else {
        __builtin_memset(phys_to_ptr(pa), 0, GRANULE_SIZE);
    }
}

CPU_OP void cpu_relax(void) {
    INSTRUCTION("yield");
}

CPU_OP void cpu_sleep(void) {
    INSTRUCTION("dsb sy; wfi");
}

CPU_OP uint64_t cpu_translate_el1(uint64_t va) {
    const uint64_t saved = sysreg_read(par_el1);

    INSTRUCTION_ON("at s1e1r", va);
    isb();
    const uint64_t result = sysreg_read(par_el1);
    sysreg_write(par_el1, saved);
    return result;
}

CPU_OP bool cpu_random(uint64_t *value) {
    uint64_t word;
    bool ok;

    __asm__ volatile("mrs %0, s3_3_c2_c4_0; cset %w1, ne" : "=r"(word), "=r"(ok)::"cc"); /* RNDR */
    *value = word;
    return ok;
}

CPU_OP void tlbi_gpt_local(void) {
    TRACE("tlbi", "local", 0);
    INSTRUCTION("isb; sys #6, c8, c7, #4; dsb nsh; isb"); /* TLBI PAALL */
}

CPU_OP void tlbi_gpt_granule(pa_t pa) {
    TRACE("tlbi", "broadcast", 0);
    INSTRUCTION_ON("dsb oshst; sys #6, c8, c4, #7", pa >> GRANULE_SHIFT); /* TLBI RPALOS */
    INSTRUCTION("dsb osh; isb");
}

CPU_OP void tlbi_gpt_all(void) {
    TRACE("tlbi", "broadcast", 0);
    INSTRUCTION("dsb oshst; sys #6, c8, c1, #4; dsb osh; isb"); /* TLBI PAALLOS */
}

CPU_OP void tlbi_lower_levels(void) {
    if ((sysreg_read(scr_el3) & 1) != 0) { /* the secure world has no EL2 here */
        INSTRUCTION("tlbi alle2");
    }
    INSTRUCTION("tlbi alle1; dsb nsh; isb");
}

CPU_OP void tlbi_stage2_leaf(ipa_t ipa) {
    TRACE("tlbi", "broadcast", 0);
    INSTRUCTION_ON("dsb ishst; tlbi ipas2le1is", ipa >> GRANULE_SHIFT);
    INSTRUCTION("dsb ish; tlbi vmalle1is; dsb ish; isb"); /* entries that combine both stages */
}

CPU_OP void tlbi_stage2_all(void) {
    TRACE("tlbi", "broadcast", 0);
    INSTRUCTION("dsb ishst; tlbi vmalls12e1is; dsb ish; isb");
}

CPU_OP void tlbi_stage1_local(void) {
    TRACE("tlbi", "local", 0);
    INSTRUCTION("isb; tlbi vmalle1; ic iallu; dsb nsh; isb");
}

CPU_OP void icache_invalidate(void) {
    INSTRUCTION("dsb ishst; ic ialluis; dsb ish; isb");
}

CPU_OP void cache_flush_granule(pa_t pa, bool realm_pas) {
    const uint64_t first = pa | BIT(63) | (realm_pas ? BIT(62) : 0);

#pragma GCC unroll 64
    for (unsigned offset = 0; offset < GRANULE_SIZE; offset += CACHE_LINE) {
        INSTRUCTION_ON("sys #6, c7, c14, #1", first + offset); /* DC CIPAPA */
    }
    dsb(osh);
}

CPU_OP uint64_t monitor_call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3) {
    register uint64_t r0 __asm__("x0") = fid;
    register uint64_t r1 __asm__("x1") = x1;
    register uint64_t r2 __asm__("x2") = x2;
    register uint64_t r3 __asm__("x3") = x3;

    __asm__ volatile("smc #0" : "+r"(r0), "+r"(r1), "+r"(r2), "+r"(r3)::"memory");
    return r0;
}
