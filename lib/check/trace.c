/* Prints trace points, a line each, after an ASCII record separator that sets them apart. */
#include "lib/check/trace.h"

#include "lib/base/print.h"

bool trace_enabled;

void trace_event(const char *event, const char *detail, const uint64_t *values, size_t count) {
    if (!trace_enabled) {
        return;
    }
    print("\036%s %s", event, detail);
    for (size_t i = 0; i < count; i++) {
        print(" %lx", values[i]);
    }
    print("\n");
}
