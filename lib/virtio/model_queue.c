/* The device's side of a split ring. Every address that a guest gives passes through translate. */
#include "lib/virtio/model_queue.h"

#include <string.h>

#include "lib/check/check.h"

static void *translate(struct virtio_model *model, ipa_t address, uint64_t size) {
    const struct virtio_window *window = &model->window;

    if (!check_range(address, size, window->base, window->base + window->size)) {
        virtio_model_refuse(model, "a queue names memory outside the window");
        return NULL;
    }
    return window->memory + (address - window->base);
}

void model_queue_start(struct virtio_model *model, struct model_queue *queue) {
    const uint64_t size = queue->size;

    if (size == 0 || size > VIRTIO_MODEL_QUEUE_SIZE || (size & (size - 1)) != 0) {
        virtio_model_refuse(model, "a queue's size is not a power of two within the limit");
        return;
    }
    if (!is_aligned(queue->descriptors_at, 16) || !is_aligned(queue->avail_at, 2) ||
        !is_aligned(queue->used_at, 4)) {
        virtio_model_refuse(model, "a ring is misaligned");
        return;
    }
    queue->descriptors = translate(model, queue->descriptors_at, size * sizeof(struct virtq_desc));
    queue->avail =
        translate(model, queue->avail_at, sizeof(struct virtq_avail) + size * sizeof(uint16_t));
    queue->used = translate(model, queue->used_at,
                            sizeof(struct virtq_used) + size * sizeof(struct virtq_used_entry));
    queue->next = 0;
    queue->ready = model->error == NULL;
}

static bool add_buffer(struct virtio_model *model, struct model_chain *chain,
                       const struct virtq_desc *descriptor) {
    const bool writable = (descriptor->flags & VIRTQ_DESC_WRITE) != 0;
    struct model_buffers *buffers = writable ? &chain->writable : &chain->readable;

    if ((descriptor->flags & VIRTQ_DESC_INDIRECT) != 0) {
        return virtio_model_refuse(model, "a descriptor is indirect");
    }
    if (descriptor->length == 0) {
        return virtio_model_refuse(model, "a buffer is empty");
    }
    if (!writable && chain->writable.count > 0) {
        return virtio_model_refuse(model, "a readable buffer follows a writable one");
    }
    uint8_t *memory = translate(model, descriptor->address, descriptor->length);
    if (memory == NULL) {
        return false;
    }
    buffers->parts[buffers->count].memory = memory;
    buffers->parts[buffers->count].size = descriptor->length;
    buffers->count++;
    buffers->size += descriptor->length;
    return buffers->size <= UINT32_MAX || virtio_model_refuse(model, "a chain is too long");
}

static void clear_buffers(struct model_buffers *buffers) {
    buffers->first = 0;
    buffers->count = 0;
    buffers->size = 0;
}

static bool copy_chain(struct virtio_model *model, const struct model_queue *queue,
                       struct model_chain *chain) {
    uint16_t index = chain->head;

    clear_buffers(&chain->readable);
    clear_buffers(&chain->writable);
    for (uint32_t links = 0; links < queue->size; links++) {
        if (index >= queue->size) {
            return virtio_model_refuse(model, "a descriptor's index is past the table");
        }
        const volatile struct virtq_desc *shared = &queue->descriptors[index];
        const struct virtq_desc descriptor = {shared->address, shared->length, shared->flags,
                                              shared->next};

        if (!add_buffer(model, chain, &descriptor)) {
            return false;
        }
        if ((descriptor.flags & VIRTQ_DESC_NEXT) == 0) {
            return true;
        }
        index = descriptor.next;
    }
    return virtio_model_refuse(model, "a chain of descriptors loops");
}

bool model_queue_peek(struct virtio_model *model, struct model_queue *queue,
                      struct model_chain *chain) {
    if (model->error != NULL || !queue->ready || (model->status & VIRTIO_STATUS_DRIVER_OK) == 0) {
        return false;
    }
    const uint16_t waiting = (uint16_t)(queue->avail->index - queue->next);

    if (waiting == 0) {
        return false;
    }
    if (waiting > queue->size) {
        return virtio_model_refuse(model, "the available index is past the ring");
    }
    virtio_barrier();
    chain->head = queue->avail->ring[queue->next % queue->size];
    return copy_chain(model, queue, chain);
}

void model_queue_finish(struct virtio_model *model, struct model_queue *queue,
                        const struct model_chain *chain, uint32_t written) {
    queue->used->ring[queue->next % queue->size].id = chain->head;
    queue->used->ring[queue->next % queue->size].length = written;
    queue->next++;
    virtio_barrier();
    queue->used->index = queue->next;
    virtio_barrier();
    if ((queue->avail->flags & VIRTQ_AVAIL_NO_INTERRUPT) == 0) {
        model->interrupts |= VIRTIO_INTERRUPT_USED;
    }
}

/* Takes up to `limit` bytes that are contiguous, and sets *size to how many. */
static uint8_t *take(struct model_buffers *buffers, size_t limit, size_t *size) {
    uint8_t *memory = buffers->parts[buffers->first].memory;

    *size = min_u64(limit, buffers->parts[buffers->first].size);
    buffers->size -= *size;
    buffers->parts[buffers->first].memory += *size;
    buffers->parts[buffers->first].size -= (uint32_t)*size;
    if (buffers->parts[buffers->first].size == 0) {
        buffers->first++;
    }
    return memory;
}

void model_buffers_read(struct model_buffers *buffers, void *to, size_t size) {
    for (size_t done = 0, part = 0; done < size; done += part) {
        const uint8_t *from = take(buffers, size - done, &part);

        memcpy((uint8_t *)to + done, from, part);
    }
    virtio_barrier(); /* from here on, only the copy is read */
}

void model_buffers_write(struct model_buffers *buffers, const void *from, size_t size) {
    for (size_t done = 0, part = 0; done < size; done += part) {
        uint8_t *to = take(buffers, size - done, &part);

        if (from == NULL) {
            memset(to, 0, part);
        } else {
            memcpy(to, (const uint8_t *)from + done, part);
        }
    }
}
