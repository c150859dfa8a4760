/*
 * The service file, through the loader's checks. The input is a mode, the manifest's fixed fields,
 * and then changes to any byte of a signed file. Whatever passes must be safe to lay out in RAM.
 */
#include <stdlib.h>

#include "lib/crypto/crypto.h"
#include "lib/service/tree.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/loader/support.h"

#define FIXED_FIELDS offsetof(struct aster_manifest, command_line)
#define MODE_SIGNATURE 0x5A /* one mode in 256 each, as they are slow */
#define MODE_STATE 0xC3
#define MOST_RAM (4 * MIB)

static struct aster_policy policy;

static void try_signature(const struct aster_service *service) {
    struct aster_identity identity;
    const bool accepted = check_signature(service, &policy, &identity).cause == 0;

    REQUIRE(accepted || memcmp(service, &fixture.service, sizeof(*service)) != 0);
    REQUIRE(!accepted ||
            memcmp(&service->manifest, &fixture.service.manifest, sizeof(service->manifest)) == 0);
}

static void require_sound(const struct aster_manifest *manifest) {
    unsigned __int128 free_from = ASTER_RAM_BASE;

    REQUIRE(memchr(manifest->name, 0, sizeof(manifest->name)) != NULL);
    REQUIRE(manifest->window_size > 0 && manifest->window_size <= manifest->memory_size);
    REQUIRE(strcmp(manifest->name, policy.minimums[0].name) != 0 ||
            manifest->version >= policy.minimums[0].version);
    for (unsigned i = ASTER_PART_PAYLOAD; i <= ASTER_PART_INITRD; i++) {
        const struct aster_part *part = &manifest->parts[i];

        if (part->size != 0) {
            REQUIRE(part->address >= free_from && part->address % GRANULE_SIZE == 0);
            free_from = (unsigned __int128)part->address + part->size;
        }
    }
    REQUIRE(free_from > ASTER_RAM_BASE && free_from <= ASTER_RAM_BASE + manifest->memory_size);
}

/* RAM ends where the manifest says, so the sanitizer sees any read past it. */
static void try_state(const struct aster_service *service, const uint8_t *tree) {
    static const uint64_t registers[ENTRY_REGISTERS];
    static const struct rsi_realm_config config = {.ipa_width = ASTER_IPA_BITS};
    const struct aster_manifest *manifest = &service->manifest;
    const struct aster_sandbox_info info = {.window_base = ASTER_WINDOW_BASE,
                                            .window_size = manifest->window_size};
    uint8_t *ram = calloc(1, manifest->memory_size);
    const struct initial_state state = {service, tree, ram, &info, &config, registers, {0}};

    REQUIRE(ram != NULL);
    for (unsigned i = ASTER_PART_PAYLOAD; i <= ASTER_PART_INITRD; i++) {
        if (manifest->parts[i].size != 0) {
            memcpy(&ram[manifest->parts[i].address - ASTER_RAM_BASE], fixture.parts[i],
                   GRANULE_SIZE);
        }
    }
    REQUIRE(check_state(&state).cause != ASTER_LAUNCH_ACCEPTED); /* no RIM is all zeros */
    free(ram);
}

void fuzz_one(struct input *input) {
    static _Alignas(8) uint8_t tree[ASTER_DTB_SIZE];
    static _Alignas(8) uint8_t allowed[ASTER_DTB_SIZE];
    struct aster_service service = fixture.service;
    const uint64_t mode = input_number(input, 1);

    input_bytes(input, &service, FIXED_FIELDS);
    while (input->size > 0) {
        const size_t offset = input_number(input, 2) % sizeof(service);
        const size_t length = min_u64(input_number(input, 2), sizeof(service) - offset);
        memset((uint8_t *)&service + offset, (int)input_number(input, 1), length);
    }
    if (mode == MODE_SIGNATURE) {
        try_signature(&service);
    }

    /* From here on, as if a trusted key had signed it. */
    if (check_manifest(&service.manifest, &policy).cause != ASTER_LAUNCH_ACCEPTED) {
        return;
    }
    require_sound(&service.manifest);
    REQUIRE(service_tree_build(tree, &service.manifest, (unsigned)mode));
    REQUIRE(check_tree(tree, &service.manifest, allowed).cause == ASTER_LAUNCH_ACCEPTED);
    if (mode == MODE_STATE && service.manifest.memory_size <= MOST_RAM) {
        try_state(&service, tree);
    }
}

void fuzz_make_seeds(void) {
    static const uint8_t modes[] = {0, ASTER_DEVICE_BLOCK | ASTER_DEVICE_NET, MODE_SIGNATURE,
                                    MODE_STATE};
    const struct aster_manifest *manifest = &fixture.service.manifest;
    uint8_t seed[1 + FIXED_FIELDS];

    fixture_load();
    policy = (struct aster_policy){.signer_count = 1, .minimum_count = 1};
    crypto_hash(policy.signers[0], SHA256_SIZE, manifest->public_key, ASTER_PUBLIC_KEY_SIZE);
    memcpy(policy.minimums[0].name, manifest->name, ASTER_NAME_SIZE);
    policy.minimums[0].version = manifest->version;

    memcpy(&seed[1], manifest, FIXED_FIELDS);
    for (unsigned i = 0; i < ARRAY_SIZE(modes); i++) {
        seed[0] = modes[i];
        fuzz_seed(seed, sizeof(seed));
    }
}
