/* Makes one call. The service is trusted no more than it trusts its caller. */
#include <aster/rpc.h>

static void fail(struct rpc_client *client, enum rpc_exception exception, const char *message) {
    client->error = (struct rpc_error){.exception = exception, .message = message};
}

void rpc_begin(struct rpc_client *client, const char *descriptor, int32_t code) {
    client->request = (struct parcel_writer){.data = client->buffer, .capacity = client->capacity};
    parcel_write_int(&client->request, RPC_VERSION);
    parcel_write_int(&client->request, code);
    parcel_write_string(&client->request, descriptor);
}

static void read_status(struct rpc_client *client) {
    struct parcel_reader *reply = &client->reply;
    const int32_t exception = parcel_read_int(reply);

    if (exception == RPC_OK) {
        return;
    }
    fail(client, exception, parcel_read_string(reply));
    if (parcel_read_int(reply) != 0 && reply->error == NULL) {
        reply->error = "an error carries a stack trace";
    }
    if (exception == RPC_SERVICE_ERROR) {
        client->error.code = parcel_read_int(reply);
    }
    if (!parcel_read_end(reply)) {
        fail(client, RPC_MALFORMED, reply->error);
    }
}

void rpc_transact(struct rpc_client *client) {
    size_t size = client->request.size;

    /* Only now, because an argument may be the last call's result. */
    parcel_arena_reset(&client->arena);
    client->reply = (struct parcel_reader){.data = client->buffer, .arena = &client->arena};
    fail(client, RPC_OK, "");
    if (client->request.error != NULL) {
        fail(client, RPC_MALFORMED, client->request.error);
        return;
    }
    const char *problem = client->transact(client, &size);
    if (problem != NULL || size > client->capacity) {
        fail(client, RPC_TRANSPORT, problem != NULL ? problem : "the reply is too large");
        return;
    }
    client->reply.size = size;
    read_status(client);
}

bool rpc_end(struct rpc_client *client) {
    if (client->error.exception == RPC_OK && !parcel_read_end(&client->reply)) {
        fail(client, RPC_MALFORMED, client->reply.error);
    }
    return client->error.exception == RPC_OK;
}
