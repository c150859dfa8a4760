/* The block device model: passes a guest's requests on to a real disk. */
#include "lib/check/check.h"
#include "lib/virtio/model_queue.h"

static bool transfer(struct virtio_model *model, struct model_buffers *data, uint64_t size,
                     uint64_t sector, bool to_disk) {
    if (size % SECTOR_SIZE != 0 ||
        !check_range(sector, size / SECTOR_SIZE, 0, model->block->sectors)) {
        return false;
    }
    for (uint64_t done = 0; done < size; done += sizeof(model->staging)) {
        const size_t part = min_u64(size - done, sizeof(model->staging));
        const uint64_t at = sector + done / SECTOR_SIZE;

        if (to_disk) {
            model_buffers_read(data, model->staging, part);
            if (virtio_block_write(model->block, at, model->staging, part / SECTOR_SIZE) !=
                VIRTIO_OK) {
                return false;
            }
        } else {
            if (virtio_block_read(model->block, at, model->staging, part / SECTOR_SIZE) !=
                VIRTIO_OK) {
                return false;
            }
            model_buffers_write(data, model->staging, part);
        }
    }
    return true;
}

static uint8_t carry_out(struct virtio_model *model, struct model_chain *chain) {
    const bool write_through = (model->driver_features & VIRTIO_BLOCK_F_FLUSH) == 0;
    struct virtio_block_header header;
    bool done;

    model_buffers_read(&chain->readable, &header, sizeof(header));
    switch (header.type) {
    case VIRTIO_BLOCK_READ:
        done = transfer(model, &chain->writable, chain->writable.size - 1, header.sector, false);
        break;
    case VIRTIO_BLOCK_WRITE:
        done = transfer(model, &chain->readable, chain->readable.size, header.sector, true) &&
               (!write_through || virtio_block_flush(model->block) == VIRTIO_OK);
        break;
    case VIRTIO_BLOCK_FLUSH:
        done = virtio_block_flush(model->block) == VIRTIO_OK;
        break;
    default:
        return VIRTIO_BLOCK_UNSUPPORTED;
    }
    return done ? VIRTIO_BLOCK_OK : VIRTIO_BLOCK_IO_ERROR;
}

/* One ring's worth at most: a guest that offers more from another CPU also notifies again. */
void model_block_serve(struct virtio_model *model) {
    struct model_queue *queue = &model->queues[0];
    struct model_chain chain;

    for (uint32_t i = 0; i < queue->size && model_queue_peek(model, queue, &chain); i++) {
        const uint32_t written = (uint32_t)chain.writable.size;

        if (chain.readable.size < sizeof(struct virtio_block_header) || written == 0) {
            virtio_model_refuse(model, "a block request lacks its header or its status");
            return;
        }
        const uint8_t status = carry_out(model, &chain);

        model_buffers_write(&chain.writable, NULL, chain.writable.size - 1);
        model_buffers_write(&chain.writable, &status, 1);
        model_queue_finish(model, queue, &chain, written);
    }
}
