/* The sweep, from a standard realm. */
#include "lib/guest/guest.h"
#include "tests/system/audit/sweep.h"

int guest_main(const uint64_t *arguments) {
    (void)arguments;
    sweep_calls("realm");
    return 0;
}
