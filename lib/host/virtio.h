/* Gives a sandbox QEMU's disks and network, through device models that reach only its window. */
#pragma once

#include "lib/host/realm.h"
#include "lib/virtio/model.h"

/* The virtio-mmio slots of QEMU's virt machine, which fills them from the last one down. */
#define VIRTIO_SLOT_BASE 0x0A000000U
#define VIRTIO_SLOT_COUNT 32U
#define VIRTIO_SLOT_FIRST_INTID 48U

static inline uintptr_t virtio_slot_registers(unsigned slot) {
    return VIRTIO_SLOT_BASE + (uintptr_t)slot * VIRTIO_MMIO_SIZE;
}

/* Which of ASTER_DEVICE_BLOCK and ASTER_DEVICE_NET QEMU has, with no realm using them. */
unsigned virtio_free_devices(void);

/*
 * Gives the first free VIRTIO_BLOCK or VIRTIO_NET, in the order of QEMU's command line, to a realm
 * that has its window. It appears at ASTER_BLOCK_BASE or ASTER_NET_BASE, with its interrupt if the
 * realm has a GIC, and realm_run serves it. A request that it refuses is printed as "virtio: ...".
 * NULL if there is none.
 */
struct virtio_model *virtio_attach(struct realm *realm, uint32_t kind);

/* virtio_attach for each ASTER_DEVICE_ bit that is given. False if one fails. */
bool virtio_attach_devices(struct realm *realm, unsigned devices);

/* Takes back all of a realm's devices, if it has any. Call it just before realm_destroy. */
void virtio_detach(struct realm *realm);
