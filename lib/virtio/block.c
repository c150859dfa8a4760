/* The block driver: one request at a time, copied through a buffer that the device can see. */
#include <string.h>

#include "lib/check/check.h"
#include "lib/virtio/driver.h"

#define STATUS_UNSET 0xFF

enum virtio_result virtio_block_open(struct virtio_block *block, uintptr_t registers,
                                     struct virtio_block_shared *shared) {
    struct virtio_device *device = &block->device;
    uint64_t chunk = VIRTIO_BLOCK_CHUNK;

    *block = (struct virtio_block){.shared = shared};
    virtio_negotiate(device, registers, VIRTIO_BLOCK,
                     VIRTIO_BLOCK_F_FLUSH | VIRTIO_BLOCK_F_SIZE_MAX | VIRTIO_BLOCK_F_READ_ONLY);
    if (virtio_add_queue(device, &block->queue, 0, &shared->queue) != VIRTIO_OK) {
        return device->fault;
    }
    if ((device->features & VIRTIO_BLOCK_F_SIZE_MAX) != 0) {
        chunk =
            min_u64(chunk, virtio_config(device, offsetof(struct virtio_block_config, size_max)));
    }
    const uint64_t low = virtio_config(device, 0);
    const uint64_t sectors = low | (uint64_t)virtio_config(device, sizeof(uint32_t)) << 32;

    if (chunk < SECTOR_SIZE || sectors > UINT64_MAX / SECTOR_SIZE) {
        return virtio_stop(device, VIRTIO_HOSTILE);
    }
    block->sectors = sectors;
    block->chunk_sectors = chunk / SECTOR_SIZE;
    virtio_start(device);
    return VIRTIO_OK;
}

/* Carries out one request on the first `count` sectors of the shared buffer. */
static enum virtio_result request(struct virtio_block *block, enum virtio_block_type type,
                                  uint64_t sector, size_t count) {
    struct virtio_block_shared *shared = block->shared;
    volatile uint8_t *shared_status = &shared->status;
    const uint32_t size = (uint32_t)(count * SECTOR_SIZE);
    const bool reading = type == VIRTIO_BLOCK_READ;
    struct virtq_buffer chain[3] = {{&shared->header, sizeof(shared->header), false}};
    size_t links = 1;
    struct virtq_used_entry done;

    if (size > 0) {
        chain[links++] = (struct virtq_buffer){shared->data, size, reading};
    }
    chain[links++] = (struct virtq_buffer){&shared->status, 1, true};
    shared->header = (struct virtio_block_header){.type = type, .sector = sector};
    *shared_status = STATUS_UNSET;
    virtq_offer(&block->queue, 0, chain, links);
    virtio_notify(&block->device, &block->queue);

    if (virtio_wait(&block->device, &block->queue, &done) != VIRTIO_OK) {
        return block->device.fault;
    }
    const uint8_t status = *shared_status;
    if (status == VIRTIO_BLOCK_IO_ERROR || status == VIRTIO_BLOCK_UNSUPPORTED) {
        return VIRTIO_FAILED;
    }
    if (status != VIRTIO_BLOCK_OK || (reading && done.length != size + 1)) {
        return virtio_stop(&block->device, VIRTIO_HOSTILE);
    }
    return VIRTIO_OK;
}

static enum virtio_result check_request(const struct virtio_block *block, uint64_t sector,
                                        size_t count) {
    if (block->device.fault != VIRTIO_OK) {
        return block->device.fault;
    }
    return check_range(sector, count, 0, block->sectors) ? VIRTIO_OK : VIRTIO_INVALID;
}

enum virtio_result virtio_block_read(struct virtio_block *block, uint64_t sector, void *data,
                                     size_t count) {
    enum virtio_result result = check_request(block, sector, count);

    for (size_t done = 0; result == VIRTIO_OK && done < count; done += block->chunk_sectors) {
        const size_t part = min_u64(count - done, block->chunk_sectors);

        result = request(block, VIRTIO_BLOCK_READ, sector + done, part);
        if (result == VIRTIO_OK) {
            memcpy((uint8_t *)data + done * SECTOR_SIZE, block->shared->data, part * SECTOR_SIZE);
            virtio_barrier(); /* from here on, only the copy is read */
        }
    }
    return result;
}

enum virtio_result virtio_block_write(struct virtio_block *block, uint64_t sector, const void *data,
                                      size_t count) {
    enum virtio_result result = check_request(block, sector, count);

    for (size_t done = 0; result == VIRTIO_OK && done < count; done += block->chunk_sectors) {
        const size_t part = min_u64(count - done, block->chunk_sectors);

        memcpy(block->shared->data, (const uint8_t *)data + done * SECTOR_SIZE, part * SECTOR_SIZE);
        result = request(block, VIRTIO_BLOCK_WRITE, sector + done, part);
    }
    return result;
}

enum virtio_result virtio_block_flush(struct virtio_block *block) {
    /* A device without the feature has no cache. */
    if (block->device.fault != VIRTIO_OK || (block->device.features & VIRTIO_BLOCK_F_FLUSH) == 0) {
        return block->device.fault;
    }
    return request(block, VIRTIO_BLOCK_FLUSH, 0, 0);
}
