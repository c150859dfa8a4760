/* The part of the service runtime that storage and the channel need, for native programs. */
#include "tests/unit/io/fake_runtime.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <mbedtls/platform_util.h>
#include <mbedtls/sha256.h>

#include "lib/sbs/runtime.h"

uint8_t fake_owner;
struct aster_identity fake_identity = {.version = 1};
uint64_t fake_seed = 1;

const struct aster_identity *sbs_identity(void) {
    return &fake_identity;
}

bool sbs_runtime_key(uint8_t key[ASTER_KEY_SIZE], const char *label, uint32_t version) {
    mbedtls_sha256_context hash;

    mbedtls_sha256_init(&hash);
    mbedtls_sha256_starts(&hash, false);
    mbedtls_sha256_update(&hash, &fake_owner, sizeof(fake_owner));
    mbedtls_sha256_update(&hash, (const uint8_t *)&version, sizeof(version));
    mbedtls_sha256_update(&hash, (const uint8_t *)label, strlen(label));
    mbedtls_sha256_finish(&hash, key);
    return version <= fake_identity.version;
}

void sbs_random(void *output, size_t size) {
    for (size_t i = 0; i < size; i++) {
        fake_seed = fake_seed * UINT64_C(6364136223846793005) + 1;
        ((uint8_t *)output)[i] = (uint8_t)(fake_seed >> 56);
    }
}

int sbs_rng(void *unused, unsigned char *output, size_t size) {
    (void)unused;
    sbs_random(output, size);
    return 0;
}

void sbs_wipe(void *memory, size_t size) {
    memset(memory, 0, size);
}

void sbs_abort(const char *why) {
    fprintf(stderr, "sbs_abort: %s\n", why);
    abort();
}

void *crypto_calloc(size_t count, size_t size) {
    return calloc(count, size);
}

void crypto_free(void *memory) {
    free(memory);
}

void mbedtls_platform_zeroize(void *buf, size_t len) {
    if (len > 0) {
        memset(buf, 0, len);
    }
}
