/* A realm that prints its measurements, fetches a token, or hashes with the firmware's library. */
#include "lib/guest/guest.h"

#include <string.h>
#include <sys/auxv.h>

#include "lib/crypto/crypto.h"
#include "tests/system/measure/jobs.h"

static unsigned long capabilities;

/* In place of lib/crypto's. Mbed TLS asks once, so each path needs a realm of its own. */
unsigned long getauxval(unsigned long type) {
    (void)type;
    return capabilities;
}

static void print_hex(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        print("%02x", bytes[i]);
    }
    print("\n");
}

static void print_measurement(unsigned index) {
    uint8_t value[RSI_MEASUREMENT_SIZE];

    CHECK(rsi_measurement_read(index, value) == RSI_SUCCESS);
    print("measurement %u ", index);
    print_hex(value, sizeof(value));
}

static void print_measurements(const uint8_t *counting) {
    struct smc_registers extend = {{RSI_MEASUREMENT_EXTEND, 1, 32}};

    memcpy(&extend.x[3], counting, 64); /* of which only 32 may count */
    CHECK(smc_with(extend).x[0] == RSI_SUCCESS);
    for (unsigned i = 0; i < RSI_MEASUREMENTS; i++) {
        print_measurement(i);
    }
}

static void fetch_token(const uint8_t *challenge) {
    static _Alignas(GRANULE_SIZE) uint8_t token[GRANULE_SIZE];
    uint64_t size = 0;

    memset(token, 1, sizeof(token)); /* takes the page fault first */
    guest_host_call(CALL_MARK, 0, 0, 0);
    CHECK(rsi_token(challenge, token, sizeof(token), &size) == RSI_SUCCESS);
    guest_host_call(CALL_MARK, 0, 0, 0);
    print("token ");
    print_hex(token, size);
}

/* The lengths lie around the ends of blocks and of their padding. */
static void print_digests(const char *path, const uint8_t *counting, size_t digest_size) {
    static const size_t lengths[] = {0, 1, 55, 56, 64, 65, 111, 112, 128, 129, 256, 4096, 4099};
    uint8_t digest[SHA512_SIZE];

    for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
        const size_t offset = i % 4;
        const uint64_t start = sysreg_read(cntvct_el0);

        crypto_hash(digest, digest_size, &counting[offset], lengths[i]);
        print("%s sha%lu offset %lu length %lu ticks %lu ", path, 8 * digest_size, offset,
              lengths[i], sysreg_read(cntvct_el0) - start);
        print_hex(digest, digest_size);
    }
}

int guest_main(const uint64_t *arguments) {
    static uint8_t counting[2 * GRANULE_SIZE];
    const enum job job = (enum job)arguments[0];

    for (size_t i = 0; i < sizeof(counting); i++) {
        counting[i] = (uint8_t)(i % 251);
    }
    if (job == JOB_MEASUREMENTS) {
        print_measurements(counting);
    } else if (job == JOB_TOKEN) {
        fetch_token(counting);
    } else {
        capabilities = job == JOB_ARMV8_DIGESTS ? HWCAP_SHA2 | HWCAP_SHA512 : 0;
        for (size_t size = SHA256_SIZE; size <= SHA512_SIZE; size += 16) {
            print_digests(job == JOB_ARMV8_DIGESTS ? "armv8" : "portable", counting, size);
        }
    }
    return 0;
}
