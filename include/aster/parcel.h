/*
 * Values laid out as in Android's Parcel. Pure C. The first error sticks: after it reads give
 * zero or empty values and writes do nothing, so a caller checks once, at the end.
 */
#pragma once

#include <aster/sbs.h>

/* Private memory that is handed out piece by piece and taken back all at once. */
struct parcel_arena {
    uint8_t *base; /* aligned to 16 bytes */
    size_t size;
    size_t used;
};

/* Zeroed bytes aligned for any type, or NULL. */
void *parcel_arena_alloc(struct parcel_arena *arena, size_t size);

/* Wipes and takes back all that was handed out. */
void parcel_arena_reset(struct parcel_arena *arena);

struct parcel_reader {
    const uint8_t *data; /* hostile; no byte of it is read twice */
    size_t size;
    size_t position;
    struct parcel_arena *arena; /* where strings and arrays are copied to */
    const char *error;          /* NULL while all is well */
};

int32_t parcel_read_int(struct parcel_reader *reader);
int64_t parcel_read_long(struct parcel_reader *reader);
bool parcel_read_boolean(struct parcel_reader *reader);
struct sbs_bytes parcel_read_bytes(struct parcel_reader *reader);

/* Turns UTF-16 into a C string in UTF-8. Null, U+0000 and unpaired surrogates are errors. */
const char *parcel_read_string(struct parcel_reader *reader);

/* Was everything read, without an error? */
bool parcel_read_end(struct parcel_reader *reader);

struct parcel_writer {
    uint8_t *data; /* never read back, so it may be shared */
    size_t capacity;
    size_t size;
    const char *error;
};

void parcel_write_int(struct parcel_writer *writer, int32_t value);
void parcel_write_long(struct parcel_writer *writer, int64_t value);
void parcel_write_boolean(struct parcel_writer *writer, bool value);
void parcel_write_bytes(struct parcel_writer *writer, struct sbs_bytes value);
void parcel_write_string(struct parcel_writer *writer, const char *value);

/* The size of the longest start of `text`, of at most `limit` bytes, that is valid UTF-8. */
size_t parcel_utf8_prefix(const char *text, size_t limit);
