/* A byte stream to the `aster` command outside QEMU: port 1 of a virtio serial device. */
#pragma once

#include "lib/host/host.h"

/* False if QEMU has no such device. */
bool link_open(void);

/* Has a byte arrived? If not, the next one ends a host_sleep or a realm's run. */
bool link_has_input(void);

/* Both sleep until they are done. A read to NULL discards the bytes. */
void link_read(void *data, uint64_t size);
void link_write(const void *data, uint64_t size);
