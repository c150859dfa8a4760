/*
 * Calls a service that was built with lib/sbs. The service is not trusted: whatever it does, the
 * worst outcome is that it has ended. The host uses the window only while the service waits for a
 * request, when it should hold no lock, and survives a lock that it holds even so.
 */
#pragma once

#include <aster/rpc.h>

#include "lib/host/sandbox.h"

/* The numbers are part of the reference host's link protocol. */
enum service_end {
    SERVICE_ALIVE,
    SERVICE_REFUSED,     /* it did not launch; sandbox.reason says why */
    SERVICE_CRASHED,     /* details: the gprs of RPC_HOST_CRASH */
    SERVICE_TIMED_OUT,   /* before the deadline it gave no answer */
    SERVICE_POWERED_OFF, /* by PSCI */
    SERVICE_MISBEHAVED,  /* an unknown host call or exit, or a buffer outside its window */
    SERVICE_KEPT_LOCK,   /* it handed over a buffer that was still locked */
    SERVICE_STARVED,     /* the host could not give it memory, or an RMI command failed */
    SERVICE_DISMISSED,   /* by the host, for no fault of its own */
};

enum service_event {
    SERVICE_READY,   /* it waits for a request, and reply_size bytes are its answer to the last */
    SERVICE_BUSY,    /* the deadline came first */
    SERVICE_YIELDED, /* it waits for a device */
    SERVICE_LOGGED,  /* see log and log_size */
    SERVICE_ENDED,   /* see end and details; it has been destroyed */
};

struct service {
    struct sandbox sandbox;
    uint8_t *buffer; /* in the window; NULL unless the service waits for a request */
    uint64_t capacity;
    uint64_t reply_size;
    char log[RPC_LOG_SIZE];
    uint64_t log_size;
    enum service_end end;
    uint64_t details[4];
};

/* Launches it with whichever of its devices QEMU has free. Run it until it is SERVICE_READY. */
bool service_launch(struct service *service, const void *file, uint64_t size);

/* Runs a service that is neither ready nor ended until the next event. */
enum service_event service_run(struct service *service, uint64_t deadline);

/* For a service that is ready, and a size within its capacity. False if it has ended instead. */
bool service_send(struct service *service, const void *request, uint64_t size);
bool service_receive(struct service *service, void *reply);

/* Destroys the sandbox, unless it has ended already. */
void service_destroy(struct service *service, enum service_end why);

/* For a host that does one thing at a time. Runs it until it is ready, and prints its log. */
#define SERVICE_TIME_LIMIT_MS 60000
bool service_wait(struct service *service);

/* Makes a client for generated stubs, once the service is ready. False without the memory. */
bool service_connect(struct rpc_client *client, struct service *service);
void service_disconnect(struct rpc_client *client);
