/*
 * All that the monitor's and the RMM's C files know of the CPU. platform/qemu implements it with
 * instructions and platform/sim with a model; the include path chooses whose cpu_ops.h is used.
 * That file defines CPU_OP, the linkage of the operations below, and these macros:
 *
 *   sysreg_read(name), sysreg_write(name, value)   a system register, by its assembler name
 *   isb(), dsb(domain)                             barriers
 */
#pragma once

#include <aster/smccc.h>

#include "cpu_ops.h"
#include "lib/base/bits.h"

/* Aligning each CPU's data to this keeps CPUs out of one another's cache lines. */
#define PER_CPU 64

/* The memory at pa, as the world that is running sees it. Valid to the end of the granule. */
CPU_OP void *phys_to_ptr(pa_t pa);

CPU_OP void granule_zero(pa_t pa);
CPU_OP void cpu_relax(void);
CPU_OP void cpu_sleep(void); /* until an interrupt is pending, even one that PSTATE masks */
CPU_OP bool cpu_random(uint64_t *value);

/* EL2: what PAR_EL1 says of a stage 1 read of va at EL1. */
CPU_OP uint64_t cpu_translate_el1(uint64_t va);

/* Each invalidation first completes earlier stores, and is complete on return. */

/* EL3: cached GPT entries; of this CPU, of one granule on all CPUs, and all of them. */
CPU_OP void tlbi_gpt_local(void);
CPU_OP void tlbi_gpt_granule(pa_t pa);
CPU_OP void tlbi_gpt_all(void);

/* EL3: all that this CPU holds for EL2, EL1 and EL0 of the world that SCR_EL3 selects. */
CPU_OP void tlbi_lower_levels(void);

/* EL2, for the VMID in VTTBR_EL2: the page or block at ipa, and everything, on all CPUs. */
CPU_OP void tlbi_stage2_leaf(ipa_t ipa);
CPU_OP void tlbi_stage2_all(void);

/* EL2: this CPU's stage 1 entries for that VMID and its instructions; all CPUs' instructions. */
CPU_OP void tlbi_stage1_local(void);
CPU_OP void icache_invalidate(void);

/* EL3: cleans and invalidates a granule's cache lines in one physical address space. */
CPU_OP void cache_flush_granule(pa_t pa, bool realm_pas);

/* EL2 and below: an SMC with three arguments and one result. */
CPU_OP uint64_t monitor_call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3);
