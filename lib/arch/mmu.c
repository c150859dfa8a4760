/* Builds stage 1 translation tables. Runs with the MMU off. */
#include "lib/arch/mmu.h"

#include "lib/check/check.h"

#define DESC_BLOCK 1
#define DESC_TABLE_OR_PAGE 3
#define ROOT_SHIFT 30

static void map_one(struct mmu *mmu, uint64_t va, unsigned leaf_shift, uint64_t descriptor) {
    struct mmu_table *table = mmu->tables;

    for (unsigned shift = ROOT_SHIFT; shift > leaf_shift; shift -= 9) {
        uint64_t *entry = &table->entries[va >> shift & 511];
        if (*entry == 0) {
            CHECK(++mmu->used < mmu->capacity);
            *entry = (uintptr_t)&mmu->tables[mmu->used] | DESC_TABLE_OR_PAGE;
        }
        CHECK((*entry & 3) == DESC_TABLE_OR_PAGE);
        table = (struct mmu_table *)(*entry & MASK(47, 12));
    }
    uint64_t *leaf = &table->entries[va >> leaf_shift & 511];
    CHECK(*leaf == 0);
    *leaf = descriptor | (leaf_shift == GRANULE_SHIFT ? DESC_TABLE_OR_PAGE : DESC_BLOCK);
}

void mmu_map(struct mmu *mmu, uint64_t va, pa_t pa, uint64_t size, uint64_t attributes) {
    CHECK(is_aligned(va | pa | size, GRANULE_SIZE) && va + size <= BIT(ROOT_SHIFT + 9));
    for (uint64_t done = 0; done < size;) {
        unsigned shift = ROOT_SHIFT;
        while (!is_aligned((va + done) | (pa + done), BIT(shift)) || size - done < BIT(shift)) {
            shift -= 9;
        }
        map_one(mmu, va + done, shift, (pa + done) | attributes);
        done += BIT(shift);
    }
}

static void map_section(struct mmu *mmu, const char *start, const char *end, uint64_t attributes) {
    mmu_map(mmu, (uintptr_t)start, (uintptr_t)start, (uintptr_t)end - (uintptr_t)start, attributes);
}

void mmu_map_image(struct mmu *mmu, uint64_t attributes, uint64_t never_execute) {
    map_section(mmu, image_start, image_text_end, attributes | MMU_CODE);
    attributes |= MMU_RAM | never_execute;
    map_section(mmu, image_text_end, image_rodata_end, attributes | MMU_READ_ONLY);
    map_section(mmu, image_rodata_end, image_data_end, attributes);
    map_section(mmu, image_bss_start, image_bss_end, attributes);
}

void mmu_map_stacks(struct mmu *mmu, unsigned count, uint64_t attributes) {
    const uint64_t stride = ((uintptr_t)image_stacks_end - (uintptr_t)image_stacks_start) / count;

    for (uint64_t at = (uintptr_t)image_stacks_start; count-- > 0; at += stride) {
        mmu_map(mmu, at + GRANULE_SIZE, at + GRANULE_SIZE, stride - GRANULE_SIZE,
                attributes | MMU_RAM);
    }
}
