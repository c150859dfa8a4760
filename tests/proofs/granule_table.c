/* Where the RMM keeps each granule's state, for any amount of RAM. Nothing is shrunk. */
#include "proof.h"

#include "rmm/granule.c"

struct boot_info boot_info;

static pa_t asked_for;

void *phys_to_ptr(pa_t pa) {
    asked_for = pa;
    return NULL;
}

static pa_t address_of_word(pa_t pa) {
    word_of(pa);
    return asked_for;
}

PROOF(granule_table, 0) {
    const pa_t a = nondet_u64();
    const pa_t b = nondet_u64();

    /* The monitor's boot stage makes room for four bytes a granule. */
    MAKE_ARBITRARY(boot_info);
    ASSUME(lies_within(boot_info.ram_top, 0, RAM_BASE, RAM_BASE + MAX_RAM_SIZE));
    ASSUME(boot_info.rmm_top <= boot_info.ram_top);
    ASSUME(boot_info.rmm_top >= GRANULE_TABLE_BASE + (boot_info.ram_top - RAM_BASE) / 1024);
    ASSUME(granules_delegable(a, GRANULE_SIZE) && granules_delegable(b, GRANULE_SIZE));

    const pa_t word = address_of_word(a);
    PROVE(word % 4 == 0 && lies_within(word, 4, GRANULE_TABLE_BASE, boot_info.rmm_top),
          "a granule's word is in the RMM's own memory");
    PROVE(a == b || word != address_of_word(b), "no two granules have the same word");
    COVER(a < RMM_BASE && b == RAM_BASE + MAX_RAM_SIZE - GRANULE_SIZE, "both ends of the most RAM");
}
