/* Reads and writes Parcel values: little-endian, each padded with zeros to four bytes. */
#include <aster/parcel.h>

#include <string.h>

#include "lib/base/bits.h"

#define WORD 4
#define ARENA_ALIGNMENT 16

#define HIGH_SURROGATE 0xD800U
#define LOW_SURROGATE 0xDC00U
#define SURROGATES_END 0xE000U
#define FIRST_PAIRED 0x10000U /* the first code point that takes two UTF-16 units */
#define LAST_CODE_POINT 0x10FFFFU

void *parcel_arena_alloc(struct parcel_arena *arena, size_t size) {
    const size_t start = align_up(arena->used, ARENA_ALIGNMENT);

    if (start > arena->size || size > arena->size - start) {
        return NULL;
    }
    arena->used = start + size;
    return memset(arena->base + start, 0, size);
}

void parcel_arena_reset(struct parcel_arena *arena) {
    memset(arena->base, 0, arena->used);
    arena->used = 0;
}

static void refuse(const char **error, const char *why) {
    if (*error == NULL) {
        *error = why;
    }
}

static uint64_t load(const uint8_t *from, unsigned size) {
    uint64_t value = 0;

    for (unsigned i = 0; i < size; i++) {
        value |= (uint64_t)((const volatile uint8_t *)from)[i] << 8 * i;
    }
    return value;
}

static void store(uint8_t *to, uint64_t value, unsigned size) {
    for (unsigned i = 0; i < size; i++) {
        to[i] = (uint8_t)(value >> 8 * i);
    }
}

/* Steps over `size` bytes and their padding. Returns where they are, or NULL. */
static const uint8_t *take(struct parcel_reader *reader, uint64_t size) {
    if (align_up(size, WORD) > reader->size - reader->position) {
        refuse(&reader->error, "the message ends in the middle of a value");
    }
    if (reader->error != NULL) {
        return NULL;
    }
    const uint8_t *start = reader->data + reader->position;
    reader->position += align_up(size, WORD);
    return start;
}

static uint64_t read_number(struct parcel_reader *reader, unsigned size) {
    const uint8_t *from = take(reader, size);

    return from != NULL ? load(from, size) : 0;
}

int32_t parcel_read_int(struct parcel_reader *reader) {
    return (int32_t)read_number(reader, sizeof(int32_t));
}

int64_t parcel_read_long(struct parcel_reader *reader) {
    return (int64_t)read_number(reader, sizeof(int64_t));
}

bool parcel_read_boolean(struct parcel_reader *reader) {
    const int32_t value = parcel_read_int(reader);

    if (value != 0 && value != 1) {
        refuse(&reader->error, "a boolean is neither 0 nor 1");
    }
    return value == 1;
}

static uint64_t read_length(struct parcel_reader *reader) {
    const int32_t length = parcel_read_int(reader);

    if (length < 0) {
        refuse(&reader->error, "a string or array is null, or its length is negative");
        return 0;
    }
    return (uint64_t)length;
}

static uint8_t *private_room(struct parcel_reader *reader, uint64_t size) {
    uint8_t *room = parcel_arena_alloc(reader->arena, size);

    if (room == NULL) {
        refuse(&reader->error, "there is not enough memory for the message's values");
    }
    return room;
}

struct sbs_bytes parcel_read_bytes(struct parcel_reader *reader) {
    const uint64_t size = read_length(reader);
    const uint8_t *from = take(reader, size);
    uint8_t *copy = from != NULL ? private_room(reader, size) : NULL;

    if (copy == NULL) {
        return (struct sbs_bytes){.data = (const uint8_t *)"", .size = 0};
    }
    return (struct sbs_bytes){.data = memcpy(copy, from, size), .size = size};
}

static bool is_character(uint32_t point) {
    return point != 0 && point <= LAST_CODE_POINT &&
           (point < HIGH_SURROGATE || point >= SURROGATES_END);
}

/* Steps over one character, which starts before `end`. Returns it, or 0 if it is not valid. */
static uint32_t utf16_next(const uint8_t **at, const uint8_t *end) {
    const uint32_t first = (uint32_t)load(*at, 2);

    *at += 2;
    if (first < HIGH_SURROGATE || first >= LOW_SURROGATE || *at == end) {
        return is_character(first) ? first : 0;
    }
    const uint32_t second = (uint32_t)load(*at, 2);
    *at += 2;
    if (second < LOW_SURROGATE || second >= SURROGATES_END) {
        return 0;
    }
    return FIRST_PAIRED + ((first - HIGH_SURROGATE) << 10) + (second - LOW_SURROGATE);
}

static unsigned utf8_size(uint32_t point) {
    return 1U + (point >= 0x80) + (point >= 0x800) + (point >= FIRST_PAIRED);
}

static unsigned utf8_put(uint8_t *to, uint32_t point) {
    static const uint8_t first_byte[] = {[1] = 0x00, [2] = 0xC0, [3] = 0xE0, [4] = 0xF0};
    const unsigned size = utf8_size(point);

    for (unsigned i = size - 1; i > 0; i--, point >>= 6) {
        to[i] = 0x80 | (point & 0x3F);
    }
    to[0] = first_byte[size] | point;
    return size;
}

