/* A service's disk and network device: all that storage and the channel know of virtio. */
#pragma once

#include <aster/io.h>

#include "lib/virtio/spec.h"

enum sbs_io sbs_disk_sectors(uint64_t *sectors);
enum sbs_io sbs_disk_read(uint64_t sector, void *data, size_t count);
enum sbs_io sbs_disk_write(uint64_t sector, const void *data, size_t count);
enum sbs_io sbs_disk_flush(void);

enum sbs_io sbs_net_address(uint8_t address[ETHERNET_ADDRESS_SIZE]);
enum sbs_io sbs_net_send(const void *frame, size_t size);

/* Does not wait: *size is 0 if no frame has arrived. */
enum sbs_io sbs_net_receive(uint8_t frame[ETHERNET_FRAME_SIZE], size_t *size);
