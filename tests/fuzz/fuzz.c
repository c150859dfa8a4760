/* Joins a target to libFuzzer. Seeds are made at each start, so none has to be kept up to date. */
#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fuzz_fail(const char *file, int line, const char *what) {
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, what);
    abort();
}

void input_bytes(struct input *input, void *bytes, size_t size) {
    const size_t available = min_u64(size, input->size);

    memset(bytes, 0, size);
    if (available > 0) {
        memcpy(bytes, input->data, available);
        input->data += available;
        input->size -= available;
    }
}

uint64_t input_number(struct input *input, size_t size) {
    uint64_t number = 0;

    input_bytes(input, &number, size);
    return number;
}

/* Into the folder that ASTER_FUZZ_SEEDS names. Without one, the seed is only tried. */
void fuzz_seed(const void *data, size_t size) {
    static unsigned count;
    const char *folder = getenv("ASTER_FUZZ_SEEDS");
    char path[4096];

    if (folder == NULL) {
        LLVMFuzzerTestOneInput(data, size);
        return;
    }
    snprintf(path, sizeof(path), "%s/seed-%u", folder, count++);
    FILE *file = fopen(path, "wb");
    REQUIRE(file != NULL);
    REQUIRE(fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

void fuzz_seed_scripts(unsigned count, size_t size) {
    uint8_t *script = malloc(size);
    uint64_t state = 1;

    REQUIRE(script != NULL);
    while (count-- > 0) {
        for (size_t i = 0; i < size; i++) {
            state = state * UINT64_C(6364136223846793005) + 1;
            script[i] = (uint8_t)(state >> 56);
        }
        fuzz_seed(script, size);
    }
    free(script);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc;
    (void)argv;
    fuzz_make_seeds();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct input input = {data, size};

    fuzz_one(&input);
    return 0;
}
