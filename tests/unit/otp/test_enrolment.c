/* The secrets and addresses that people paste into the one-time password generator. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "examples/otp/enrolment.h"
#include "lib/base/bits.h"

#define FOOBAR "MZXW6YTBOI" /* RFC 4648's "foobar" */
#define TOTP "otpauth://totp/x?secret=" FOOBAR

static struct enrolment parsed;

static void test_every_spelling_gives_the_same_secret(void **state) {
    (void)state;
    const char *spellings[] = {
        FOOBAR,
        "mzxw6ytboi======",
        " \tMzxw 6ytb oi==\r\n",
        "mzxw-6ytb\xC2\xA0oi",
        "otpauth://totp/ACME%20Co:a@b.example?issuer=A%26B&secret=mzxw+6ytb%20oi%3D%3d#digits=8",
        "  OTPAUTH://TOTP/A&B?SECRET=MZXW6YTBOI&&image=%zz&algorithm=sha-1&digits=6\n",
        "otpauth://totp?issuer=x&amp;secret=MZXW6YTBOI======",
    };

    for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
        const struct enrolment expected = {ENROLMENT_FORMAT, ENROLMENT_SHA1, 6, 0, 30, 0, 6,
                                           "foobar"};
        assert_null(enrolment_parse(&parsed, spellings[i]));
        assert_memory_equal(&parsed, &expected, sizeof(parsed));
    }
}

static void test_parameters_are_read(void **state) {
    (void)state;
    assert_null(enrolment_parse(&parsed, TOTP "&algorithm=SHA512&digits=10&period=60"));
    assert_int_equal(parsed.hash, ENROLMENT_SHA512);
    assert_int_equal(parsed.digits, 10);
    assert_int_equal(parsed.period, 60);
    assert_null(enrolment_parse(&parsed, "otpauth://hotp/x?counter=4294967296&secret=MY"));
    assert_true(parsed.counter_based);
    assert_int_equal(parsed.counter, BIT(32));
}

static void test_what_would_give_wrong_codes_is_refused(void **state) {
    (void)state;
    const char *cases[][2] = {
        {"", "empty"},
        {" ==", "empty"},
        {"MZXW0YTBOI", "not base32"},
        {"MY==MY", "not base32"},
        {"MZXW6YTBO", "too many or too few"},
        {"otpauth-migration://offline?data=x", "must begin"},
        {"otpauth://totpx/x?secret=MY", "neither"},
        {"otpauth://totp/x", "no secret"},
        {"otpauth://totp/x?issuer=y#&secret=MY", "no secret"},
        {TOTP "&secret=MY", "twice"},
        {TOTP "%", "escape"},
        {TOTP "%4", "escape"},
        {TOTP "%00AA", "escape"},
        {TOTP "&algorithm=MD5", "algorithm"},
        {TOTP "&algorithm=SHA12", "algorithm"},
        {TOTP "&digits=5", "digits"},
        {TOTP "&digits=262", "digits"},
        {TOTP "&digits=", "digits"},
        {TOTP "&period=0", "period"},
        {TOTP "&period=18446744073709551646", "period"},
        {TOTP "&counter=-1", "counter"},
        {TOTP "&encoder=steam", "encoder"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const char *problem = enrolment_parse(&parsed, cases[i][0]);
        assert_non_null(strstr(problem != NULL ? problem : "", cases[i][1]));
    }
}

static void test_a_secret_of_any_length_stays_in_bounds(void **state) {
    (void)state;
    const size_t start = strlen(TOTP);
    static char text[2048] = TOTP;

    for (size_t end = start; end < sizeof(text) - 1; text[end++] = '7') {
        const size_t bits = 5 * (strlen(FOOBAR) + end - start);
        const bool valid = bits % 8 < 5 && bits / 8 <= ENROLMENT_MAX_SECRET;
        assert_int_equal(enrolment_parse(&parsed, text) == NULL, valid);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_spelling_gives_the_same_secret),
        cmocka_unit_test(test_parameters_are_read),
        cmocka_unit_test(test_what_would_give_wrong_codes_is_refused),
        cmocka_unit_test(test_a_secret_of_any_length_stays_in_bounds),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
