/* Measures operations with the counter, in the host or in a realm. */
#pragma once

#include "lib/check/check.h"
#include "platform/cpu.h"

#define MAX_SAMPLES 2048

struct samples {
    unsigned count;
    uint64_t ticks[MAX_SAMPLES];
};

/* When tracing, each sample lies between two calls that do nothing but show in the trace. */
extern bool tracing;

/* The counter, after all that came before. */
static inline uint64_t now(void) {
    isb();
    return sysreg_read(cntvct_el0);
}

/* How often to repeat an operation: a trace prints much, and does not vary. */
static inline unsigned repeats(unsigned usual) {
    return tracing ? 3 : usual;
}

void sample_begin(void);
void sample_end(struct samples *samples, uint64_t ticks);

#define SAMPLE(samples, statement)                                                                 \
    do {                                                                                           \
        sample_begin();                                                                            \
        const uint64_t sample_start = now();                                                       \
        statement;                                                                                 \
        sample_end(samples, now() - sample_start);                                                 \
    } while (0)

/* Samples the SMC instruction alone, with X0-X5 from x. Checks that X0 comes back as expected. */
void sample_smc(struct samples *samples, uint64_t expected, const uint64_t x[6]);
#define SAMPLE_SMC(samples, expected, ...) sample_smc(samples, expected, (uint64_t[6]){__VA_ARGS__})

/* Empties the samples, and tells `aster bench` their median. Each program supplies report. */
void report_median(struct samples *samples, const char *name);
void report(const char *name, uint64_t value);
