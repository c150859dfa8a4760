/* Reads a base32 secret, alone or in an otpauth:// address. */
#include "enrolment.h"

#include <stdbool.h>
#include <string.h>

#define DEFAULT_DIGITS 6
#define MAX_DIGITS 10
#define DEFAULT_PERIOD 30
#define MAX_VALUE 1024 /* of a parameter, with its terminator */

static char lower(char c) {
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* Steps over a lower-case word, if the text goes on with it in either case. */
static bool accept(const char **text, const char *word) {
    const char *at = *text;

    for (; *word != '\0'; word++, at++) {
        if (lower(*at) != *word) {
            return false;
        }
    }
    *text = at;
    return true;
}

static void skip_spaces(const char **text) {
    /* The last is the no-break space that web pages put between groups of letters. */
    while (accept(text, " ") || accept(text, "\t") || accept(text, "\r") || accept(text, "\n") ||
           accept(text, "\xC2\xA0")) {
    }
}

static bool is_end(const char *text) {
    skip_spaces(&text);
    return *text == '\0';
}

/* Where `c` stands in `digits`, or -1. */
static int digit_value(const char *digits, char c) {
    const char *found = c != '\0' ? strchr(digits, lower(c)) : NULL;

    return found != NULL ? (int)(found - digits) : -1;
}

static const char *parse_base32(struct enrolment *enrolment, const char *text) {
    uint32_t bits = 0;
    unsigned bit_count = 0;
    bool padded = false;

    for (skip_spaces(&text); *text != '\0'; text++, skip_spaces(&text)) {
        if (*text == '=' || *text == '-') {
            padded |= *text == '=';
            continue;
        }
        const int value = digit_value("abcdefghijklmnopqrstuvwxyz234567", *text);
        if (value < 0 || padded) {
            return "the secret is not base32, which has the letters and the digits 2 to 7";
        }
        bits = bits << 5 | (uint32_t)value;
        bit_count += 5;
        if (bit_count >= 8) {
            if (enrolment->secret_size == ENROLMENT_MAX_SECRET) {
                return "the secret is longer than 256 bytes";
            }
            bit_count -= 8;
            enrolment->secret[enrolment->secret_size++] = (uint8_t)(bits >> bit_count);
        }
    }
    if (bit_count >= 5) {
        return "the secret has a character too many or too few";
    }
    return enrolment->secret_size > 0 ? NULL : "the secret is empty";
}

static bool parse_number(const char *text, uint64_t lowest, uint64_t highest, uint64_t *number) {
    *number = 0;
    do {
        const int value = digit_value("0123456789", *text);
        if (value < 0 || __builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, value, number)) {
            return false;
        }
    } while (!is_end(++text));
    return *number >= lowest && *number <= highest;
}

static const char *parse_algorithm(struct enrolment *enrolment, const char *text) {
    static const char *const sizes[] = {
        [ENROLMENT_SHA1] = "1", [ENROLMENT_SHA256] = "256", [ENROLMENT_SHA512] = "512"};

    if (accept(&text, "sha-") || accept(&text, "sha")) {
        for (unsigned hash = ENROLMENT_SHA1; hash <= ENROLMENT_SHA512; hash++) {
            const char *rest = text;
            if (accept(&rest, sizes[hash]) && is_end(rest)) {
                enrolment->hash = (uint8_t)hash;
                return NULL;
            }
        }
    }
    return "the algorithm must be SHA1, SHA256 or SHA512";
}

static const char *parse_digits(struct enrolment *enrolment, const char *text) {
    uint64_t digits;

    if (!parse_number(text, DEFAULT_DIGITS, MAX_DIGITS, &digits)) {
        return "the digits must be from 6 to 10";
    }
    enrolment->digits = (uint8_t)digits;
    return NULL;
}

static const char *parse_period(struct enrolment *enrolment, const char *text) {
    uint64_t period;

    if (!parse_number(text, 1, UINT32_MAX, &period)) {
        return "the period must be a positive number of seconds";
    }
    enrolment->period = (uint32_t)period;
    return NULL;
}

static const char *parse_counter(struct enrolment *enrolment, const char *text) {
    return parse_number(text, 0, INT64_MAX, &enrolment->counter) ? NULL
                                                                 : "the counter must be a number";
}

/* To ignore this parameter, like the unknown ones, would give wrong codes. */
static const char *parse_encoder(struct enrolment *enrolment, const char *text) {
    (void)enrolment;
    (void)text;
    return "only decimal codes are supported, and the address names an encoder";
}

static bool ends_parameter(char c) {
    return c == '\0' || c == '&' || c == '#';
}

/* Copies a parameter's value without its %XX escapes. */
static bool unescape(char value[MAX_VALUE], const char *text) {
    static const char hexadecimal[] = "0123456789abcdef";
    size_t size = 0;

    for (; !ends_parameter(*text) && size < MAX_VALUE - 1; text++) {
        int c = *text == '+' ? ' ' : (uint8_t)*text;
        if (c == '%') {
            const int high = digit_value(hexadecimal, text[1]);
            const int low = high >= 0 ? digit_value(hexadecimal, text[2]) : -1;
            c = 16 * high + low;
            if (low < 0 || c == 0) {
                return false;
            }
            text += 2;
        }
        value[size++] = (char)c;
    }
    value[size] = '\0';
    return ends_parameter(*text);
}

static const char *parse_parameter(struct enrolment *enrolment, const char *text, unsigned *seen) {
    static const struct {
        const char *start;
        const char *(*parse)(struct enrolment *enrolment, const char *text);
    } known[] = {
        {"secret=", parse_base32}, {"algorithm=", parse_algorithm}, {"digits=", parse_digits},
        {"period=", parse_period}, {"counter=", parse_counter},     {"encoder=", parse_encoder},
    };
    char value[MAX_VALUE];

    accept(&text, "amp;"); /* in an address that was copied out of HTML */
    for (unsigned i = 0; i < sizeof(known) / sizeof(known[0]); i++) {
        if (!accept(&text, known[i].start)) {
            continue;
        }
        if ((*seen & 1U << i) != 0) {
            return "the address gives a parameter twice";
        }
        *seen |= 1U << i;
        return unescape(value, text) ? known[i].parse(enrolment, value)
                                     : "a parameter is too long, or has a wrong % escape";
    }
    return NULL;
}

/* What follows "otpauth://". The label, which is for display, is not used. */
static const char *parse_address(struct enrolment *enrolment, const char *text) {
    unsigned seen = 0;

    enrolment->counter_based = accept(&text, "hotp");
    if ((!enrolment->counter_based && !accept(&text, "totp")) || (*text != '/' && *text != '?')) {
        return "the address is for neither totp nor hotp";
    }
    for (text = strchr(text, '?'); text != NULL && (*text == '?' || *text == '&');) {
        const char *problem = parse_parameter(enrolment, ++text, &seen);
        if (problem != NULL) {
            return problem;
        }
        while (!ends_parameter(*text)) {
            text++;
        }
    }
    return enrolment->secret_size > 0 ? NULL : "the address has no secret";
}

const char *enrolment_parse(struct enrolment *enrolment, const char *text) {
    *enrolment = (struct enrolment){
        .format = ENROLMENT_FORMAT, .digits = DEFAULT_DIGITS, .period = DEFAULT_PERIOD};
    skip_spaces(&text);
    if (accept(&text, "otpauth://")) {
        return parse_address(enrolment, text);
    }
    if (strchr(text, ':') != NULL) {
        return "an address must begin with otpauth://";
    }
    return parse_base32(enrolment, text);
}
