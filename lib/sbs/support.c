/* Randomness, time, and what Mbed TLS and the compiler need of the runtime. */
#include "lib/check/check.h"
#include "lib/crypto/crypto.h"
#include "lib/sbs/runtime.h"
#include "platform/cpu.h"

#define CRYPTO_ARENA_SIZE (32 * KIB)

void sbs_random(void *output, size_t size) {
    if (crypto_random(NULL, output, size) != 0) {
        sbs_abort("the CPU gives no random numbers");
    }
}

int sbs_rng(void *unused, unsigned char *output, size_t size) {
    return crypto_random(unused, output, size);
}

void sbs_wipe(void *memory, size_t size) {
    crypto_wipe(memory, size);
}

uint64_t sbs_milliseconds(void) {
    isb();
    return sysreg_read(cntvct_el0) / (sysreg_read(cntfrq_el0) / 1000);
}

struct crypto_arena *crypto_arena(void) {
    static _Alignas(16) uint8_t memory[CRYPTO_ARENA_SIZE];
    static struct crypto_arena arena;
    static bool filled;

    if (!filled) {
        filled = true;
        crypto_arena_add(&arena, memory, sizeof(memory));
    }
    return &arena;
}

uint64_t sbs_canary;

void sbs_canary_changed(void) {
    sbs_abort("a function wrote past the end of an array on its stack");
}
