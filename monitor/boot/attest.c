/* Derives the platform's keys from the device secret, and signs the platform token. */
#include <string.h>

#include "lib/check/trace.h"
#include "lib/cose/cose.h"
#include "lib/crypto/sign.h"
#include "monitor/boot/boot.h"

#define POINT_SIZE (1 + 2 * P384_SIZE)
#define SEED_SIZE (P384_SIZE + 8) /* the extra bytes make the reduction's bias negligible */

enum claim {
    CLAIM_CHALLENGE = 10,
    CLAIM_INSTANCE = 256,
    CLAIM_PROFILE = 265,
    CLAIM_LIFECYCLE = 2395,
    CLAIM_IMPLEMENTATION = 2396,
    CLAIM_COMPONENTS = 2399,
    CLAIM_VERIFIER = 2400,
    CLAIM_CONFIGURATION = 2401,
    CLAIM_HASH = 2402,
};
enum component_claim {
    COMPONENT_TYPE = 1,
    COMPONENT_MEASUREMENT = 2,
    COMPONENT_SIGNER = 5
};
enum lifecycle {
    LIFECYCLE_TEST = 0x1000,
    LIFECYCLE_SECURED = 0x3000,
    LIFECYCLE_DEBUG = 0x5000
};

struct key_pair {
    uint8_t secret[P384_SIZE];
    uint8_t point[POINT_SIZE];
};

/* The arena is never given back, as the whole stage is wiped. */
static struct crypto_arena arena;
static _Alignas(16) uint8_t arena_memory[24 * KIB];

struct crypto_arena *crypto_arena(void) {
    return &arena;
}

static void derive(uint8_t *key, size_t size, const char *label, const void *extra,
                   size_t extra_size) {
    uint8_t info[64 + sizeof(struct measurements)];
    const size_t length = strlen(label);

    CHECK(length + extra_size <= sizeof(info));
    memcpy(info, label, length); /* NOLINT(bugprone-not-null-terminated-result): by design */
    memcpy(&info[length], extra, extra_size);
    CHECK(crypto_derive(key, size, provision.device_secret, info, length + extra_size));
}

static void derive_pair(struct key_pair *pair, const char *label, const void *extra,
                        size_t extra_size) {
    uint8_t seed[SEED_SIZE];
    mbedtls_ecp_group group;
    mbedtls_ecp_point point;
    mbedtls_mpi secret;
    mbedtls_mpi modulus;
    size_t size;

    mbedtls_ecp_group_init(&group);
    mbedtls_ecp_point_init(&point);
    mbedtls_mpi_init(&secret);
    mbedtls_mpi_init(&modulus);
    derive(seed, sizeof(seed), label, extra, extra_size);
    CHECK(mbedtls_ecp_group_load(&group, MBEDTLS_ECP_DP_SECP384R1) == 0);
    CHECK(mbedtls_mpi_read_binary(&secret, seed, sizeof(seed)) == 0);
    CHECK(mbedtls_mpi_sub_int(&modulus, &group.N, 1) == 0);
    CHECK(mbedtls_mpi_mod_mpi(&secret, &secret, &modulus) == 0);
    CHECK(mbedtls_mpi_add_int(&secret, &secret, 1) == 0);
    CHECK(mbedtls_mpi_write_binary(&secret, pair->secret, sizeof(pair->secret)) == 0);
    CHECK(mbedtls_ecp_mul(&group, &point, &secret, &group.G, crypto_random, NULL) == 0);
    CHECK(mbedtls_ecp_point_write_binary(&group, &point, MBEDTLS_ECP_PF_UNCOMPRESSED, &size,
                                         pair->point, sizeof(pair->point)) == 0);
}

static void write_cose_key(struct boot_info *info, const uint8_t *point) {
    struct cbor key = {info->rak_public, sizeof(info->rak_public), 0};

    cbor_head(&key, CBOR_MAP, 4);
    cbor_put_head(&key, 1, CBOR_UNSIGNED, 2);  /* key type: EC2 */
    cbor_put_head(&key, -1, CBOR_UNSIGNED, 2); /* curve: P-384 */
    cbor_put_bytes(&key, -2, &point[1], P384_SIZE);
    cbor_put_bytes(&key, -3, &point[1 + P384_SIZE], P384_SIZE);
}

