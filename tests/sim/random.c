/* sim_random CALLS SEED [--tally]: compares that many of the host's calls with the model. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/sim/harness.h"

/* A run this long must show every outcome. Some seeds need more calls for the rarest. */
#define THOROUGH_CALLS 200000
#define MOST_CALLS_FOR_ALL 1000000

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s CALLS SEED [--tally]\n", argv[0]);
        return 2;
    }
    const uint64_t calls = strtoull(argv[1], NULL, 0);
    const uint64_t seed = strtoull(argv[2], NULL, 0);
    const bool thorough = calls >= THOROUGH_CALLS;

    choices_from_seed(seed);
    while (host_calls < calls ||
           (thorough && host_calls < MOST_CALLS_FOR_ALL && !tally_is_complete())) {
        random_session();
    }
    if (argc > 3) {
        printf("%u outcomes\n", tally_print(UINT64_MAX));
    }
    printf("seed %lu: %lu host calls, %lu realm calls and %lu realm instructions agree with the "
           "model\n",
           seed, host_calls, realm_calls, realm_instructions);
    if (thorough && tally_print(0) > 0) {
        printf("failed: the outcomes above never came up\n");
        return 1;
    }
    return 0;
}
