/* Checks the manifest: who signed it, that each field is in range, and its version. */
#include <string.h>

#include <mbedtls/ecdsa.h>

#include "lib/check/check.h"
#include "lib/crypto/crypto.h"
#include "rmm/loader/checks.h"

#define SCALAR_SIZE (ASTER_SIGNATURE_SIZE / 2)
#define KNOWN_DEVICES (ASTER_DEVICE_GIC | ASTER_DEVICE_BLOCK | ASTER_DEVICE_NET)
#define BAD_FIELD(field) REFUSED(MANIFEST, offsetof(struct aster_manifest, field))

static bool is_trusted(const struct aster_policy *policy, const uint8_t *signer) {
    for (unsigned i = 0; i < min_u64(policy->signer_count, ASTER_MAX_SIGNERS); i++) {
        if (memcmp(policy->signers[i], signer, ASTER_DIGEST_SIZE) == 0) {
            return true;
        }
    }
    return false;
}

static bool signature_holds(const struct aster_service *service) {
    const struct aster_manifest *manifest = &service->manifest;
    uint8_t digest[SHA384_SIZE];
    mbedtls_ecp_group curve;
    mbedtls_ecp_point key;
    mbedtls_mpi r;
    mbedtls_mpi s;

    crypto_hash(digest, sizeof(digest), manifest, sizeof(*manifest));
    mbedtls_ecp_group_init(&curve);
    mbedtls_ecp_point_init(&key);
    mbedtls_mpi_init(&r);
    mbedtls_mpi_init(&s);
    const bool holds =
        mbedtls_ecp_group_load(&curve, MBEDTLS_ECP_DP_SECP384R1) == 0 &&
        mbedtls_ecp_point_read_binary(&curve, &key, manifest->public_key, ASTER_PUBLIC_KEY_SIZE) ==
            0 &&
        mbedtls_mpi_read_binary(&r, service->signature, SCALAR_SIZE) == 0 &&
        mbedtls_mpi_read_binary(&s, service->signature + SCALAR_SIZE, SCALAR_SIZE) == 0 &&
        mbedtls_ecdsa_verify(&curve, digest, sizeof(digest), &key, &r, &s) == 0;
    mbedtls_mpi_free(&s);
    mbedtls_mpi_free(&r);
    mbedtls_ecp_point_free(&key);
    mbedtls_ecp_group_free(&curve);
    return holds;
}

struct verdict check_signature(const struct aster_service *service,
                               const struct aster_policy *policy, struct aster_identity *identity) {
    const struct aster_manifest *manifest = &service->manifest;

    if (manifest->magic != ASTER_SERVICE_MAGIC || manifest->format != ASTER_SERVICE_FORMAT) {
        return REFUSED(FORMAT, 0);
    }
    if (is_zero(service->signature, sizeof(service->signature))) {
        return REFUSED(UNSIGNED, 0);
    }
    /* The signer comes first, so that no point of the host's choice reaches the curve code. */
    crypto_hash(identity->signer, ASTER_DIGEST_SIZE, manifest->public_key, ASTER_PUBLIC_KEY_SIZE);
    if (!is_trusted(policy, identity->signer)) {
        return REFUSED(SIGNER, 0);
    }
    if (!signature_holds(service)) {
        return REFUSED(SIGNATURE, 0);
    }
    memcpy(identity->name, manifest->name, ASTER_NAME_SIZE);
    identity->version = manifest->version;
    identity->flags = manifest->flags;
    crypto_hash(identity->manifest, ASTER_DIGEST_SIZE, manifest, sizeof(*manifest));
    return ACCEPTED;
}

/* Bytes after the terminator would give one name two identities, and a way round its minimum. */
static bool is_padded_text(const char *text, size_t size) {
    const size_t length = strnlen(text, size);

    return length < size && is_zero(text + length, size - length);
}

static bool lies_in(const struct aster_part *part, ipa_t low, ipa_t high) {
    return is_aligned(part->address, GRANULE_SIZE) &&
           check_range(part->address, part->size, low, high);
}

static struct verdict check_layout(const struct aster_manifest *manifest) {
    const struct aster_part *payload = &manifest->parts[ASTER_PART_PAYLOAD];
    const struct aster_part *initrd = &manifest->parts[ASTER_PART_INITRD];
    const uint64_t memory_size = manifest->memory_size;

    if (memory_size == 0 || memory_size > ASTER_RAM_MAX ||
        !is_aligned(memory_size, ASTER_RAM_BLOCK)) {
        return BAD_FIELD(memory_size);
    }
    if (!check_granules(0, manifest->window_size, 0, memory_size)) {
        return BAD_FIELD(window_size);
    }
    if (!lies_in(payload, ASTER_RAM_BASE, ASTER_RAM_BASE + memory_size)) {
        return BAD_FIELD(parts[ASTER_PART_PAYLOAD]);
    }
    if (!is_zero(initrd, sizeof(*initrd)) &&
        !lies_in(initrd, payload->address + payload->size, ASTER_RAM_BASE + memory_size)) {
        return BAD_FIELD(parts[ASTER_PART_INITRD]);
    }
    if (manifest->parts[ASTER_PART_INTERFACE].address != 0) {
        return BAD_FIELD(parts[ASTER_PART_INTERFACE]);
    }
    return ACCEPTED;
}

static struct verdict check_fields(const struct aster_manifest *manifest) {
    if (manifest->flags & ~ASTER_IDENTITY_DEBUG) {
        return BAD_FIELD(flags);
    }
    if (manifest->name[0] == '\0' || !is_padded_text(manifest->name, ASTER_NAME_SIZE)) {
        return BAD_FIELD(name);
    }
    if (manifest->devices & ~KNOWN_DEVICES) {
        return BAD_FIELD(devices);
    }
    if (manifest->cpus == 0 || manifest->cpus > ASTER_MAX_CPUS) {
        return BAD_FIELD(cpus);
    }
    if (!is_padded_text(manifest->command_line, ASTER_COMMAND_LINE_SIZE)) {
        return BAD_FIELD(command_line);
    }
    if (!is_zero(manifest->reserved, sizeof(manifest->reserved))) {
        return BAD_FIELD(reserved);
    }
    return check_layout(manifest);
}

struct verdict check_manifest(const struct aster_manifest *manifest,
                              const struct aster_policy *policy) {
    for (unsigned i = 0; i < min_u64(policy->minimum_count, ASTER_MAX_MINIMUMS); i++) {
        if (memcmp(policy->minimums[i].name, manifest->name, ASTER_NAME_SIZE) == 0 &&
            manifest->version < policy->minimums[i].version) {
            return REFUSED(TOO_OLD, policy->minimums[i].version);
        }
    }
    return check_fields(manifest);
}
