/* Gives a sandbox QEMU's disks and network, through device models that reach only its window. */
#pragma once

#include "lib/host/realm.h"
#include "lib/virtio/model.h"

/* Does QEMU have a device of this kind, VIRTIO_BLOCK or VIRTIO_NET, that no realm is using? */
bool virtio_available(uint32_t kind);

/*
 * Gives the first such device, in the order of QEMU's command line, to a realm that has its window.
 * It appears at ASTER_BLOCK_BASE or ASTER_NET_BASE, with its interrupt if the realm has a GIC, and
 * realm_run serves it. A request that it refuses is printed as "virtio: ...". NULL if there is
 * none.
 */
struct virtio_model *virtio_attach(struct realm *realm, uint32_t kind);

/* Takes back all of a realm's devices, if it has any. Call it just before realm_destroy. */
void virtio_detach(struct realm *realm);
