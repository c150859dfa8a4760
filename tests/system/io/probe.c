/* A service that uses its devices well and badly, on request. */
#include <string.h>

#include <aster/service.h>
#include <aster/storage.h>

#include "IProbe.h"
#include "lib/sbs/io/devices.h"
#include "lib/virtio/driver.h"

sbs_status probe_seal(const char *text) {
    return sbs_io_fail(sbs_storage_put("text", text, strlen(text) + 1));
}

sbs_status probe_unseal(const char **result) {
    static char text[64];
    size_t size;

    *result = text;
    return sbs_io_fail(sbs_storage_get("text", text, sizeof(text), &size));
}

sbs_status probe_write_sector(int64_t sector, struct sbs_bytes data) {
    return sbs_io_fail(sbs_disk_write((uint64_t)sector, data.data, data.size / SECTOR_SIZE));
}

sbs_status probe_send_frame(struct sbs_bytes data) {
    return sbs_io_fail(sbs_net_send(data.data, data.size));
}

/* Takes the device over from the runtime, so it must be the last use of the disk. */
sbs_status probe_write_from(int32_t memory, int64_t sector, int32_t filler, bool *result) {
    static uint8_t private_sector[SECTOR_SIZE];
    struct virtio_block_shared *shared = sbs_window_alloc(sizeof(*shared));
    struct virtio_block block;
    struct virtq_used_entry done;

    if (shared == NULL ||
        virtio_block_open(&block, ASTER_SHARED_BIT | ASTER_BLOCK_BASE, shared) != VIRTIO_OK) {
        sbs_abort("there is no disk");
    }
    const struct virtq_buffer chain[] = {{&shared->header, sizeof(shared->header), false},
                                         {shared->data, SECTOR_SIZE, false},
                                         {&shared->status, 1, true}};

    memset(shared->data, filler, SECTOR_SIZE);
    memset(private_sector, filler, SECTOR_SIZE);
    shared->header = (struct virtio_block_header){VIRTIO_BLOCK_WRITE, 0, (uint64_t)sector};
    virtq_offer(&block.queue, 0, chain, ARRAY_SIZE(chain));
    if (memory == PROBE_PRIVATE) {
        shared->queue.descriptors[1].address = (uintptr_t)private_sector;
    }
    if (memory == PROBE_LOCKED && !sbs_lock(shared->data, SECTOR_SIZE)) {
        sbs_abort("cannot lock");
    }
    virtio_notify(&block.device, &block.queue);
    *result = virtio_wait(&block.device, &block.queue, &done) == VIRTIO_OK &&
              shared->status == VIRTIO_BLOCK_OK;
    sbs_unlock(shared->data, SECTOR_SIZE);
    sbs_window_free(shared, sizeof(*shared));
    return SBS_OK;
}
