/* The device's side of a split ring, and the two kinds of device that are built on it. */
#pragma once

#include "lib/virtio/model.h"

/* Buffers in the window, taken as one run of bytes that is used up from the front. */
struct model_buffers {
    struct {
        uint8_t *memory;
        uint32_t size;
    } parts[VIRTIO_MODEL_QUEUE_SIZE];
    size_t first, count;
    uint64_t size;
};

/* A private copy of a descriptor chain, all of which has been checked. */
struct model_chain {
    uint16_t head;
    struct model_buffers readable, writable;
};

void model_queue_start(struct virtio_model *model, struct model_queue *queue);

/* Copies the next chain. False if there is none, or if it was refused. */
bool model_queue_peek(struct virtio_model *model, struct model_queue *queue,
                      struct model_chain *chain);
void model_queue_finish(struct virtio_model *model, struct model_queue *queue,
                        const struct model_chain *chain, uint32_t written);

/* `size` is no more than buffers->size. Writing NULL writes zeros. */
void model_buffers_read(struct model_buffers *buffers, void *to, size_t size);
void model_buffers_write(struct model_buffers *buffers, const void *from, size_t size);

#define MODEL_SEGMENT_SIZE 8192U
#define MODEL_SEGMENTS 32U

void model_block_serve(struct virtio_model *model);
void model_net_transmit(struct virtio_model *model);
void model_net_deliver(struct virtio_model *model);
