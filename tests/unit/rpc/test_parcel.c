/* The layout of Parcel values, against bytes written out here, and each way to break it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include <aster/parcel.h>

#include "lib/base/bits.h"

#define BYTES(text) ((struct sbs_bytes){(const uint8_t *)(text), sizeof(text) - 1})

static _Alignas(16) uint8_t memory[256];
static struct parcel_arena arena;
static uint8_t output[128];

static struct parcel_reader reading(struct sbs_bytes bytes) {
    arena = (struct parcel_arena){.base = memory, .size = sizeof(memory)};
    return (struct parcel_reader){.data = bytes.data, .size = bytes.size, .arena = &arena};
}

static struct parcel_writer writing(size_t capacity) {
    memset(output, 0xEE, sizeof(output));
    return (struct parcel_writer){.data = output, .capacity = capacity};
}

static const char layout[] = "\xFE\xFF\xFF\xFF"                 /* int -2 */
                             "\x08\x07\x06\x05\x04\x03\x02\x01" /* a long, aligned to four only */
                             "\x01\0\0\0"                       /* true */
                             "\x05\0\0\0\1\2\3\4\5\0\0\0"       /* five bytes */
                             "\x02\0\0\0h\0i\0\0\0\0\0"         /* two units and padding */
                             "\x03\0\0\0\xE9\0\x3D\xD8\x00\xDE\0\0" /* U+00E9, U+1F600 */
                             "\0\0\0\0\0\0\0\0";                    /* the empty string */

static void write_layout(struct parcel_writer *writer) {
    parcel_write_int(writer, -2);
    parcel_write_long(writer, 0x0102030405060708);
    parcel_write_boolean(writer, true);
    parcel_write_bytes(writer, BYTES("\1\2\3\4\5"));
    parcel_write_string(writer, "hi");
    parcel_write_string(writer, "\xC3\xA9\xF0\x9F\x98\x80");
    parcel_write_string(writer, "");
}

static void test_values_are_written_as_in_a_parcel(void **state) {
    (void)state;
    struct parcel_writer writer = writing(sizeof(layout) - 1);

    write_layout(&writer);
    assert_null(writer.error);
    assert_int_equal(writer.size, sizeof(layout) - 1);
    assert_memory_equal(output, layout, writer.size);
}

static void test_values_are_read_as_in_a_parcel(void **state) {
    (void)state;
    struct parcel_reader reader = reading(BYTES(layout));

    assert_int_equal(parcel_read_int(&reader), -2);
    assert_int_equal(parcel_read_long(&reader), 0x0102030405060708);
    assert_true(parcel_read_boolean(&reader));
    const struct sbs_bytes bytes = parcel_read_bytes(&reader);
    assert_int_equal(bytes.size, 5);
    assert_memory_equal(bytes.data, "\1\2\3\4\5", 5);
    assert_string_equal(parcel_read_string(&reader), "hi");
    assert_string_equal(parcel_read_string(&reader), "\xC3\xA9\xF0\x9F\x98\x80");
    assert_false(parcel_read_end(&(struct parcel_reader){.size = 1}));
    assert_string_equal(parcel_read_string(&reader), "");
    assert_true(parcel_read_end(&reader));
}

static void test_a_writer_never_passes_its_capacity(void **state) {
    (void)state;
    for (size_t capacity = 0; capacity < sizeof(layout) - 1; capacity++) {
        struct parcel_writer writer = writing(capacity);
        write_layout(&writer);
        assert_non_null(writer.error);
        for (size_t i = capacity; i < sizeof(output); i++) {
            assert_int_equal(output[i], 0xEE);
        }
    }
}

static void test_every_character_comes_back(void **state) {
    (void)state;
    for (uint32_t point = 1; point <= 0x10FFFF; point = point == 0xD7FF ? 0xE000 : point + 1) {
        const uint32_t above = point - 0x10000;
        const uint32_t pair = (0xD800 + (above >> 10)) | (0xDC00 + (above & 0x3FF)) << 16;
        const uint32_t words[] = {point < 0x10000 ? 1 : 2, point < 0x10000 ? point : pair, 0};
        const size_t size = point < 0x10000 ? 8 : 12;
        struct parcel_reader reader = reading((struct sbs_bytes){(const uint8_t *)words, size});
        struct parcel_writer writer = {.data = output, .capacity = size};

        parcel_write_string(&writer, parcel_read_string(&reader));
        assert_true(parcel_read_end(&reader));
        assert_int_equal(writer.size, size);
        assert_memory_equal(output, words, size);
    }
}

