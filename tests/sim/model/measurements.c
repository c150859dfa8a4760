/* Hashes, straight from Mbed TLS. */
#include <string.h>

#include <mbedtls/sha256.h>
#include <mbedtls/sha512.h>

#include "tests/sim/model/internal.h"

size_t digest_size(const struct model_realm *realm) {
    return realm->params->hash_algo == RMI_HASH_SHA_256 ? 32 : 64;
}

void digest(const struct model_realm *realm, uint8_t *out, const void *data, size_t size) {
    (digest_size(realm) == 32 ? mbedtls_sha256 : mbedtls_sha512)(data, size, out, false);
}

void extend_rim(struct model_realm *realm, uint8_t type, const void *body, size_t size) {
    uint8_t descriptor[0x100] = {[0] = type, [9] = 0x100 >> 8};

    memcpy(&descriptor[0x10], realm->measurements[0], RSI_MEASUREMENT_SIZE);
    memcpy(&descriptor[0x50], body, size);
    digest(realm, realm->measurements[0], descriptor, sizeof(descriptor));
}
