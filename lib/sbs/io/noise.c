/* The steps of a Noise handshake, on Mbed TLS's primitives. */
#include "lib/sbs/io/noise.h"

#include <string.h>

#include <mbedtls/ecp.h>
#include <mbedtls/sha256.h>

static bool x25519(uint8_t *result, const uint8_t *private_key, const uint8_t *public_key) {
    mbedtls_ecp_keypair pair;
    mbedtls_ecp_point point;
    mbedtls_ecp_group *group = &pair.MBEDTLS_PRIVATE(grp);
    size_t size;

    mbedtls_ecp_keypair_init(&pair);
    mbedtls_ecp_point_init(&point);
    aead_require(
        mbedtls_ecp_read_key(MBEDTLS_ECP_DP_CURVE25519, &pair, private_key, NOISE_KEY_SIZE));
    const bool valid =
        mbedtls_ecp_point_read_binary(group, &point, public_key, NOISE_KEY_SIZE) == 0 &&
        mbedtls_ecp_mul(group, &point, &pair.MBEDTLS_PRIVATE(d), &point, sbs_rng, NULL) == 0 &&
        mbedtls_ecp_point_write_binary(group, &point, MBEDTLS_ECP_PF_UNCOMPRESSED, &size, result,
                                       NOISE_KEY_SIZE) == 0;
    mbedtls_ecp_point_free(&point);
    mbedtls_ecp_keypair_free(&pair);
    return valid;
}

void noise_public_key(uint8_t *public_key, const uint8_t *private_key) {
    static const uint8_t base_point[NOISE_KEY_SIZE] = {9};

    aead_require(x25519(public_key, private_key, base_point) ? 0 : -1);
}

void noise_begin(struct noise_handshake *handshake, const char *protocol) {
    *handshake = (struct noise_handshake){0};
    memcpy(handshake->hash, protocol, NOISE_HASH_SIZE);
    memcpy(handshake->chaining_key, protocol, NOISE_HASH_SIZE);
}

void noise_mix_hash(struct noise_handshake *handshake, const void *data, size_t size) {
    mbedtls_sha256_context hash;

    mbedtls_sha256_init(&hash);
    aead_require(mbedtls_sha256_starts(&hash, false));
    aead_require(mbedtls_sha256_update(&hash, handshake->hash, NOISE_HASH_SIZE));
    aead_require(mbedtls_sha256_update(&hash, data, size));
    aead_require(mbedtls_sha256_finish(&hash, handshake->hash));
    mbedtls_sha256_free(&hash);
}

static void derive_two(const struct noise_handshake *handshake, struct sbs_bytes secret,
                       uint8_t *first, uint8_t *second) {
    uint8_t both[2 * NOISE_HASH_SIZE];

    aead_derive(both, sizeof(both), handshake->chaining_key, secret);
    memcpy(first, both, NOISE_HASH_SIZE);
    memcpy(second, both + NOISE_HASH_SIZE, NOISE_HASH_SIZE);
    sbs_wipe(both, sizeof(both));
}

bool noise_mix_keys(struct noise_handshake *handshake, const uint8_t *private_key,
                    const uint8_t *public_key) {
    uint8_t shared[NOISE_KEY_SIZE];

    if (!x25519(shared, private_key, public_key)) {
        return false;
    }
    derive_two(handshake, (struct sbs_bytes){shared, sizeof(shared)}, handshake->chaining_key,
               handshake->cipher.key);
    handshake->cipher.counter = 0;
    sbs_wipe(shared, sizeof(shared));
    return true;
}

void noise_encrypt_and_hash(struct noise_handshake *handshake, uint8_t *data, size_t size) {
    aead_seal(handshake->cipher.key, handshake->cipher.counter++,
              (struct sbs_bytes){handshake->hash, NOISE_HASH_SIZE}, data, size);
    noise_mix_hash(handshake, data, size + AEAD_TAG_SIZE);
}

bool noise_decrypt_and_hash(struct noise_handshake *handshake, uint8_t *data, size_t size) {
    uint8_t before[NOISE_HASH_SIZE];

    memcpy(before, handshake->hash, sizeof(before));
    noise_mix_hash(handshake, data, size + AEAD_TAG_SIZE);
    return aead_open(handshake->cipher.key, handshake->cipher.counter++,
                     (struct sbs_bytes){before, sizeof(before)}, data, size);
}

void noise_split(const struct noise_handshake *handshake, struct noise_cipher *first,
                 struct noise_cipher *second) {
    derive_two(handshake, (struct sbs_bytes){NULL, 0}, first->key, second->key);
    first->counter = 0;
    second->counter = 0;
}