/* Steps over one character. Returns it, or 0, without a step, at the end or at invalid bytes. */
static uint32_t utf8_next(const char **text) {
    const uint8_t *at = (const uint8_t *)*text;
    const unsigned size = 1U + (at[0] >= 0xC0) + (at[0] >= 0xE0) + (at[0] >= 0xF0);
    uint32_t point = size == 1 ? at[0] : at[0] & 0xFFU >> size;

    for (unsigned i = 1; i < size; i++) {
        if ((at[i] & 0xC0) != 0x80) {
            return 0;
        }
        point = point << 6 | (at[i] & 0x3F);
    }
    if (!is_character(point) || utf8_size(point) != size) {
        return 0;
    }
    *text += size;
    return point;
}

size_t parcel_utf8_prefix(const char *text, size_t limit) {
    size_t size = 0;

    for (const char *at = text; utf8_next(&at) != 0 && (size_t)(at - text) <= limit;) {
        size = (size_t)(at - text);
    }
    return size;
}

const char *parcel_read_string(struct parcel_reader *reader) {
    const uint64_t units = read_length(reader);
    const uint8_t *at = take(reader, 2 * (units + 1));
    /* A unit makes at most three bytes, and a pair of them four. */
    uint8_t *text = at != NULL ? private_room(reader, 3 * units + 1) : NULL;

    if (text == NULL) {
        return "";
    }
    const uint8_t *end = at + 2 * units;
    for (size_t size = 0; at < end;) {
        const uint32_t point = utf16_next(&at, end);
        if (point == 0) {
            refuse(&reader->error, "a string holds U+0000 or half of a surrogate pair");
            return "";
        }
        size += utf8_put(text + size, point);
    }
    if (load(end, 2) != 0) {
        refuse(&reader->error, "a string has no terminator");
        return "";
    }
    return (const char *)text;
}

bool parcel_read_end(struct parcel_reader *reader) {
    if (reader->position != reader->size) {
        refuse(&reader->error, "the message goes on after its last value");
    }
    return reader->error == NULL;
}

/* Makes room for `size` bytes and writes their padding. Returns where they go, or NULL. */
static uint8_t *extend(struct parcel_writer *writer, uint64_t size) {
    if (size > INT32_MAX || align_up(size, WORD) > writer->capacity - writer->size) {
        refuse(&writer->error, "the message is larger than the buffer");
    }
    if (writer->error != NULL) {
        return NULL;
    }
    uint8_t *start = writer->data + writer->size;
    writer->size += align_up(size, WORD);
    memset(start + size, 0, align_up(size, WORD) - size);
    return start;
}

static void write_number(struct parcel_writer *writer, uint64_t value, unsigned size) {
    uint8_t *to = extend(writer, size);

    if (to != NULL) {
        store(to, value, size);
    }
}

void parcel_write_int(struct parcel_writer *writer, int32_t value) {
    write_number(writer, (uint64_t)value, sizeof(value));
}

void parcel_write_long(struct parcel_writer *writer, int64_t value) {
    write_number(writer, (uint64_t)value, sizeof(value));
}

void parcel_write_boolean(struct parcel_writer *writer, bool value) {
    parcel_write_int(writer, value);
}

void parcel_write_bytes(struct parcel_writer *writer, struct sbs_bytes value) {
    if (value.data == NULL && value.size > 0) {
        refuse(&writer->error, "an array is null");
        return;
    }
    write_number(writer, value.size, WORD);
    uint8_t *to = extend(writer, value.size);
    if (to != NULL && value.size > 0) {
        memcpy(to, value.data, value.size);
    }
}

static uint8_t *utf16_put(uint8_t *to, uint32_t point) {
    if (point >= FIRST_PAIRED) {
        store(to, HIGH_SURROGATE + ((point - FIRST_PAIRED) >> 10), 2);
        to += 2;
        point = LOW_SURROGATE + (point & 0x3FF);
    }
    store(to, point, 2);
    return to + 2;
}

void parcel_write_string(struct parcel_writer *writer, const char *value) {
    if (value == NULL) {
        refuse(&writer->error, "a string is null");
        return;
    }
    const char *at = value;
    uint64_t units = 0;
    for (uint32_t point = utf8_next(&at); point != 0; point = utf8_next(&at)) {
        units += point >= FIRST_PAIRED ? 2 : 1;
    }
    if (*at != '\0') {
        refuse(&writer->error, "a string is not valid UTF-8");
    }

    write_number(writer, units, WORD);
    uint8_t *to = extend(writer, 2 * (units + 1));
    if (to == NULL) {
        return;
    }
    at = value;
    for (uint32_t point = utf8_next(&at); point != 0; point = utf8_next(&at)) {
        to = utf16_put(to, point);
    }
    store(to, 0, 2);
}
