/* Builds the GPTs, after wiping what the last boot's GPTs were keeping from the host. */
#include <string.h>

#include "monitor/boot/boot.h"

#define RECORD_MAGIC UINT64_C(0x5450475245545341) /* "ASTERGPT" */

/*
 * RAM survives a reset, and so do the tables. This says that they are whole, and for how much RAM.
 * It lies in the padding after the level 0 tables, which neither we nor a BL2 overwrite.
 */
static struct record {
    uint64_t magic;
    pa_t ram_top;
} *const record = (struct record *)(GPT_BASE + GPT_VIEWS * GPT_L0_SIZE);

static void set_magic(uint64_t magic) {
    dsb(sy);
    record->magic = magic;
    dsb(sy);
}

/* An image that was loaded over old contents has replaced them; the rest of its granule has not. */
static void wipe_granule(pa_t pa, const struct images *in_place) {
    const struct image fresh[] = {dtb_in_use(), in_place->rmm, in_place->host};

    for (unsigned i = 0; i < ARRAY_SIZE(fresh); i++) {
        const pa_t end = fresh[i].base + fresh[i].size;

        if (fresh[i].size != 0 && check_overlap(pa, GRANULE_SIZE, fresh[i].base, fresh[i].size)) {
            const uint64_t used = min_u64(end - pa, GRANULE_SIZE);
            memset(phys_to_ptr(pa), 0, fresh[i].base > pa ? fresh[i].base - pa : 0);
            memset(phys_to_ptr(pa + used), 0, GRANULE_SIZE - used);
            return;
        }
    }
    granule_zero(pa);
}

void protection_wipe_last_boot(const struct images *in_place) {
    if (record->magic == RECORD_MAGIC && record->ram_top <= RAM_BASE + MAX_RAM_SIZE) {
        const struct gpt last = gpt_layout(phys_to_ptr(GPT_BASE), GPT_BASE, record->ram_top);
        const pa_t top = min_u64(record->ram_top, machine.ram_top);

        for (pa_t pa = gpt_next_hidden(&last, RAM_BASE); pa < top;
             pa = gpt_next_hidden(&last, pa + GRANULE_SIZE)) {
            wipe_granule(pa, in_place);
            cache_clean(pa, GRANULE_SIZE);
        }
    }
    /* Only now: after a reset in the middle of the wipe, the next boot does all of it again. */
    set_magic(0);
}

/* The GIC stays normal: whoever has a redistributor can make it read and write any memory. */
void protection_create(void) {
    const struct {
        pa_t base;
        uint64_t size;
        enum gpt_state state;
    } regions[] = {
        {FLASH_BASE, FLASH_SIZE, GPT_ROOT},
        {UART_BASE, GRANULE_SIZE, GPT_OPEN},
        {SECURE_UART_BASE, GRANULE_SIZE, GPT_SECURE},
        {SECURE_GPIO_BASE, GRANULE_SIZE, GPT_ROOT},
        {SECURE_RAM_BASE, SECURE_RAM_SIZE, GPT_ROOT},
        {BL32_BASE, BL32_SIZE, GPT_SECURE},
        {RMM_BASE, machine.rmm_top - RMM_BASE, GPT_DELEGATED},
    };

    CHECK(gpt_memory_size(machine.ram_top) <= GPT_SIZE);
    machine.gpt = gpt_create(phys_to_ptr(GPT_BASE), GPT_BASE, machine.ram_top);
    for (unsigned i = 0; i < ARRAY_SIZE(regions); i++) {
        gpt_set(&machine.gpt, regions[i].base, regions[i].size, regions[i].state);
    }
    record->ram_top = machine.ram_top;
    set_magic(RECORD_MAGIC);
}