static void test_malformed_strings_are_refused(void **state) {
    (void)state;
    const struct sbs_bytes cases[] = {
        BYTES("\xFF\xFF\xFF\xFF"),                 /* null */
        BYTES("\0\0\0\x80\0\0\0\0"),               /* the lowest length */
        BYTES("\xFF\xFF\xFF\x7F\0\0\0\0"),         /* the highest */
        BYTES("\2\0\0\0a\0b\0"),                   /* no room for the terminator */
        BYTES("\1\0\0\0a\0b\0"),                   /* something in its place */
        BYTES("\1\0\0\0\0\0\0\0"),                 /* U+0000 */
        BYTES("\1\0\0\0\x3D\xD8\x00\xDE"),         /* a pair that runs into the terminator */
        BYTES("\1\0\0\0\x00\xDE\0\0"),             /* a second half alone */
        BYTES("\2\0\0\0\x3D\xD8x\0\0\0\0\0"),      /* a first half, then a letter */
        BYTES("\2\0\0\0\x3D\xD8\x00\xE0\0\0\0\0"), /* a first half, then U+E000 */
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct parcel_reader reader = reading(cases[i]);
        assert_string_equal(parcel_read_string(&reader), "");
        assert_non_null(reader.error);
    }
}

static void test_invalid_utf8_is_not_sent(void **state) {
    (void)state;
    const char *cases[] = {
        NULL,
        "\x80",
        "a\xC3",
        "\xC0\x80",
        "\xC1\xBF",
        "\xE0\x9F\xBF",
        "\xED\xA0\x80",
        "\xF0\x8F\xBF\xBF",
        "\xF4\x90\x80\x80",
        "\xF8\x90\x80\x80",
        "\xE2\x82 ",
        "\xFF",
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct parcel_writer writer = writing(sizeof(output));
        parcel_write_string(&writer, cases[i]);
        assert_non_null(writer.error);
        assert_int_equal(writer.size, 0);
    }
    assert_int_equal(parcel_utf8_prefix("a\xC3\xA9", 2), 1);
    assert_int_equal(parcel_utf8_prefix("a\xC3\xA9", 3), 3);
    assert_int_equal(parcel_utf8_prefix("ab\xFFz", 9), 2);
}

static void test_the_first_error_sticks(void **state) {
    (void)state;
    struct parcel_reader reader = reading(BYTES("\2\0\0\0\7\0\0\0"));

    assert_false(parcel_read_boolean(&reader));
    assert_int_equal(parcel_read_int(&reader), 0);
    assert_int_equal(parcel_read_bytes(&reader).size, 0);
    assert_false(parcel_read_end(&reader));
    assert_string_equal(reader.error, "a boolean is neither 0 nor 1");
}

static void test_the_arena_is_bounded_zeroed_and_wiped(void **state) {
    (void)state;
    struct parcel_reader reader = reading(BYTES("\4\0\0\0wxyz"));

    memset(memory, 0xEE, sizeof(memory));
    assert_null(parcel_arena_alloc(&arena, SIZE_MAX));
    uint8_t *first = parcel_arena_alloc(&arena, sizeof(memory) - 1);
    assert_int_equal(first[sizeof(memory) - 2], 0);
    first[0] = 1;
    assert_int_equal(parcel_read_bytes(&reader).size, 0);
    assert_non_null(reader.error);

    parcel_arena_reset(&arena);
    assert_int_equal(first[0], 0);
    assert_ptr_equal(parcel_arena_alloc(&arena, sizeof(memory)), memory);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_values_are_written_as_in_a_parcel),
        cmocka_unit_test(test_values_are_read_as_in_a_parcel),
        cmocka_unit_test(test_a_writer_never_passes_its_capacity),
        cmocka_unit_test(test_every_character_comes_back),
        cmocka_unit_test(test_malformed_strings_are_refused),
        cmocka_unit_test(test_invalid_utf8_is_not_sent),
        cmocka_unit_test(test_the_first_error_sticks),
        cmocka_unit_test(test_the_arena_is_bounded_zeroed_and_wiped),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
