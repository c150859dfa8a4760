/* Builds stage 1 translation tables: 39-bit addresses, 4 KiB pages, blocks where they fit. */
#pragma once

/* Register values that go with these tables, for 40-bit physical addresses. */
#define MMU_MAIR 0xBB04FF
#define MMU_TCR 0x80823519      /* EL2 and EL3 */
#define MMU_TCR_EL1 0x280803519 /* TTBR1_EL1 unused */
#define MMU_SCTLR 0x30CD183D    /* EL2 and EL3: MMU, caches, stack alignment, W^X */
#define MMU_SCTLR_EL1 0x30D8180D

#ifndef __ASSEMBLER__

#include <aster/smccc.h>

#include "lib/base/bits.h"

/* Descriptor attributes. Add MMU_XN_EL1 or MMU_XN, whichever suits the regime, to all but code. */
#define MMU_CODE (MMU_RAM | MMU_READ_ONLY)
#define MMU_RAM UINT64_C(0x700)    /* normal write-back, inner shareable, accessed */
#define MMU_DEVICE UINT64_C(0x404) /* Device-nGnRE, accessed */
#define MMU_WRITE_THROUGH BIT(3)   /* with MMU_RAM */
#define MMU_READ_ONLY BIT(7)
#define MMU_ONE_LEVEL BIT(6) /* must be set in the regimes of EL2 and EL3 */
#define MMU_XN BIT(54)
#define MMU_XN_EL1 (BIT(54) | BIT(53))

/* At EL3, the physical address space. */
#define MMU_PAS_NS BIT(5)
#define MMU_PAS_ROOT BIT(11)
#define MMU_PAS_REALM (BIT(11) | BIT(5))

struct mmu_table {
    _Alignas(GRANULE_SIZE) uint64_t entries[512];
};

/* Zeroed tables, mapped at their own addresses. The first one is the root. */
struct mmu {
    struct mmu_table *tables;
    unsigned capacity;
    unsigned used; /* besides the root */
};

/* Maps whole granules that are not mapped yet. Mappings that are in use need a DSB and an ISB. */
void mmu_map(struct mmu *mmu, uint64_t va, pa_t pa, uint64_t size, uint64_t attributes);

/* Maps this image as linker/image.ld lays it out, W^X, but for its stacks. */
void mmu_map_image(struct mmu *mmu, uint64_t attributes, uint64_t never_execute);

/* Maps count stacks that fill the image's stack area, with an unmapped page below each. */
void mmu_map_stacks(struct mmu *mmu, unsigned count, uint64_t attributes);

/* From the linker script. */
extern char image_start[], image_text_end[], image_rodata_end[], image_data_end[];
extern char image_bss_start[], image_bss_end[], image_stacks_start[], image_stacks_end[];

#endif
