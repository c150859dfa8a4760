/*
 * The device side of virtio-mmio, version 2: block and net devices for a sandbox, each in front of
 * one of the host's real devices. They distrust the guest, and reach its window and nothing else.
 */
#pragma once

#include <aster/smccc.h>

#include "lib/virtio/driver.h"

#define VIRTIO_MODEL_QUEUE_SIZE 64U
#define VIRTIO_MODEL_QUEUES 2U

/* A sandbox's window, which is contiguous for the host too. */
struct virtio_window {
    ipa_t base; /* with the shared bit: an address without it is private memory */
    uint64_t size;
    uint8_t *memory;
};

struct model_queue {
    uint32_t size;
    ipa_t descriptors_at, avail_at, used_at;

    /* Set when the driver makes the queue ready; the fields above are then fixed. */
    bool ready;
    const volatile struct virtq_desc *descriptors;
    const volatile struct virtq_avail *avail;
    volatile struct virtq_used *used;
    uint16_t next; /* in both rings, since chains are finished in order */
};

struct virtio_model {
    uint32_t kind;
    struct virtio_window window;
    struct virtio_block *block; /* the real device: one of these two */
    struct virtio_net *net;

    uint32_t status;
    uint32_t interrupts;
    uint32_t device_features_half, driver_features_half, selected_queue;
    uint64_t driver_features;
    struct model_queue queues[VIRTIO_MODEL_QUEUES];

    const char *error; /* why it stopped serving, until the guest resets it; or NULL */
    uint8_t staging[VIRTIO_BLOCK_CHUNK];
};

void virtio_model_block(struct virtio_model *model, struct virtio_window window,
                        struct virtio_block *real);
void virtio_model_net(struct virtio_model *model, struct virtio_window window,
                      struct virtio_net *real);

/*
 * The guest's access at `offset` in the VIRTIO_MMIO_SIZE bytes of registers. Block requests are
 * complete when the write that notifies them returns.
 */
uint64_t virtio_model_read(const struct virtio_model *model, uint64_t offset, unsigned size);
void virtio_model_write(struct virtio_model *model, uint64_t offset, uint64_t value);

/* Moves the frames that are waiting, in both directions. */
void virtio_model_poll(struct virtio_model *model);

/* Stops serving, and tells the guest that the device needs a reset. Returns false. */
bool virtio_model_refuse(struct virtio_model *model, const char *why);

/* The level of the device's interrupt line. */
static inline bool virtio_model_interrupt(const struct virtio_model *model) {
    return model->interrupts != 0;
}
