/*
 * Calls in the manner of Android's Binder: what generated stubs are made of, and the host calls
 * that carry their messages. docs/services.md has the wire format.
 */
#pragma once

#include <aster/parcel.h>

#define RPC_VERSION 1
#define RPC_MESSAGE_SIZE 256 /* of an error's text in UTF-8, with its terminator */

/* The first word of a reply. The numbers are those of Binder's Status. */
enum rpc_exception {
    RPC_OK = 0,
    RPC_WRONG_INTERFACE = -1,
    RPC_MALFORMED = -2,
    RPC_BAD_RESULT = -5,  /* the method's result cannot be sent */
    RPC_UNSUPPORTED = -7, /* no such method, or another RPC_VERSION */
    RPC_SERVICE_ERROR = -8,
    RPC_TRANSPORT = -129, /* never sent: the caller found that the call did not get through */
};

struct rpc_error {
    enum rpc_exception exception;
    int32_t code; /* the service's own, with RPC_SERVICE_ERROR */
    const char *message;
};

/* The imm of each RSI_HOST_CALL that a service makes. */
enum rpc_host_call {
    /*
     * The service waits for a request, and holds no lock. gprs: RPC_VERSION, the buffer's offset
     * in the window, its capacity, and the size of the reply in it, which is 0 the first time.
     * The host puts a request there and returns its size in gprs[0].
     */
    RPC_HOST_READY = 0x5B00,
    RPC_HOST_YIELD,
    RPC_HOST_LOG,   /* gprs[0] bytes of text, from gprs[1] on */
    RPC_HOST_CRASH, /* gprs: an enum rpc_crash, then ESR, FAR and ELR if it is RPC_CRASH_FAULT */
};

#define RPC_LOG_SIZE 240

enum rpc_crash {
    RPC_CRASH_UNDISCLOSED, /* all that a sandbox without the debug flag says */
    RPC_CRASH_FAULT,
    RPC_CRASH_ABORT, /* the last line of the log says why */
};

/* The service's side. */

struct rpc_server {
    const struct rpc_interface *interface;
    uint8_t *buffer; /* shared with the caller; holds the request, then the reply */
    size_t capacity; /* at least RPC_MIN_CAPACITY */
    struct parcel_arena *arena;
    /* Takes or gives up exclusive access to the first `size` bytes of the buffer. Cannot fail. */
    void (*set_exclusive)(const struct rpc_server *server, size_t size, bool exclusive);
};

#define RPC_MIN_CAPACITY 1024 /* holds any error */

struct rpc_call {
    const struct rpc_server *server;
    struct parcel_reader request;
    struct parcel_writer reply;
    struct rpc_error error;
    bool locked;
};

struct rpc_method {
    int32_t code;
    /* Reads the arguments; then rpc_accept, the author's function, rpc_succeeded, the result. */
    void (*serve)(struct rpc_call *call);
};

struct rpc_interface {
    const char *descriptor;
    const struct rpc_method *methods;
    size_t method_count;
};

/* The interface of this service. The generated stub defines it. */
extern const struct rpc_interface rpc_service_interface;

/* Answers the request of `size` bytes in the buffer, and returns the size of the reply. */
size_t rpc_serve(const struct rpc_server *server, uint64_t size);

/* Ends the reading, and exclusive access with it. May the method run? */
bool rpc_accept(struct rpc_call *call);

/* Takes what the method returned. Is its result to be written? */
bool rpc_succeeded(struct rpc_call *call, sbs_status status);

/* The caller's side. Strings and arrays that a call returns last until the next call ends. */

struct rpc_client {
    uint8_t *buffer; /* the caller's own */
    size_t capacity;
    struct parcel_arena arena;
    /* Sends `*size` bytes of the buffer, and puts the reply there. Returns NULL, or why not. */
    const char *(*transact)(struct rpc_client *client, size_t *size);
    void *context;

    struct parcel_writer request;
    struct parcel_reader reply;
    struct rpc_error error; /* of the last call */
};

/* A stub calls these in order, writing arguments after the first and reading after the second. */
void rpc_begin(struct rpc_client *client, const char *descriptor, int32_t code);
void rpc_transact(struct rpc_client *client);
bool rpc_end(struct rpc_client *client);
