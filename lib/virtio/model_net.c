/* The net device model: passes Ethernet frames between a guest and a real device. */
#include "lib/virtio/model_queue.h"

/*
 * Frames stay in the guest's queue while the real device is busy, so a peer that stops reading
 * holds up this guest and not the host. As on a wire, one that is too long is lost without a word.
 */
void model_net_transmit(struct virtio_model *model) {
    struct model_queue *queue = &model->queues[VIRTIO_NET_TRANSMIT];
    struct model_chain chain;

    for (uint32_t i = 0; i < queue->size && model_queue_peek(model, queue, &chain); i++) {
        const uint64_t size = chain.readable.size;

        if (size < VIRTIO_NET_HEADER_SIZE) {
            virtio_model_refuse(model, "a frame lacks its header");
            return;
        }
        if (virtio_net_is_sending(model->net)) {
            return;
        }
        if (size <= VIRTIO_NET_HEADER_SIZE + ETHERNET_FRAME_SIZE) {
            model_buffers_read(&chain.readable, model->staging, size);
            virtio_net_post(model->net, model->staging + VIRTIO_NET_HEADER_SIZE,
                            size - VIRTIO_NET_HEADER_SIZE);
        }
        model_queue_finish(model, queue, &chain, 0);
    }
}

/* A frame stays with the real device until the guest has a buffer for it, so none is lost. */
void model_net_deliver(struct virtio_model *model) {
    static const uint8_t header[VIRTIO_NET_HEADER_SIZE] = {[VIRTIO_NET_HEADER_BUFFERS] = 1};
    struct model_queue *queue = &model->queues[VIRTIO_NET_RECEIVE];
    struct model_chain chain;
    size_t size;

    for (uint32_t i = 0; i < queue->size && model_queue_peek(model, queue, &chain); i++) {
        if (chain.writable.size < sizeof(header) + ETHERNET_FRAME_SIZE) {
            virtio_model_refuse(model, "a receive buffer is too small for a frame");
            return;
        }
        if (virtio_net_receive(model->net, model->staging, &size) != VIRTIO_OK) {
            return;
        }
        model_buffers_write(&chain.writable, header, sizeof(header));
        model_buffers_write(&chain.writable, model->staging, size);
        model_queue_finish(model, queue, &chain, (uint32_t)(sizeof(header) + size));
    }
}
