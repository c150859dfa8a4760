/* The loader's checks of the signature, the signer, the version and each field. */
#include "support.h"

/* As Python's hashlib gives them for the fixture. */
static const char signer[] = "\xe5\x75\x04\xb0\x4d\x5f\x26\xa1\xf8\x07\x10\x4a\x1d\x66\xbc\x67"
                             "\x19\x0c\xea\x60\xac\xc8\x1b\xa7\x94\xc5\x55\x77\x4f\x9b\xd9\x3d";
static const char digest[] = "\x0e\x20\xbd\xd2\x6f\x43\xab\x40\x2e\x6e\xc8\xb8\xd8\xc9\x5e\x08"
                             "\x8d\x39\xae\xee\xb1\x44\x55\x80\x48\x6c\x3b\x06\x9e\x89\xd2\x54";

static struct aster_service *const service = &fixture.service;
static struct aster_manifest *const manifest = &fixture.service.manifest;
static struct aster_policy policy;
static struct aster_identity identity;

static int reset(void **state) {
    (void)state;
    fixture_load();
    policy = (struct aster_policy){.signer_count = ASTER_MAX_SIGNERS};
    memcpy(policy.signers[ASTER_MAX_SIGNERS - 1], signer, ASTER_DIGEST_SIZE);
    return 0;
}

static struct verdict signature(void) {
    return check_signature(service, &policy, &identity);
}

static void a_format_1_file_gives_its_identity(void **state) {
    (void)state;
    assert_verdict(signature(), ACCEPTED, 0);
    assert_verdict(check_manifest(manifest, &policy), ACCEPTED, 0);
    assert_memory_equal(identity.signer, signer, ASTER_DIGEST_SIZE);
    assert_memory_equal(identity.manifest, digest, ASTER_DIGEST_SIZE);
    assert_string_equal(identity.name, "fixture");
    assert_int_equal(identity.version, 7);
    assert_int_equal(identity.flags, 0);
}

static void other_formats_are_refused(void **state) {
    manifest->format = 2;
    assert_verdict(signature(), FORMAT, 0);
    reset(state);
    manifest->magic ^= 1;
    assert_verdict(signature(), FORMAT, 0);
}

static void an_unsigned_file_is_refused(void **state) {
    (void)state;
    memset(service->signature, 0, ASTER_SIGNATURE_SIZE);
    assert_verdict(signature(), UNSIGNED, 0);
}

static void a_signer_past_the_count_is_not_trusted(void **state) {
    (void)state;
    policy.signer_count--;
    assert_verdict(signature(), SIGNER, 0);
}

static void scalars_out_of_range_are_refused(void **state) {
    for (unsigned half = 0; half < 2; half++) {
        for (int fill = 0; fill <= 0xFF; fill += 0xFF) {
            reset(state);
            memset(service->signature + half * 48, fill, 48);
            assert_verdict(signature(), SIGNATURE, 0);
        }
    }
}

/* Every byte before the command line, and a spread of the rest. The arena would show a leak. */
static void a_flipped_bit_is_refused_wherever_it_is(void **state) {
    uint8_t *bytes = (uint8_t *)service;

    (void)state;
    for (size_t at = 0; at < sizeof(*service);
         at += at < offsetof(struct aster_manifest, command_line) ? 1 : 47) {
        bytes[at] ^= 1U << at % 8;
        assert_int_not_equal(signature().cause, ASTER_LAUNCH_ACCEPTED);
        bytes[at] ^= 1U << at % 8;
    }
    assert_verdict(signature(), ACCEPTED, 0);
}

static void the_minimum_version_holds_for_its_name_alone(void **state) {
    (void)state;
    policy.minimum_count = ASTER_MAX_MINIMUMS;
    memcpy(policy.minimums[0].name, "fixture2", sizeof("fixture2"));
    policy.minimums[0].version = 100;
    memcpy(policy.minimums[ASTER_MAX_MINIMUMS - 1].name, "fixture", sizeof("fixture"));
    policy.minimums[ASTER_MAX_MINIMUMS - 1].version = 7;
    assert_verdict(check_manifest(manifest, &policy), ACCEPTED, 0);
    policy.minimums[ASTER_MAX_MINIMUMS - 1].version = 8;
    assert_verdict(check_manifest(manifest, &policy), TOO_OLD, 8);
}

static void expect_bad_field(size_t offset) {
    assert_verdict(check_manifest(manifest, &policy), MANIFEST, offset);
    fixture_load();
}

