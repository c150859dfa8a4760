/* Takes samples, and finds their median. */
#include "tests/bench/sample.h"

/* No such call exists in any world. tools/aster_cli/bench.py looks for it. */
#define MARKER 0x8000FFFFU

bool tracing;

static void mark(bool begin) {
    if (tracing) {
        monitor_call(MARKER, begin, 0, 0);
    }
}

void sample_begin(void) {
    mark(true);
}

void sample_end(struct samples *samples, uint64_t ticks) {
    mark(false);
    CHECK(samples->count < MAX_SAMPLES);
    samples->ticks[samples->count++] = ticks;
}

void sample_smc(struct samples *samples, uint64_t expected, const uint64_t x[6]) {
    sample_begin();

    register uint64_t x0 __asm__("x0") = x[0];
    register uint64_t x1 __asm__("x1") = x[1];
    register uint64_t x2 __asm__("x2") = x[2];
    register uint64_t x3 __asm__("x3") = x[3];
    register uint64_t x4 __asm__("x4") = x[4];
    register uint64_t x5 __asm__("x5") = x[5];
    uint64_t first;
    uint64_t before;
    uint64_t after;

    /* The first pair of readings is an empty bracket, which is taken off. */
    __asm__ volatile("isb; mrs %0, cntvct_el0; isb; mrs %1, cntvct_el0;"
                     "smc #0; isb; mrs %2, cntvct_el0"
                     : "=&r"(first), "=&r"(before), "=&r"(after), "+r"(x0), "+r"(x1), "+r"(x2),
                       "+r"(x3), "+r"(x4), "+r"(x5)::"memory");
    const uint64_t status = x0;
    const uint64_t elapsed = after - before;
    CHECK(status == expected);
    sample_end(samples, elapsed - min_u64(before - first, elapsed));
}

void report_median(struct samples *samples, const char *name) {
    uint64_t *ticks = samples->ticks;

    CHECK(samples->count > 0);
    for (unsigned i = 1; i < samples->count; i++) {
        const uint64_t value = ticks[i];
        unsigned at = i;
        for (; at > 0 && ticks[at - 1] > value; at--) {
            ticks[at] = ticks[at - 1];
        }
        ticks[at] = value;
    }
    report(name, ticks[samples->count / 2]);
    samples->count = 0;
}
