/* The loader's check of the initial state, against a RIM that tools/aster_cli/rim.py computed. */
#include <aster/rmi.h>

#include "support.h"

/* For the fixture, with a loader digest of 0x11 bytes and a tree of 0x22 bytes. */
static const char rim[] = "\x5a\xa6\x43\x2b\xbd\xc2\xb2\x16\x4a\x32\xac\xfe\x9b\xf0\xab\x2b"
                          "\x0a\xc6\xb4\x1f\x2d\xe7\x28\x0d\xe0\xa1\xc1\xae\x24\x1e\xae\x0d";

static struct aster_manifest *const manifest = &fixture.service.manifest;
static uint8_t ram[4 * MIB];
static uint8_t *const initrd = ram + sizeof(ram) - GRANULE_SIZE;
static uint8_t tree[ASTER_DTB_SIZE];
static uint64_t registers[ENTRY_REGISTERS];
static struct aster_sandbox_info info;
static struct rsi_realm_config config;
static struct initial_state initial = {&fixture.service, tree, ram, &info, &config, registers, {0}};

static int reset(void **state) {
    (void)state;
    fixture_load();
    memcpy(ram, fixture.parts[ASTER_PART_PAYLOAD], GRANULE_SIZE);
    memcpy(initrd, fixture.parts[ASTER_PART_INITRD], GRANULE_SIZE);
    memset(tree, 0x22, sizeof(tree));
    memset(registers, 0, sizeof(registers));
    info = (struct aster_sandbox_info){.window_base = ASTER_WINDOW_BASE, .window_size = 8 * KIB};
    memset(info.loader, 0x11, sizeof(info.loader));
    config = (struct rsi_realm_config){.ipa_width = ASTER_IPA_BITS, .hash_algo = RMI_HASH_SHA_256};
    memcpy(initial.rim, rim, ASTER_DIGEST_SIZE);
    return 0;
}

/* Each change starts from a state that is accepted. */
#define EXPECT(change, cause, detail)                                                              \
    do {                                                                                           \
        reset(state);                                                                              \
        assert_verdict(check_state(&initial), ACCEPTED, 0);                                        \
        (void)(change);                                                                            \
        assert_verdict(check_state(&initial), cause, detail);                                      \
    } while (0)

static void other_parameters_are_refused(void **state) {
    EXPECT(config.ipa_width = 40, PARAMETERS, 0);
    EXPECT(config.hash_algo = RMI_HASH_SHA_512, PARAMETERS, 0);
}

static void another_window_is_refused(void **state) {
    EXPECT(info.window_base += GRANULE_SIZE, WINDOW, 0);
    EXPECT(info.window_size += GRANULE_SIZE, WINDOW, 0);
}

static void each_entry_register_must_be_zero(void **state) {
    for (unsigned i = 0; i < ENTRY_REGISTERS; i++) {
        EXPECT(registers[i] = BIT(63), REGISTERS, 0);
    }
}

static void a_changed_part_or_padding_is_refused(void **state) {
    const uint64_t size = manifest->parts[ASTER_PART_PAYLOAD].size;

    EXPECT(ram[0] ^= 1, PAYLOAD, ASTER_PART_PAYLOAD);
    EXPECT(ram[size - 1] ^= 1, PAYLOAD, ASTER_PART_PAYLOAD);
    EXPECT(ram[size] ^= 1, PAYLOAD, ASTER_PART_PAYLOAD);
    EXPECT(ram[GRANULE_SIZE - 1] ^= 1, PAYLOAD, ASTER_PART_PAYLOAD);
    EXPECT(initrd[0] ^= 1, PAYLOAD, ASTER_PART_INITRD);
    EXPECT(initrd[GRANULE_SIZE - 1] ^= 1, PAYLOAD, ASTER_PART_INITRD);
}

static void all_the_rest_shows_in_the_rim(void **state) {
    EXPECT(initial.rim[ASTER_DIGEST_SIZE - 1] ^= 1, MEASUREMENT, 0);
    EXPECT(info.loader[0] ^= 1, MEASUREMENT, 0);
    EXPECT(tree[ASTER_DTB_SIZE - 1] ^= 1, MEASUREMENT, 0);
    EXPECT(manifest->memory_size += ASTER_RAM_BLOCK, MEASUREMENT, 0);
    EXPECT(memset(&manifest->parts[ASTER_PART_INITRD], 0, sizeof(struct aster_part)), MEASUREMENT,
           0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_parameters_are_refused),
        cmocka_unit_test(another_window_is_refused),
        cmocka_unit_test(each_entry_register_must_be_zero),
        cmocka_unit_test(a_changed_part_or_padding_is_refused),
        cmocka_unit_test(all_the_rest_shows_in_the_rim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
