/* The benchmark's host. Its argument is "trace", "scale" or nothing. It prints a line a row. */
#include <string.h>

#include "tests/bench/bench.h"

#define SMCCC_VERSION_1_4 0x10004

static struct samples samples;

__attribute__((noinline)) void report(const char *name, uint64_t value) {
    print("row %lu %s\n", value, name);
}

static void bench_versions(void) {
    for (unsigned i = 0; i < repeats(256); i++) {
        SAMPLE_SMC(&samples, SMCCC_VERSION_1_4, SMCCC_VERSION);
    }
    report_median(&samples, "SMCCC_VERSION");
    for (unsigned i = 0; i < repeats(256); i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_VERSION, RMI_ABI_VERSION);
    }
    report_median(&samples, "RMI_VERSION");
}

static void bench_lone_granule(void) {
    const pa_t lone = host_machine.ram_top - 256 * MIB;

    CHECK(pages_claim(lone, 1));
    for (unsigned i = 0; i < repeats(32); i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_GRANULE_DELEGATE, lone);
        CHECK(rmi_granule_undelegate(lone) == RMI_SUCCESS);
    }
    report_median(&samples, "DELEGATE lone granule in an all-NS 512M block");
    for (unsigned i = 0; i < repeats(32); i++) {
        CHECK(rmi_granule_delegate(lone) == RMI_SUCCESS);
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_GRANULE_UNDELEGATE, lone);
    }
    report_median(&samples, "UNDELEGATE lone granule in an all-NS 512M block");
    pages_free(lone, 1);
}

static void bench_sequential(void) {
    const unsigned count = repeats(MAX_SAMPLES);
    const pa_t base = pages_alloc(count);

    for (unsigned i = 0; i < count; i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_GRANULE_DELEGATE, base + i * GRANULE_SIZE);
    }
    report_median(&samples, "GRANULE_DELEGATE sequential");
    for (unsigned i = 0; i < count; i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_GRANULE_UNDELEGATE, base + i * GRANULE_SIZE);
    }
    report_median(&samples, "GRANULE_UNDELEGATE sequential");
    pages_free(base, count);
}

int host_main(void) {
    if (strcmp(host_machine.bootargs, "scale") == 0) {
        bench_scale();
        return 0;
    }
    tracing = strcmp(host_machine.bootargs, "trace") == 0;
    report("boot_ticks", host_machine.entry_time);
    bench_versions();
    bench_lone_granule();
    bench_sequential();
    bench_realms();
    bench_sandbox();
    return 0;
}
