/* The host's calls that only the debug image has. */
#include <firmware/debug.h>

#include "rmm/debug/debug.h"

uint64_t rmi_debug(const uint64_t *x, struct results *out) {
    switch (x[0]) {
    case RMI_DEBUG_PROBE:
        return debug_probe(x[1], x[2], x[3], out);
    case RMI_DEBUG_AUDIT:
        return debug_audit(out);
    case RMI_DEBUG_PANIC:
        panic(__FILE__, __LINE__, "the host asked for a panic");
    default:
        return SMCCC_NOT_SUPPORTED;
    }
}