static void expect_good(void) {
    assert_verdict(check_manifest(manifest, &policy), ACCEPTED, 0);
    fixture_load();
}

#define BAD(field, change)                                                                         \
    ((void)(change), expect_bad_field(offsetof(struct aster_manifest, field)))
#define GOOD(change) ((void)(change), expect_good())

static void each_field_has_its_range(void **state) {
    (void)state;
    GOOD(manifest->flags = ASTER_IDENTITY_DEBUG);
    BAD(flags, manifest->flags = 2);
    GOOD(memset(manifest->name, 'a', ASTER_NAME_SIZE - 1));
    BAD(name, memset(manifest->name, 'a', ASTER_NAME_SIZE));
    BAD(name, memset(manifest->name, 0, ASTER_NAME_SIZE));
    BAD(name, manifest->name[ASTER_NAME_SIZE - 1] = 'a');
    GOOD(manifest->devices = 7);
    BAD(devices, manifest->devices = 8);
    GOOD(manifest->cpus = ASTER_MAX_CPUS);
    BAD(cpus, manifest->cpus = ASTER_MAX_CPUS + 1);
    BAD(cpus, manifest->cpus = 0);
    GOOD(memset(manifest->command_line, 'a', ASTER_COMMAND_LINE_SIZE - 1));
    BAD(command_line, memset(manifest->command_line, 'a', ASTER_COMMAND_LINE_SIZE));
    BAD(command_line, manifest->command_line[100] = 'a');
    BAD(reserved, manifest->reserved[sizeof(manifest->reserved) - 1] = 1);
}

static void sizes_have_their_ranges(void **state) {
    (void)state;
    GOOD(manifest->memory_size = ASTER_RAM_MAX);
    BAD(memory_size, manifest->memory_size = ASTER_RAM_MAX + ASTER_RAM_BLOCK);
    BAD(memory_size, manifest->memory_size += GRANULE_SIZE);
    BAD(memory_size, manifest->memory_size = 0);
    GOOD(manifest->window_size = manifest->memory_size);
    BAD(window_size, manifest->window_size = manifest->memory_size + GRANULE_SIZE);
    BAD(window_size, manifest->window_size++);
    BAD(window_size, manifest->window_size = 0);
}

static void parts_lie_in_ram_and_apart(void **state) {
    struct aster_part *payload = &manifest->parts[ASTER_PART_PAYLOAD];
    struct aster_part *initrd = &manifest->parts[ASTER_PART_INITRD];

    (void)state;
    BAD(parts[ASTER_PART_PAYLOAD], payload->size = 0);
    BAD(parts[ASTER_PART_PAYLOAD], payload->size = UINT64_MAX);
    BAD(parts[ASTER_PART_PAYLOAD], payload->size = manifest->memory_size + 1);
    BAD(parts[ASTER_PART_PAYLOAD], payload->address += 4);
    BAD(parts[ASTER_PART_PAYLOAD], payload->address = ASTER_LOADER_BASE);
    BAD(parts[ASTER_PART_PAYLOAD], payload->address = ASTER_WINDOW_BASE);
    GOOD(memset(initrd, 0, sizeof(*initrd)));
    GOOD(initrd->size = GRANULE_SIZE);
    GOOD(initrd->address = payload->address + GRANULE_SIZE);
    BAD(parts[ASTER_PART_INITRD], initrd->size = GRANULE_SIZE + 1);
    BAD(parts[ASTER_PART_INITRD], initrd->size = 0);
    BAD(parts[ASTER_PART_INITRD], initrd->address = payload->address);
    BAD(parts[ASTER_PART_INTERFACE],
        manifest->parts[ASTER_PART_INTERFACE].address = ASTER_RAM_BASE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_format_1_file_gives_its_identity, reset),
        cmocka_unit_test_setup(other_formats_are_refused, reset),
        cmocka_unit_test_setup(an_unsigned_file_is_refused, reset),
        cmocka_unit_test_setup(a_signer_past_the_count_is_not_trusted, reset),
        cmocka_unit_test_setup(scalars_out_of_range_are_refused, reset),
        cmocka_unit_test_setup(a_flipped_bit_is_refused_wherever_it_is, reset),
        cmocka_unit_test_setup(the_minimum_version_holds_for_its_name_alone, reset),
        cmocka_unit_test_setup(each_field_has_its_range, reset),
        cmocka_unit_test_setup(sizes_have_their_ranges, reset),
        cmocka_unit_test_setup(parts_lie_in_ram_and_apart, reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
