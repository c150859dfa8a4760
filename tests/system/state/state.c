/* Reads and scrambles the CPU's state. Compiled into both the host and the realm. */
#include "tests/system/state/state.h"

#include <string.h>

void fill_with_pattern(uint8_t *bytes, size_t size, uint64_t seed) {
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)pattern(seed, i);
    }
}

void state_read(const struct sysreg_list *list, enum vector_form form, struct state *state) {
    memset(state, 0, sizeof(*state));
    sysregs_read(list, state->sysregs);
    vectors_save(state->vectors, state->predicates, state->ffr, form);
}

void state_scramble(const struct sysreg_list *list, enum vector_form form, uint64_t seed) {
    static struct state state;

    fill_with_pattern(state.vectors, sizeof(state.vectors), seed);
    fill_with_pattern(state.predicates, sizeof(state.predicates), ~seed);
    state.ffr[0] = (uint8_t)MASK(seed % 8, 0); /* it may hold only a run of ones */
    vectors_load(state.vectors, state.predicates, state.ffr, form);
    sysregs_scramble(list, seed);
}
