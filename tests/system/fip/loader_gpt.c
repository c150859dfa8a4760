/* The GPT that a BL2 leaves on: for the first 4 GiB whatever the RAM, in contiguous descriptors. */
#include "loader.h"
#include "platform/cpu.h"

#define LEVEL0_BASE 0x0EEFC000
#define LEVEL1_BASE 0x0EF00000
#define LEVEL0_ENTRIES 1024
#define LEVEL1_SIZE (128 * KIB)
#define ENTRY_SPAN (16 * GRANULE_SIZE)
#define TOP (4 * GIB)
#define GPCCR_ON 0x13502
#define GPCCR_CHECKS BIT(16)

enum {
    SECURE = 0x8,
    NON_SECURE = 0x9,
    ROOT = 0xA,
    REALM = 0xB,
    ANY = 0xF
};

/* Each ends where the next begins. */
static const struct region {
    pa_t base;
    uint64_t gpi;
} regions[] = {
    {0, ANY},
    {0x0E001000, ROOT},
    {0x0E100000, SECURE},
    {LEVEL0_BASE, ROOT},
    {0x0F000000, ANY},
    {0x40000000, NON_SECURE},
    {RMM_ROOM_BASE, REALM},
    {RMM_ROOM_BASE + RMM_ROOM_SIZE, NON_SECURE},
    {TOP, ANY},
};

static const struct region *region_of(pa_t pa) {
    const struct region *region = regions;

    while (region[1].base <= pa) {
        region++;
    }
    return region;
}

static uint64_t level1_entry(pa_t pa) {
    const struct region *region = region_of(pa);
    uint64_t entry = 0;

    for (uint64_t code = 3; code > 0; code--) { /* 512, 32 and 2 MiB */
        const uint64_t size = 128 * KIB << 4 * code;
        const pa_t base = align_down(pa, size);

        if (base >= region->base && base + size <= region[1].base) {
            return code << 8 | region->gpi << 4 | 1;
        }
    }
    for (uint64_t i = 0; i < 16; i++) {
        entry |= region_of(pa + i * GRANULE_SIZE)->gpi << 4 * i;
    }
    return entry;
}

void loader_start_gpt(void) {
    uint64_t *level0 = phys_to_ptr(LEVEL0_BASE);
    uint64_t *level1 = phys_to_ptr(LEVEL1_BASE);

    for (uint64_t gib = 0; gib < LEVEL0_ENTRIES; gib++) {
        level0[gib] = gib < TOP / GIB ? (LEVEL1_BASE + gib * LEVEL1_SIZE) | 3 : ANY << 4 | 1;
    }
    for (pa_t pa = 0; pa < TOP; pa += ENTRY_SPAN) {
        level1[pa / ENTRY_SPAN] = level1_entry(pa);
    }
    dsb(sy);
    sysreg_write(gptbr_el3, LEVEL0_BASE >> GRANULE_SHIFT);
    sysreg_write(gpccr_el3, GPCCR_ON & ~GPCCR_CHECKS);
    tlbi_gpt_local();
    sysreg_write(gpccr_el3, GPCCR_ON);
    tlbi_gpt_local();
}
