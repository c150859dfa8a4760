/*
 * Checks the sandbox against its manifest. The RIM covers all that the host has put into it, so
 * the last check replays the launch of <aster/service.h>; the ones before it name the cause.
 */
#include <aster/rmi.h>
#include <string.h>

#include "lib/crypto/crypto.h"
#include "rmm/loader/checks.h"

enum rim_step {
    RIM_DATA,
    RIM_REC,
    RIM_RIPAS,
    RIM_SANDBOX = ASTER_RIM_SANDBOX
};

/* What the RMM hashes to extend the RIM. */
struct descriptor {
    uint64_t type;
    uint64_t length;
    uint8_t rim[RSI_MEASUREMENT_SIZE];
    union {
        uint8_t rec[SHA256_SIZE];
        struct {
            uint64_t address;
            uint64_t value; /* of data, the flags; of a RIPAS, the top; of the window, the size */
            uint8_t content[SHA256_SIZE];
        };
    };
    uint8_t zeros[0x80];
};

_Static_assert(sizeof(struct descriptor) == 0x100, "as the specification has it");

static void extend(uint8_t *rim, struct descriptor *step) {
    step->length = sizeof(*step);
    memcpy(step->rim, rim, SHA256_SIZE);
    crypto_hash(rim, SHA256_SIZE, step, sizeof(*step));
}

static void replay_create(uint8_t *rim, const struct aster_sandbox_info *info) {
    static const struct rmi_realm_params params = {
        .s2sz = ASTER_IPA_BITS, .num_bps = 1, .num_wps = 1, .hash_algo = RMI_HASH_SHA_256};
    struct descriptor step = {
        .type = RIM_SANDBOX, .address = info->window_base, .value = info->window_size};

    crypto_hash(rim, SHA256_SIZE, &params, sizeof(params));
    memcpy(step.content, info->loader, SHA256_SIZE);
    extend(rim, &step);
}

static void replay_ripas(uint8_t *rim, uint64_t memory_size) {
    for (ipa_t ipa = ASTER_RAM_BASE; ipa < ASTER_RAM_BASE + memory_size; ipa += ASTER_RAM_BLOCK) {
        struct descriptor step = {
            .type = RIM_RIPAS, .address = ipa, .value = ipa + ASTER_RAM_BLOCK};
        extend(rim, &step);
    }
}

static void replay_data(uint8_t *rim, ipa_t ipa, const void *data, uint64_t size) {
    for (uint64_t done = 0; done < size; done += GRANULE_SIZE) {
        struct descriptor step = {
            .type = RIM_DATA, .address = ipa + done, .value = RMI_MEASURE_CONTENT};
        crypto_hash(step.content, SHA256_SIZE, (const uint8_t *)data + done, GRANULE_SIZE);
        extend(rim, &step);
    }
}

static void replay_rec(uint8_t *rim) {
    static const struct rmi_rec_params params = {.flags = RMI_REC_RUNNABLE,
                                                 .pc = ASTER_LOADER_BASE};
    struct descriptor step = {.type = RIM_REC, .address = 0};

    crypto_hash(step.rec, SHA256_SIZE, &params, sizeof(params));
    extend(rim, &step);
}

static const uint8_t *contents(const struct initial_state *state, const struct aster_part *part) {
    return state->ram + (part->address - ASTER_RAM_BASE);
}

static bool rim_matches(const struct initial_state *state) {
    const struct aster_manifest *manifest = &state->service->manifest;
    uint8_t rim[SHA256_SIZE];

    replay_create(rim, state->info);
    replay_ripas(rim, manifest->memory_size);
    replay_data(rim, ASTER_SERVICE_BASE, state->service, sizeof(*state->service));
    replay_data(rim, ASTER_DTB_BASE, state->tree, ASTER_DTB_SIZE);
    for (unsigned i = ASTER_PART_PAYLOAD; i <= ASTER_PART_INITRD; i++) {
        const struct aster_part *part = &manifest->parts[i];
        if (part->size != 0) {
            replay_data(rim, part->address, contents(state, part), part->size);
        }
    }
    replay_rec(rim);
    return memcmp(rim, state->rim, sizeof(rim)) == 0;
}

static bool part_matches(const struct initial_state *state, const struct aster_part *part) {
    const uint8_t *bytes = contents(state, part);
    uint8_t digest[SHA256_SIZE];

    crypto_hash(digest, sizeof(digest), bytes, part->size);
    return memcmp(digest, part->digest, sizeof(digest)) == 0 &&
           is_zero(bytes + part->size, align_up(part->size, GRANULE_SIZE) - part->size);
}

struct verdict check_state(const struct initial_state *state) {
    const struct aster_manifest *manifest = &state->service->manifest;

    if (state->config->ipa_width != ASTER_IPA_BITS ||
        state->config->hash_algo != RMI_HASH_SHA_256) {
        return REFUSED(PARAMETERS, 0);
    }
    if (state->info->window_base != ASTER_WINDOW_BASE ||
        state->info->window_size != manifest->window_size) {
        return REFUSED(WINDOW, 0);
    }
    if (!is_zero(state->registers, ENTRY_REGISTERS * sizeof(*state->registers))) {
        return REFUSED(REGISTERS, 0);
    }
    for (unsigned i = ASTER_PART_PAYLOAD; i <= ASTER_PART_INITRD; i++) {
        if (manifest->parts[i].size != 0 && !part_matches(state, &manifest->parts[i])) {
            return REFUSED(PAYLOAD, i);
        }
    }
    return rim_matches(state) ? ACCEPTED : REFUSED(MEASUREMENT, 0);
}
