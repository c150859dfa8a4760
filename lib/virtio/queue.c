/*
 * The driver's side of a split ring. The device can rewrite all of the shared part at any time, so
 * nothing is read back from it but the used ring, and that is checked against the private part.
 */
#include <string.h>

#include "lib/virtio/driver.h"

void virtq_init(struct virtq *queue, uint16_t number, struct virtq_shared *shared) {
    memset(shared, 0, sizeof(*shared));
    shared->avail.flags = VIRTQ_AVAIL_NO_INTERRUPT;
    *queue = (struct virtq){.shared = shared, .number = number};
}

void virtq_offer(struct virtq *queue, uint16_t head, const struct virtq_buffer *buffers,
                 size_t count) {
    uint32_t writable = 0;

    for (size_t i = 0; i < count; i++) {
        volatile struct virtq_desc *descriptor = &queue->shared->descriptors[head + i];
        const bool last = i + 1 == count;

        descriptor->address = virtio_address(buffers[i].shared);
        descriptor->length = buffers[i].size;
        descriptor->flags =
            (last ? 0 : VIRTQ_DESC_NEXT) | (buffers[i].device_writes ? VIRTQ_DESC_WRITE : 0);
        descriptor->next = last ? 0 : (uint16_t)(head + i + 1);
        writable += buffers[i].device_writes ? buffers[i].size : 0;
    }
    queue->chains[head].pending = true;
    queue->chains[head].writable = writable;

    queue->shared->avail.ring[queue->offered % VIRTQ_SIZE] = head;
    queue->offered++;
    virtio_barrier();
    queue->shared->avail.index = queue->offered;
}

enum virtio_result virtq_take(struct virtq *queue, struct virtq_used_entry *entry) {
    const uint16_t finished = (uint16_t)(queue->shared->used.index - queue->taken);
    const uint16_t pending = (uint16_t)(queue->offered - queue->taken);

    if (finished == 0) {
        return VIRTIO_EMPTY;
    }
    virtio_barrier();
    const uint32_t head = queue->shared->used.ring[queue->taken % VIRTQ_SIZE].id;
    const uint32_t length = queue->shared->used.ring[queue->taken % VIRTQ_SIZE].length;

    if (finished > pending || head >= VIRTQ_SIZE || !queue->chains[head].pending ||
        length > queue->chains[head].writable) {
        return VIRTIO_HOSTILE;
    }
    queue->chains[head].pending = false;
    queue->taken++;
    *entry = (struct virtq_used_entry){.id = head, .length = length};
    return VIRTIO_OK;
}
