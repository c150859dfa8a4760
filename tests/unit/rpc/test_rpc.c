/*
 * Generated client stubs against generated service stubs. The shared buffer holds the true request
 * only while it is locked, so a read at any other time gives a wrong result.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "IEveryType.h"
#include "lib/base/bits.h"

#define CAPACITY (MIB + RPC_MIN_CAPACITY)
#define NOISE 0xA5

static uint8_t shared[CAPACITY], own[CAPACITY];
static _Alignas(16) uint8_t service_memory[2 * MIB], client_memory[2 * MIB];
static struct parcel_arena service_arena = {service_memory, sizeof(service_memory), 0};
static bool locked;
static size_t request_size;

/* What goes wrong on the way. Each test starts with nothing. */
static struct {
    void (*request)(size_t *size);
    void (*reply)(size_t *size);
    size_t amount;
} damage;

void *sbs_scratch(size_t size) {
    assert_false(locked); /* only methods call this, and they run after the unlock */
    return parcel_arena_alloc(&service_arena, size);
}

static void set_exclusive(const struct rpc_server *server, size_t size, bool exclusive) {
    assert_int_not_equal(locked, exclusive);
    assert_int_equal(size, request_size);
    locked = exclusive;
    if (exclusive) {
        memcpy(server->buffer, own, size);
    } else {
        memset(server->buffer, NOISE, size);
    }
}

static const char *transact(struct rpc_client *caller, size_t *size) {
    const struct rpc_server server = {&rpc_service_interface, shared, CAPACITY, &service_arena,
                                      set_exclusive};

    if (damage.request != NULL) {
        damage.request(size);
    }
    request_size = *size;
    memset(shared, NOISE, min_u64(*size, CAPACITY));
    *size = rpc_serve(&server, *size);
    assert_false(locked);
    assert_int_equal(service_arena.used, 0);
    memcpy(caller->buffer, shared, *size);
    if (damage.reply != NULL) {
        damage.reply(size);
    }
    return NULL;
}

static struct rpc_client client;

static int set_up(void **state) {
    (void)state;
    memset(&damage, 0, sizeof(damage));
    client = (struct rpc_client){.buffer = own,
                                 .capacity = CAPACITY,
                                 .arena = {client_memory, sizeof(client_memory), 0},
                                 .transact = transact};
    return 0;
}

static bool call_mix(int64_t *result) {
    const struct sbs_bytes data = {(const uint8_t *)"data", 4};

    return every_type_client_mix(&client, true, 2, "abc", data, 5, result);
}

static void assert_mix_fails(enum rpc_exception exception) {
    int64_t untouched = 7;

    assert_false(call_mix(&untouched));
    assert_int_equal(client.error.exception, exception);
    assert_true(strlen(client.error.message) > 0);
    assert_int_equal(untouched, 7);
}

static void test_every_type_goes_and_comes_back(void **state) {
    (void)state;
    int32_t narrow;
    int64_t wide;
    bool flag;
    const char *text;

    assert_true(every_type_client_echo_int(&client, EVERY_TYPE_LOWEST, &narrow));
    assert_int_equal(narrow, INT32_MIN);
    assert_true(every_type_client_echo_long(&client, INT64_MAX, &wide));
    assert_int_equal(wide, INT64_MAX);
    assert_true(every_type_client_invert(&client, false, &flag));
    assert_true(flag);
    assert_true(every_type_client_echo_string(&client, "\xE2\x82\xAC 5", &text));
    assert_true(every_type_client_echo_string(&client, text, &text));
    assert_string_equal(text, "\xE2\x82\xAC 5");
    assert_true(call_mix(&wide));
    assert_int_equal(wide, 12345);
}

static void test_a_mebibyte_goes_and_comes_back(void **state) {
    (void)state;
    static uint8_t data[CAPACITY];
    struct sbs_bytes echoed;

    for (size_t i = 0; i < sizeof(data); i++) {
        data[i] = (uint8_t)(i % 251);
    }
    assert_true(every_type_client_echo_bytes(&client, (struct sbs_bytes){data, MIB}, &echoed));
    assert_int_equal(echoed.size, MIB);
    assert_memory_equal(echoed.data, data, MIB);
    assert_int_equal(service_memory[MIB / 2], 0);

    assert_false(
        every_type_client_echo_bytes(&client, (struct sbs_bytes){data, CAPACITY}, &echoed));
    assert_int_equal(client.error.exception, RPC_MALFORMED);
}

