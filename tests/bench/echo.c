/* A service that does nothing, so that what is measured is the way to it. */
#include <aster/rsi.h>

#include "IEcho.h"
#include "tests/bench/sample.h"

static struct samples samples;

void report(const char *name, uint64_t value) {
    sbs_log("row %lu %s", value, name);
}

sbs_status echo_echo(int64_t value, int64_t *result) {
    *result = value;
    return SBS_OK;
}

sbs_status echo_take(struct sbs_bytes bytes, int32_t *result) {
    *result = (int32_t)bytes.size;
    return SBS_OK;
}

sbs_status echo_measure_locks(bool is_tracing) {
    static ipa_t page;

    tracing = is_tracing;
    page = sbs_window_ipa(sbs_window_alloc(GRANULE_SIZE));
    for (int lock = 1; lock >= 0; lock--) {
        for (unsigned i = 0; i < repeats(32); i++) {
            CHECK(monitor_call(RSI_EX_ACCESS, (ipa_t)&page, 1, !lock) == RSI_SUCCESS);
            SAMPLE_SMC(&samples, RSI_SUCCESS, RSI_EX_ACCESS, (ipa_t)&page, 1, lock);
        }
        report_median(&samples, lock ? "exclusive access on" : "exclusive access off");
    }
    return SBS_OK;
}
