/* What each fuzz target supplies, and what it may use. */
#pragma once

#include "lib/base/bits.h"

struct input {
    const uint8_t *data;
    size_t size;
};

/* The target's: tries one input, and makes well-formed ones by calling fuzz_seed. */
void fuzz_one(struct input *input);
void fuzz_make_seeds(void);

void fuzz_seed(const void *data, size_t size);

/* `count` seeds of random bytes, for a target to which any bytes are a well-formed script. */
void fuzz_seed_scripts(unsigned count, size_t size);

/* Each takes from the front of the input, and finds zeros once that is used up. */
void input_bytes(struct input *input, void *bytes, size_t size);
uint64_t input_number(struct input *input, size_t size);

_Noreturn void fuzz_fail(const char *file, int line, const char *what);
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_fail(__FILE__, __LINE__, #condition))

/* libFuzzer's interface, which replay.c uses too. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
