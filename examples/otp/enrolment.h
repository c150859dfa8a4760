/* An account's settings, and the parser of what people paste to make one. Pure C. */
#pragma once

#include <stdint.h>

#define ENROLMENT_FORMAT 1
#define ENROLMENT_MAX_SECRET 256

enum enrolment_hash {
    ENROLMENT_SHA1,
    ENROLMENT_SHA256,
    ENROLMENT_SHA512
};

/* Stored as it is. Its size does not tell the secret's. */
struct enrolment {
    uint8_t format;
    uint8_t hash;
    uint8_t digits;
    uint8_t counter_based;
    uint32_t period; /* in seconds */
    uint64_t counter;
    uint64_t secret_size;
    uint8_t secret[ENROLMENT_MAX_SECRET];
};

/* Returns NULL, or what is wrong in words that repeat nothing of the text. */
const char *enrolment_parse(struct enrolment *enrolment, const char *text);
