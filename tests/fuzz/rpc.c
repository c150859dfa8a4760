/* RPC messages: the input is given to a service as a request, and to its callers as a reply. */
#include <string.h>

#include "IEveryType.h"
#include "tests/fuzz/fuzz.h"

#define CAPACITY (2 * RPC_MIN_CAPACITY)

static uint8_t shared[CAPACITY];
static uint8_t own[CAPACITY];
static _Alignas(16) uint8_t service_memory[CAPACITY];
static _Alignas(16) uint8_t client_memory[4 * CAPACITY];
static struct parcel_arena arena = {service_memory, sizeof(service_memory), 0};
static struct input message;
static bool locked;

void *sbs_scratch(size_t size) {
    REQUIRE(!locked);
    return parcel_arena_alloc(&arena, size);
}

/* The request is in the buffer only while that is locked. */
static void set_exclusive(const struct rpc_server *server, size_t size, bool exclusive) {
    REQUIRE(locked != exclusive && size == message.size);
    locked = exclusive;
    if (exclusive) {
        memcpy(server->buffer, message.data, size);
    } else {
        memset(server->buffer, 0xFF, size);
    }
}

static size_t serve(void) {
    const struct rpc_server server = {&rpc_service_interface, shared, CAPACITY, &arena,
                                      set_exclusive};
    const size_t size = rpc_serve(&server, message.size);

    REQUIRE(!locked && arena.used == 0 && size >= sizeof(int32_t) && size <= CAPACITY);
    return size;
}

static void call_every_method(const char *(*transact)(struct rpc_client *client, size_t *size)) {
    struct rpc_client client = {.buffer = own,
                                .capacity = CAPACITY,
                                .arena = {client_memory, sizeof(client_memory), 0},
                                .transact = transact};
    const struct sbs_bytes data = {(const uint8_t *)"data", 4};
    struct sbs_bytes bytes;
    const char *text;
    int32_t narrow;
    int64_t wide;
    bool flag;

    every_type_client_echo_int(&client, 1, &narrow);
    every_type_client_echo_long(&client, 1, &wide);
    every_type_client_invert(&client, true, &flag);
    every_type_client_mix(&client, true, 2, "abc", data, 5, &wide);
    every_type_client_as_string(&client, data, &text);
    every_type_client_zeros(&client, 9, &bytes);
    if (every_type_client_echo_string(&client, "a\u00E9\u20AC\U0001F600", &text)) {
        REQUIRE(parcel_utf8_prefix(text, SIZE_MAX) == strlen(text));
    }
    if (every_type_client_echo_bytes(&client, data, &bytes)) {
        REQUIRE(bytes.size <= CAPACITY);
    }
    if (!every_type_client_fail(&client, 3, "why")) {
        REQUIRE(strlen(client.error.message) < sizeof(client_memory));
    }
}

static const char *reply_with_input(struct rpc_client *client, size_t *size) {
    struct input rest = message;

    input_bytes(&rest, client->buffer, client->capacity);
    *size = message.size;
    return NULL;
}

void fuzz_one(struct input *input) {
    message = *input;
    serve();
    call_every_method(reply_with_input);
}

static const char *seed_with_both(struct rpc_client *client, size_t *size) {
    uint8_t request[CAPACITY];
    uint8_t reply[CAPACITY];

    message = (struct input){memcpy(request, client->buffer, *size), *size};
    const size_t reply_size = serve();
    memcpy(reply, shared, reply_size);
    fuzz_seed(request, *size);
    fuzz_seed(reply, reply_size);
    message = (struct input){0};
    return "only a seed";
}

void fuzz_make_seeds(void) {
    call_every_method(seed_with_both);
}