static void put_components(struct cbor *claims, const struct measurements *measurements) {
    static const char *const types[COMPONENTS] = {"monitor", "rmm", "loader", "policy", "bl32"};
    static const uint8_t no_signer[SHA256_SIZE]; /* the images are measured, not signed */

    cbor_put_head(claims, CLAIM_COMPONENTS, CBOR_ARRAY, measurements->count);
    for (unsigned i = 0; i < measurements->count; i++) {
        cbor_head(claims, CBOR_MAP, 3);
        cbor_put_text(claims, COMPONENT_TYPE, types[i]);
        cbor_put_bytes(claims, COMPONENT_MEASUREMENT, measurements->digests[i], SHA256_SIZE);
        cbor_put_bytes(claims, COMPONENT_SIGNER, no_signer, sizeof(no_signer));
    }
}

static enum lifecycle lifecycle(void) {
    if (DEBUG_IMAGE) {
        return LIFECYCLE_DEBUG;
    }
    return (provision.policy.flags & ASTER_POLICY_DEVELOPMENT) != 0 ? LIFECYCLE_TEST
                                                                    : LIFECYCLE_SECURED;
}

static void write_claims(struct cbor *claims, const struct boot_info *info, const uint8_t *point,
                         const struct measurements *measurements) {
    static const char implementation[SHA256_SIZE] = "Aster on QEMU virt";
    uint8_t binding[SHA256_SIZE];
    uint8_t instance[1 + SHA256_SIZE] = {0x01};

    crypto_hash(binding, SHA256_SIZE, info->rak_public, sizeof(info->rak_public));
    crypto_hash(&instance[1], SHA256_SIZE, point, POINT_SIZE);
    cbor_head(claims, CBOR_MAP, 9);
    cbor_put_text(claims, CLAIM_PROFILE, "tag:arm.com,2023:cca_platform#1.0.0");
    cbor_put_bytes(claims, CLAIM_CHALLENGE, binding, sizeof(binding));
    cbor_put_bytes(claims, CLAIM_IMPLEMENTATION, implementation, sizeof(implementation));
    cbor_put_bytes(claims, CLAIM_INSTANCE, instance, sizeof(instance));
    cbor_put_bytes(claims, CLAIM_CONFIGURATION, &info->policy.flags, sizeof(info->policy.flags));
    cbor_put_head(claims, CLAIM_LIFECYCLE, CBOR_UNSIGNED, lifecycle());
    put_components(claims, measurements);
    cbor_put_text(claims, CLAIM_VERIFIER, "aster verify");
    cbor_put_text(claims, CLAIM_HASH, "sha-256");
}

void attest_platform(struct boot_info *info, const struct measurements *measurements) {
    struct key_pair platform;
    struct key_pair realm;

    crypto_arena_add(&arena, arena_memory, sizeof(arena_memory));
    derive(info->sealing_secret, sizeof(info->sealing_secret),
           DEBUG_IMAGE ? KEY_LABEL_DEBUG_SEALING : KEY_LABEL_SEALING, "", 0);
    derive_pair(&platform, KEY_LABEL_PLATFORM, "", 0);
    derive_pair(&realm, KEY_LABEL_REALM, measurements->digests,
                (size_t)measurements->count * SHA256_SIZE);
    memcpy(info->rak, realm.secret, sizeof(info->rak));
    write_cose_key(info, realm.point);

    uint8_t claim_bytes[PLATFORM_TOKEN_MAX];
    struct cbor claims = {claim_bytes, sizeof(claim_bytes), 0};
    struct cbor token = {info->platform_token, sizeof(info->platform_token), 0};
    mbedtls_ecdsa_restart_ctx progress = {0};
    uint8_t digest[SHA384_SIZE];

    write_claims(&claims, info, platform.point, measurements);
    cose_sign1(&token, &claims, digest);
    CHECK(crypto_sign(&progress, platform.secret, digest,
                      &token.bytes[token.size - COSE_SIGNATURE_SIZE]) == SIGN_DONE);
    info->platform_token_size = (uint16_t)token.size;
}
