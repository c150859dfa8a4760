/* sim_random CALLS SEED [--tally]: compares that many of the host's calls with the model. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/sim/harness.h"

#define ENOUGH_FOR_ALL 200000 /* calls, in which every outcome must have come up */

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s CALLS SEED [--tally]\n", argv[0]);
        return 2;
    }
    const uint64_t calls = strtoull(argv[1], NULL, 0);
    const uint64_t seed = strtoull(argv[2], NULL, 0);

    random_sessions(seed, calls);
    if (argc > 3) {
        tally_print();
    }
    printf("seed %lu: %lu host calls, %lu realm calls and %lu realm instructions agree with the "
           "model\n",
           seed, host_calls, realm_calls, realm_instructions);
    if (calls >= ENOUGH_FOR_ALL && tally_gaps() > 0) {
        printf("failed: the outcomes above never came up\n");
        return 1;
    }
    return 0;
}
