/* The benchmark's realm: exits for the host to measure, and then calls that it measures itself. */
#include "lib/guest/guest.h"

#include "lib/arch/sysreg.h"
#include "platform/qemu/mmio.h"
#include "tests/bench/guest.h"
#include "tests/bench/sample.h"

static struct samples samples;
static struct rsi_host_call call;
static _Alignas(GRANULE_SIZE) uint8_t token[GRANULE_SIZE];

void report(const char *name, uint64_t value) {
    print("row %lu %s\n", value, name);
}

static void get_token(void) {
    static const uint8_t challenge[RSI_CHALLENGE_SIZE];
    uint64_t size;

    CHECK(rsi_token(challenge, token, sizeof(token), &size) == RSI_SUCCESS);
}

/* With the MMU off, as lib/guest maps too little to reach the shared half of this realm. */
static void write_to_device(ipa_t device) {
    const uint64_t sctlr = sysreg_read(sctlr_el1);

    sysreg_write(sctlr_el1, sctlr & ~SCTLR_M);
    isb();
    for (unsigned i = 0; i < repeats(GUEST_EXITS); i++) {
        mmio_write32(device, i);
    }
    sysreg_write(sctlr_el1, sctlr);
    isb();
}

int guest_main(const uint64_t *arguments) {
    const ipa_t device = guest_shared_bit();

    tracing = arguments[0] != 0;
    get_token(); /* so that every page below is there already */
    samples.ticks[0] = samples.ticks[MAX_SAMPLES - 1] = 0;

    for (unsigned i = 0; i <= repeats(GUEST_EXITS); i++) {
        monitor_call(RSI_HOST_CALL, (ipa_t)&call, 0, 0);
    }
    write_to_device(device);
    monitor_call(RSI_HOST_CALL, (ipa_t)&call, 0, 0);

    for (unsigned i = 0; i < repeats(256); i++) {
        SAMPLE_SMC(&samples, RSI_SUCCESS, RSI_VERSION, RSI_ABI_VERSION);
    }
    report_median(&samples, "RSI_VERSION in realm");
    for (unsigned i = 0; i < repeats(5); i++) {
        SAMPLE(&samples, get_token());
    }
    report_median(&samples, "attestation token INIT+CONTINUEs");
    return 0;
}
