/* Loads the fixture, and supplies what each image owes lib/check and lib/crypto. */
#include "support.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/check/check.h"
#include "lib/crypto/crypto.h"
#include "platform/cpu.h"

struct fixture fixture;

void fixture_load(void) {
    FILE *file = fopen(FIXTURE, "rb");

    CHECK(file != NULL);
    CHECK(fread(&fixture, sizeof(fixture), 1, file) == 1);
    fclose(file);
}

void panic(const char *file, int line, const char *why) {
    fprintf(stderr, "%s:%d: %s\n", file, line, why);
    abort();
}

struct crypto_arena *crypto_arena(void) {
    static _Alignas(8) uint8_t memory[LOADER_ARENA_SIZE];
    static struct crypto_arena arena;
    static bool filled;

    if (!filled) {
        crypto_arena_add(&arena, memory, sizeof(memory));
        filled = true;
    }
    return &arena;
}

bool cpu_random(uint64_t *value) {
    *value = 0;
    return false; /* checking a signature needs none */
}
