/* A host that forges the used rings of a service's devices, and prints what the service says. */
#include "IProbe.h"
#include "lib/host/service.h"
#include "lib/host/virtio.h"

enum lie {
    LIE_NONE,
    LIE_ID,
    LIE_LENGTH,
    LIE_INDEX,
};

static enum lie lie;
static struct service service;
static void (*honest_write)(struct realm_device *, uint64_t, unsigned, uint64_t);

/* For each device, that of the queue set up last: the block queue, and the transmit queue. */
static struct virtq_used *used_rings[2];

static void lying_write(struct realm_device *device, uint64_t offset, unsigned bytes,
                        uint64_t value) {
    struct virtq_used **used = &used_rings[device->base == ASTER_NET_BASE];

    honest_write(device, offset, bytes, value);
    if (offset == VIRTIO_REG_QUEUE_DEVICE) {
        *used = realm_window_pointer(device->realm, value, sizeof(**used));
    } else if (offset == VIRTIO_REG_QUEUE_NOTIFY) {
        struct virtq_used_entry *entry = &(*used)->ring[((*used)->index - 1U) % VIRTQ_SIZE];

        entry->id += lie == LIE_ID ? 0x10000 : 0;
        entry->length += lie == LIE_LENGTH ? 0x10000 : 0;
        (*used)->index += lie == LIE_INDEX;
    }
}

static void report(const char *name, const char *what, const struct rpc_client *client) {
    print("%s, %s: %s\n", name, what,
          client->error.exception == RPC_OK ? "ok" : client->error.message);
}

static void try_service(const struct host_file *file, const char *name, enum lie chosen) {
    static const uint8_t frame[64];
    struct rpc_client client;
    const char *text;

    CHECK(service_launch(&service, file->data, file->size) && service_wait(&service) &&
          service_connect(&client, &service));
    lie = chosen;
    for (struct realm_device *device = service.sandbox.realm.devices; device != NULL;
         device = device->next) {
        honest_write = device->write;
        device->write = lying_write;
    }
    if (probe_client_unseal(&client, &text)) {
        print("%s, found: %s\n", name, text);
    }
    report(name, "read", &client);
    probe_client_seal(&client, name);
    report(name, "write", &client);
    probe_client_send_frame(&client, (struct sbs_bytes){frame, sizeof(frame)});
    report(name, "send", &client);
    service_disconnect(&client);
    service_destroy(&service, SERVICE_DISMISSED);
}

int host_main(void) {
    struct host_file file;

    CHECK(host_file_load(&file, "opt/aster/service"));
    const uint64_t pages = pages_available();

    try_service(&file, "before", LIE_NONE);
    try_service(&file, "id", LIE_ID);
    try_service(&file, "length", LIE_LENGTH);
    try_service(&file, "index", LIE_INDEX);
    try_service(&file, "after", LIE_NONE);
    return pages_available() == pages ? 0 : 1;
}
