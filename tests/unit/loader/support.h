/* What the loader's tests share: tests/fixtures/format1.svc, which aster pack wrote. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "rmm/loader/checks.h"

struct fixture {
    struct aster_service service;
    uint8_t parts[ASTER_PARTS][GRANULE_SIZE];
};

extern struct fixture fixture;

void fixture_load(void);

#define assert_verdict(expression, expected_cause, expected_detail)                                \
    do {                                                                                           \
        const struct verdict verdict = (expression);                                               \
        assert_int_equal(verdict.cause, ASTER_LAUNCH_##expected_cause);                            \
        assert_int_equal(verdict.detail, (expected_detail));                                       \
    } while (0)
