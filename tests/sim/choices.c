/* The source of the harness's choices. */
#include "tests/sim/harness.h"

static uint64_t state;
static const uint8_t *script;
static size_t script_size;

void choices_from_seed(uint64_t seed) {
    state = seed << 32;
    script = NULL;
}

void choices_from_bytes(const uint8_t *bytes, size_t size) {
    static const uint8_t none;

    state = 0;
    script = size > 0 ? bytes : &none;
    script_size = size;
}

bool choices_left(void) {
    return script == NULL || script_size > 0;
}

/* SplitMix64. */
uint64_t noise(void) {
    state += UINT64_C(0x9E3779B97F4A7C15);
    uint64_t value = (state ^ state >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return value ^ value >> 31;
}

uint64_t choose(uint64_t count) {
    uint64_t value = 0;

    if (script == NULL) {
        return noise() % count;
    }
    for (uint64_t range = count - 1; range > 0 && script_size > 0; range >>= 8, script_size--) {
        value = value << 8 | *script++;
    }
    return value % count;
}
