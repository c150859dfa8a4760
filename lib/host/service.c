/* The host's side of the host calls in <aster/rpc.h>. */
#include "lib/host/service.h"

#include <string.h>

#include "lib/host/virtio.h"

bool service_launch(struct service *service, const void *file, uint64_t size) {
    const unsigned available = virtio_free_devices();
    struct sandbox *sandbox = &service->sandbox;

    memset(service, 0, sizeof(*service));
    if (!sandbox_launch(sandbox, file, size, available)) {
        service->end = SERVICE_REFUSED;
        return false;
    }
    if (!virtio_attach_devices(&sandbox->realm, sandbox->service.manifest.devices & available)) {
        service_destroy(service, SERVICE_REFUSED);
        return sandbox_fail(sandbox, "the host could not start its own virtio device");
    }
    return true;
}

void service_destroy(struct service *service, enum service_end why) {
    if (service->end == SERVICE_ALIVE) {
        virtio_detach(&service->sandbox.realm);
        realm_destroy(&service->sandbox.realm);
        service->buffer = NULL;
        service->end = why;
    }
}

static enum service_event end(struct service *service, enum service_end why) {
    service_destroy(service, why);
    return SERVICE_ENDED;
}

static enum service_event become_ready(struct service *service, const uint64_t *gprs) {
    const struct realm *realm = &service->sandbox.realm;
    const uint64_t version = gprs[0], offset = gprs[1], capacity = gprs[2], reply_size = gprs[3];

    if (version != RPC_VERSION || !check_range(offset, capacity, 0, realm->window_size) ||
        reply_size > capacity) {
        return end(service, SERVICE_MISBEHAVED);
    }
    service->buffer = realm->window + offset;
    service->capacity = capacity;
    service->reply_size = reply_size;
    return SERVICE_READY;
}

static enum service_event host_call(struct service *service, const struct rmi_rec_exit *exit) {
    switch (exit->imm) {
    case RPC_HOST_READY:
        return become_ready(service, exit->gprs);
    case RPC_HOST_YIELD:
        return SERVICE_YIELDED;
    case RPC_HOST_LOG:
        service->log_size = min_u64(exit->gprs[0], sizeof(service->log));
        memcpy(service->log, &exit->gprs[1], service->log_size);
        return SERVICE_LOGGED;
    case RPC_HOST_CRASH:
        memcpy(service->details, exit->gprs, sizeof(service->details));
        return end(service, SERVICE_CRASHED);
    default:
        return end(service, SERVICE_MISBEHAVED);
    }
}

enum service_event service_run(struct service *service, uint64_t deadline) {
    struct rec *rec = &service->sandbox.realm.recs[0];

    CHECK(service->end == SERVICE_ALIVE && service->buffer == NULL);
    switch (realm_run(rec, deadline)) {
    case REALM_HOST_CALL:
        return host_call(service, &rec->run->exit);
    case REALM_IDLE:
        return SERVICE_YIELDED;
    case REALM_TIMEOUT:
        return SERVICE_BUSY;
    case REALM_OFF:
        return end(service, SERVICE_POWERED_OFF);
    case REALM_ERROR:
        return end(service, SERVICE_STARVED);
    default:
        return end(service, SERVICE_MISBEHAVED);
    }
}

struct transfer {
    void *to;
    const void *from;
};

static uint64_t transfer(uint64_t pointer, uint64_t size) {
    const struct transfer *ends = (const struct transfer *)pointer;

    memcpy(ends->to, ends->from, size);
    return 0;
}

/* No RMI command tells which pages are locked, so the copy has to be able to fault. */
static bool copy(struct service *service, struct transfer ends, uint64_t size) {
    CHECK(service->buffer != NULL && size <= service->capacity);
    if (probe_call(transfer, (uintptr_t)&ends, size).esr != 0) {
        service_destroy(service, SERVICE_KEPT_LOCK);
    }
    return service->end == SERVICE_ALIVE;
}

bool service_send(struct service *service, const void *request, uint64_t size) {
    if (!copy(service, (struct transfer){service->buffer, request}, size)) {
        return false;
    }
    service->sandbox.realm.recs[0].run->enter.gprs[0] = size;
    service->buffer = NULL;
    return true;
}

bool service_receive(struct service *service, void *reply) {
    return copy(service, (struct transfer){reply, service->buffer}, service->reply_size);
}
