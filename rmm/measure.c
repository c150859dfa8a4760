/* The RIM, a chain of hashes over all that went into a new realm; and the REMs. */
#include "rmm/measure.h"

#include <string.h>

#include "rmm/simd.h"

enum {
    DESCRIPTOR_DATA,
    DESCRIPTOR_REC,
    DESCRIPTOR_RIPAS
};

struct descriptor {
    uint64_t type;
    uint64_t length;
    uint8_t rim[RSI_MEASUREMENT_SIZE];
    union {
        uint8_t rec[RSI_MEASUREMENT_SIZE];
        struct {
            uint64_t first;
            uint64_t second;
            uint8_t digest[RSI_MEASUREMENT_SIZE];
        };
        uint8_t padding[0xB0];
    };
};

_Static_assert(sizeof(struct descriptor) == 0x100, "the specification's size");

static void hash(const struct realm *realm, uint8_t *digest, const void *data, size_t size) {
    simd_begin();
    crypto_hash(digest, realm->hash_size, data, size);
    simd_end();
}

static void extend_rim(struct realm *realm, uint64_t type, struct descriptor *descriptor) {
    descriptor->type = type;
    descriptor->length = sizeof(*descriptor);
    memcpy(descriptor->rim, realm->measurements[0], RSI_MEASUREMENT_SIZE);
    hash(realm, realm->measurements[0], descriptor, sizeof(*descriptor));
}

void measure_realm(struct realm *realm, struct rmi_realm_params *params) {
    const uint64_t measured[] = {params->flags,    params->s2sz,    params->sve_vl,
                                 params->num_bps,  params->num_wps, params->pmu_num_ctrs,
                                 params->hash_algo};

    granule_zero(mailbox());
    memcpy(params, measured, sizeof(measured));
    hash(realm, realm->measurements[0], params, sizeof(*params));
}

void measure_rec(struct realm *realm, struct rmi_rec_params *params) {
    const uint64_t flags = params->flags;
    const uint64_t pc = params->pc;
    uint64_t gprs[ARRAY_SIZE(params->gprs)];
    struct descriptor descriptor = {.padding = {0}};

    memcpy(gprs, params->gprs, sizeof(gprs));
    granule_zero(mailbox());
    params->flags = flags;
    params->pc = pc;
    memcpy(params->gprs, gprs, sizeof(gprs));
    hash(realm, descriptor.rec, params, sizeof(*params));
    extend_rim(realm, DESCRIPTOR_REC, &descriptor);
}

void measure_data(struct realm *realm, ipa_t ipa, uint64_t flags, pa_t data) {
    struct descriptor descriptor = {.padding = {0}};

    descriptor.first = ipa;
    descriptor.second = flags;
    if ((flags & RMI_MEASURE_CONTENT) != 0) {
        hash(realm, descriptor.digest, phys_to_ptr(data), GRANULE_SIZE);
    }
    extend_rim(realm, DESCRIPTOR_DATA, &descriptor);
}

void measure_ripas(struct realm *realm, ipa_t base, ipa_t top) {
    struct descriptor descriptor = {.padding = {0}};

    descriptor.first = base;
    descriptor.second = top;
    extend_rim(realm, DESCRIPTOR_RIPAS, &descriptor);
}

void measure_sandbox(struct realm *realm) {
    struct descriptor descriptor = {.padding = {0}};

    descriptor.first = realm->sandbox.window_base;
    descriptor.second = realm->sandbox.window_size;
    memcpy(descriptor.digest, boot_info.loader_digest, sizeof(boot_info.loader_digest));
    extend_rim(realm, ASTER_RIM_SANDBOX, &descriptor);
}

void measure_extend(struct realm *realm, unsigned index, const void *value, size_t size) {
    uint8_t input[2 * RSI_MEASUREMENT_SIZE];

    memcpy(input, realm->measurements[index], realm->hash_size);
    memcpy(&input[realm->hash_size], value, size);
    hash(realm, realm->measurements[index], input, realm->hash_size + size);
}
