/* Carries the calls of generated client stubs to a service, and waits for each. */
#include "lib/host/service.h"

#define YIELD_MS 1
#define ARENA_FACTOR 2 /* a reply's string takes at most half as much again in UTF-8 */

static void print_log(const struct service *service) {
    for (uint64_t i = 0; i < service->log_size; i++) {
        const char c = service->log[i];
        print("%c", c == '\n' || (c >= ' ' && c <= '~') ? c : '?');
    }
}

bool service_wait(struct service *service) {
    const uint64_t deadline = host_after_ms(SERVICE_TIME_LIMIT_MS);

    while (service->end == SERVICE_ALIVE && service->buffer == NULL) {
        if (host_time() >= deadline) {
            service_destroy(service, SERVICE_TIMED_OUT);
            break;
        }
        const enum service_event event = service_run(service, deadline);
        if (event == SERVICE_YIELDED) {
            host_sleep(host_after_ms(YIELD_MS));
        } else if (event == SERVICE_LOGGED) {
            print_log(service);
        }
    }
    return service->end == SERVICE_ALIVE;
}

static const char *transact(struct rpc_client *client, size_t *size) {
    static const char ended[] = "the service has ended";
    struct service *service = client->context;

    /* It may have changed its capacity since the client was made. */
    if (service->end == SERVICE_ALIVE && *size > service->capacity) {
        return "the request is larger than the service's buffer";
    }
    if (service->end != SERVICE_ALIVE || !service_send(service, client->buffer, *size) ||
        !service_wait(service)) {
        return ended;
    }
    if (service->reply_size > client->capacity) {
        return "the reply is larger than the client's buffer";
    }
    *size = service->reply_size;
    return service_receive(service, client->buffer) ? NULL : ended;
}

bool service_connect(struct rpc_client *client, struct service *service) {
    const uint64_t pages = pages_for(service->capacity);
    uint8_t *memory = (uint8_t *)pages_alloc_dirty((1 + ARENA_FACTOR) * pages, GRANULE_SIZE);

    if (memory == NULL) {
        return false;
    }
    *client = (struct rpc_client){
        .buffer = memory,
        .capacity = service->capacity,
        .arena = {memory + pages * GRANULE_SIZE, ARENA_FACTOR * pages * GRANULE_SIZE, 0},
        .transact = transact,
        .context = service,
    };
    return true;
}

void service_disconnect(struct rpc_client *client) {
    pages_free((pa_t)client->buffer, (1 + ARENA_FACTOR) * pages_for(client->capacity));
    *client = (struct rpc_client){0};
}
