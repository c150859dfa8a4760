/* Answers one request. It is read under exclusive access, and the method sees only copies. */
#include <aster/rpc.h>

#include <string.h>

/* What the running method gave to sbs_fail. The text is copied, since it may be on the stack. */
static struct {
    bool given;
    int32_t code;
    char message[RPC_MESSAGE_SIZE];
} failure;

sbs_status sbs_fail(int32_t code, const char *message) {
    memset(&failure, 0, sizeof(failure));
    failure.given = true;
    failure.code = code;
    if (message != NULL) {
        memcpy(failure.message, message, parcel_utf8_prefix(message, RPC_MESSAGE_SIZE - 1));
    }
    return code != SBS_OK ? code : -1;
}

static void refuse(struct rpc_call *call, enum rpc_exception exception, const char *message) {
    call->error = (struct rpc_error){.exception = exception, .message = message};
}

static void set_locked(struct rpc_call *call, bool locked) {
    if (call->locked != locked && call->request.size > 0) {
        call->server->set_exclusive(call->server, call->request.size, locked);
    }
    call->locked = locked;
}

bool rpc_accept(struct rpc_call *call) {
    set_locked(call, false);
    if (!parcel_read_end(&call->request)) {
        refuse(call, RPC_MALFORMED, call->request.error);
        return false;
    }
    return true;
}

bool rpc_succeeded(struct rpc_call *call, sbs_status status) {
    if (status != SBS_OK) {
        refuse(call, RPC_SERVICE_ERROR, failure.message);
        call->error.code = failure.given ? failure.code : status;
        return false;
    }
    parcel_write_int(&call->reply, RPC_OK);
    return true;
}

static void dispatch(struct rpc_call *call) {
    const struct rpc_interface *interface = call->server->interface;
    const int32_t version = parcel_read_int(&call->request);

    if (call->request.error == NULL && version != RPC_VERSION) {
        refuse(call, RPC_UNSUPPORTED, "the request is of another RPC version");
        return;
    }
    const int32_t code = parcel_read_int(&call->request);
    const char *descriptor = parcel_read_string(&call->request);
    if (call->request.error != NULL) {
        refuse(call, RPC_MALFORMED, call->request.error);
        return;
    }
    if (strcmp(descriptor, interface->descriptor) != 0) {
        refuse(call, RPC_WRONG_INTERFACE, "the request is for another interface");
        return;
    }
    for (size_t i = 0; i < interface->method_count; i++) {
        if (interface->methods[i].code == code) {
            interface->methods[i].serve(call);
            return;
        }
    }
    refuse(call, RPC_UNSUPPORTED, "the interface has no such method");
}

static void write_error(struct parcel_writer *reply, const struct rpc_error *error) {
    reply->size = 0;
    reply->error = NULL;
    parcel_write_int(reply, error->exception);
    parcel_write_string(reply, error->message);
    parcel_write_int(reply, 0); /* the size of a stack trace */
    if (error->exception == RPC_SERVICE_ERROR) {
        parcel_write_int(reply, error->code);
    }
}

size_t rpc_serve(const struct rpc_server *server, uint64_t size) {
    struct rpc_call call = {
        .server = server,
        .request = {.data = server->buffer, .size = size, .arena = server->arena},
        .reply = {.data = server->buffer, .capacity = server->capacity},
    };

    memset(&failure, 0, sizeof(failure));
    if (size > server->capacity) {
        refuse(&call, RPC_MALFORMED, "the request is larger than the buffer");
    } else {
        set_locked(&call, true);
        dispatch(&call);
        set_locked(&call, false);
    }
    if (call.reply.error != NULL) {
        refuse(&call, RPC_BAD_RESULT, call.reply.error);
    }
    if (call.error.exception != RPC_OK) {
        write_error(&call.reply, &call.error);
    }
    parcel_arena_reset(server->arena);
    return call.reply.size;
}
