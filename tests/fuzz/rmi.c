/* Sequences of RMI and RSI calls. The input makes the choices of tests/sim's host and its realms.
 */
#include "tests/fuzz/fuzz.h"
#include "tests/sim/harness.h"

#define MOST_CALLS 600

void fuzz_one(struct input *input) {
    const uint64_t end = host_calls + MOST_CALLS;

    choices_from_bytes(input->data, input->size);
    while (choices_left() && host_calls < end) {
        random_step();
    }
    tear_down();
}

void fuzz_make_seeds(void) {
    const struct sim_config config = sim_default_config();

    host_boot(&config);
    fuzz_seed_scripts(32, 3000);
}
