/*
 * The device side of virtio-mmio, version 2: block and net devices for a sandbox, each in front of
 * one of the host's real devices. They reach the sandbox's window and no other memory.
 */
#pragma once

#include <aster/smccc.h>

#include "lib/virtio/spec.h"

/* A sandbox's window, which is contiguous for the host too. */
struct virtio_window {
    ipa_t base; /* with the shared bit, which a guest may set or leave out in its queues */
    uint64_t size;
    uint8_t *memory;
};

struct virtio_model;

/*
 * Puts a model in front of the real device in one of QEMU's virtio-mmio slots, or in the first free
 * one of that kind for VIRTIO_ANY_SLOT. `kind` is VIRTIO_BLOCK or VIRTIO_NET. NULL if there is
 * none.
 */
#define VIRTIO_ANY_SLOT (-1)
struct virtio_model *virtio_attach(uint32_t kind, int slot, struct virtio_window window);

/* Call it before the window's memory is used for anything else. */
void virtio_detach(struct virtio_model *model);

/*
 * The guest's access of `size` bytes at `offset` in the VIRTIO_MMIO_SIZE bytes of registers. Block
 * requests and transmissions are complete when the write that notifies them returns.
 */
uint64_t virtio_model_read(struct virtio_model *model, uint64_t offset, unsigned size);
void virtio_model_write(struct virtio_model *model, uint64_t offset, uint64_t value);

/* Delivers the frames that have arrived. Call it whenever the guest yields or waits. */
void virtio_model_poll(struct virtio_model *model);

/* The level of the device's interrupt line. Any of the three calls above can change it. */
bool virtio_model_interrupt(const struct virtio_model *model);

/* Why the device stopped serving, until the guest resets it. NULL while all is well. */
const char *virtio_model_error(const struct virtio_model *model);
