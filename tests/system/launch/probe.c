/* A payload that prints "KEY VALUE" lines on its sandbox. Its command line chooses the subject. */
#include <aster/service.h>
#include <string.h>

#include "lib/guest/guest.h"

#define VIRTIO_DEVICE_ID 8

static const struct aster_manifest *const manifest = (void *)ASTER_SERVICE_BASE;
static _Alignas(GRANULE_SIZE) struct aster_sandbox_info info;
static _Alignas(GRANULE_SIZE) uint8_t buffer[2 * GRANULE_SIZE];

static void print_bytes(const char *key, const void *bytes, size_t size) {
    print("%s ", key);
    for (size_t i = 0; i < size; i++) {
        print("%02x", ((const uint8_t *)bytes)[i]);
    }
    print("\n");
}

static void print_key(const char *key, uint64_t version, uint64_t label) {
    const struct smc_registers result = SMC(RSI_DERIVE_KEY, version, label, 2, 3, 4);

    if (result.x[0] == RSI_SUCCESS) {
        print_bytes(key, &result.x[1], ASTER_KEY_SIZE);
    } else {
        print("%s refused\n", key);
    }
}

static void print_keys(void) {
    print_key("key", manifest->version, 1);
    print_key("key_of_other_label", manifest->version, 9);
    print_key("key_of_older", manifest->version - 1, 1);
    print_key("key_of_newer", manifest->version + 1, 1);
}

/* Tries to take an identity, as an impostor would, and then gives its token. */
static void print_token(void) {
    static const uint8_t challenge[RSI_CHALLENGE_SIZE] = {0x42};
    uint64_t size = 0;

    memcpy(buffer, &(struct aster_identity){.name = "impostor"}, sizeof(struct aster_identity));
    print("seal %s\n", SMC(RSI_SEAL, (uintptr_t)buffer).x[0] == RSI_SUCCESS ? "done" : "refused");
    print_key("key", manifest->version, 1);
    CHECK(rsi_token(challenge, buffer, sizeof(buffer), &size) == RSI_SUCCESS);
    print_bytes("token", buffer, size);
}

static void print_leftovers(void) {
    const uint8_t *loader = (const uint8_t *)ASTER_LOADER_BASE;
    uint64_t used = ASTER_LOADER_SIZE;

    while (used > 0 && loader[used - 1] == 0) {
        used--;
    }
    print("loader_bytes %lu\n", used);
    print_bytes("tree", (const void *)ASTER_DTB_BASE, ASTER_DTB_SIZE);
    CHECK(SMC(RSI_SANDBOX_INFO, (uintptr_t)&info).x[0] == RSI_SUCCESS);
    print_bytes("identity", &info.identity, sizeof(info.identity));
}

static uint64_t read_register(uint64_t address, uint64_t unused) {
    (void)unused;
    return *(volatile uint32_t *)address;
}

static void print_register(const char *key, ipa_t address) {
    const struct probe probe = probe_call(read_register, ASTER_SHARED_BIT | address, 0);

    if (probe.esr == 0) {
        print("%s %lu\n", key, probe.value);
    } else {
        print("%s %s\n", key, ESR_FAULT(probe.esr) == ESR_FAULT_EXTERNAL ? "abort" : "other");
    }
}

static void print_devices(void) {
    print_register("gicd", ASTER_GICD_BASE);
    print_register("gicr", ASTER_GICR_BASE + manifest->cpus * ASTER_GICR_SIZE - 4);
    print_register("beyond_gicr", ASTER_GICR_BASE + manifest->cpus * ASTER_GICR_SIZE);
    print_register("console", ASTER_CONSOLE_BASE);
    print_register("block", ASTER_BLOCK_BASE);
    print_register("block_id", ASTER_BLOCK_BASE + VIRTIO_DEVICE_ID);
    print_register("net", ASTER_NET_BASE);
    print_register("net_id", ASTER_NET_BASE + VIRTIO_DEVICE_ID);
}

int guest_main(const uint64_t *arguments) {
    const char *subject = manifest->command_line;

    (void)arguments;
    print("ran yes\n");
    if (strcmp(subject, "keys") == 0) {
        print_keys();
    } else if (strcmp(subject, "token") == 0) {
        print_token();
    } else if (strcmp(subject, "leftovers") == 0) {
        print_leftovers();
    } else if (strcmp(subject, "devices") == 0) {
        print_devices();
    }
    return 0;
}