static void test_a_method_can_fail(void **state) {
    (void)state;
    char lengthy[2 * RPC_MESSAGE_SIZE + 1] = "";

    for (int32_t code = -1; code <= 1; code++) {
        assert_false(every_type_client_fail(&client, code, "no"));
        assert_int_equal(client.error.exception, RPC_SERVICE_ERROR);
        assert_int_equal(client.error.code, code);
        assert_string_equal(client.error.message, "no");
    }
    for (size_t i = 0; i + 1 < sizeof(lengthy); i++) {
        lengthy[i] = "\xC3\xA9"[i % 2];
    }
    assert_false(every_type_client_fail(&client, 1, lengthy));
    assert_int_equal(strlen(client.error.message), RPC_MESSAGE_SIZE - 2); /* whole characters */
}

static void test_a_result_that_cannot_be_sent_is_an_error(void **state) {
    (void)state;
    struct sbs_bytes bytes = {(const uint8_t *)"\xFF", 1};
    const char *text;

    assert_false(every_type_client_as_string(&client, bytes, &text));
    assert_int_equal(client.error.exception, RPC_BAD_RESULT);
    assert_true(every_type_client_zeros(&client, CAPACITY - 8, &bytes));
    assert_false(every_type_client_zeros(&client, CAPACITY - 7, &bytes));
    assert_int_equal(client.error.exception, RPC_BAD_RESULT);
}

static void resize(size_t *size) {
    *size = damage.amount;
}

static void flip_bit(size_t *size) {
    assert_true(damage.amount / 8 < *size);
    own[damage.amount / 8] ^= BIT(damage.amount % 8);
}

static size_t size_of_mix(void) {
    int64_t result;

    assert_true(call_mix(&result));
    return request_size;
}

static void test_a_request_of_any_other_size_is_refused(void **state) {
    (void)state;
    const size_t right = size_of_mix();
    const size_t large[] = {right + 1, right + 4, CAPACITY, CAPACITY + 1, BIT(32), SIZE_MAX};

    damage.request = resize;
    for (size_t i = 0; i < right + ARRAY_SIZE(large); i++) {
        damage.amount = i < right ? i : large[i - right];
        assert_mix_fails(RPC_MALFORMED);
    }
}

static void test_the_header_is_checked(void **state) {
    (void)state;
    damage.request = flip_bit;
    damage.amount = 1; /* in the version */
    assert_mix_fails(RPC_UNSUPPORTED);
    damage.amount = 40; /* in the method's code */
    assert_mix_fails(RPC_UNSUPPORTED);
    damage.amount = 96; /* in the descriptor */
    assert_mix_fails(RPC_WRONG_INTERFACE);
}

static void check_reply(size_t *size) {
    struct parcel_reader reply = {.data = own, .size = *size, .arena = &client.arena};
    const int32_t exception = parcel_read_int(&reply);

    if (exception == RPC_OK) {
        parcel_read_long(&reply);
    } else {
        assert_true(exception == RPC_WRONG_INTERFACE || exception == RPC_MALFORMED ||
                    exception == RPC_UNSUPPORTED);
        assert_true(strlen(parcel_read_string(&reply)) > 0);
        assert_int_equal(parcel_read_int(&reply), 0);
    }
    assert_true(parcel_read_end(&reply));
}

static void test_any_flipped_bit_gets_a_well_formed_reply(void **state) {
    (void)state;
    const size_t size = size_of_mix();
    int64_t result;

    damage.request = flip_bit;
    damage.reply = check_reply;
    for (damage.amount = 0; damage.amount < 8 * size; damage.amount++) {
        call_mix(&result);
    }
}

static void test_a_malformed_reply_is_refused(void **state) {
    (void)state;
    const size_t right = sizeof(int32_t) + sizeof(int64_t);

    damage.reply = resize;
    for (damage.amount = 0; damage.amount < 2 * right; damage.amount++) {
        if (damage.amount != right) {
            assert_mix_fails(RPC_MALFORMED);
        }
    }
    damage.amount = CAPACITY + 1;
    assert_mix_fails(RPC_TRANSPORT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(test_every_type_goes_and_comes_back, set_up),
        cmocka_unit_test_setup(test_a_mebibyte_goes_and_comes_back, set_up),
        cmocka_unit_test_setup(test_a_method_can_fail, set_up),
        cmocka_unit_test_setup(test_a_result_that_cannot_be_sent_is_an_error, set_up),
        cmocka_unit_test_setup(test_a_request_of_any_other_size_is_refused, set_up),
        cmocka_unit_test_setup(test_the_header_is_checked, set_up),
        cmocka_unit_test_setup(test_any_flipped_bit_gets_a_well_formed_reply, set_up),
        cmocka_unit_test_setup(test_a_malformed_reply_is_refused, set_up),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
