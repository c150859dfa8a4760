/* Runs the virtio drivers in a sandbox, with all that a device sees allocated in the window. */
#include "lib/sbs/io/devices.h"

#include <string.h>

#include "lib/sbs/runtime.h"
#include "lib/virtio/driver.h"
#include "platform/qemu/mmio.h"

static struct virtio_block block;
static struct virtio_net net;

uint32_t virtio_register_read(uintptr_t address) {
    return mmio_read32(address);
}

void virtio_register_write(uintptr_t address, uint32_t value) {
    mmio_write32(address, value);
}

uint64_t virtio_address(const volatile void *shared) {
    return sbs_window_ipa((const void *)shared);
}

uint64_t virtio_milliseconds(void) {
    return sbs_milliseconds();
}

void virtio_pause(void) {
    sbs_yield();
}

static enum sbs_io convert(enum virtio_result result) {
    static const enum sbs_io results[] = {
        [VIRTIO_OK] = SBS_IO_OK,
        [VIRTIO_EMPTY] = SBS_IO_OK,
        [VIRTIO_INVALID] = SBS_IO_INVALID,
        [VIRTIO_ABSENT] = SBS_IO_NO_DEVICE,
        [VIRTIO_FAILED] = SBS_IO_DEVICE_FAILED,
        [VIRTIO_HOSTILE] = SBS_IO_DEVICE_HOSTILE,
        [VIRTIO_TIMEOUT] = SBS_IO_TIMEOUT,
    };

    return results[result];
}

/* A device's share of the window. Without the manifest's leave, its registers would fault. */
static enum sbs_io claim(unsigned device, size_t size, void **shared) {
    if ((sbs_manifest()->devices & device) == 0) {
        return SBS_IO_NO_DEVICE;
    }
    *shared = sbs_window_alloc(size);
    return *shared == NULL ? SBS_IO_NO_WINDOW : SBS_IO_OK;
}

/* Each device is started once, at its first use. A device that fails stays failed. */
static enum sbs_io start_block(void) {
    void *shared;

    if (block.shared != NULL) {
        return convert(block.device.fault);
    }
    SBS_IO_TRY(claim(ASTER_DEVICE_BLOCK, sizeof(*block.shared), &shared));
    return convert(virtio_block_open(&block, ASTER_SHARED_BIT | ASTER_BLOCK_BASE, shared));
}

static enum sbs_io start_net(void) {
    void *shared;

    if (net.shared != NULL) {
        return convert(net.device.fault);
    }
    SBS_IO_TRY(claim(ASTER_DEVICE_NET, sizeof(*net.shared), &shared));
    return convert(virtio_net_open(&net, ASTER_SHARED_BIT | ASTER_NET_BASE, shared));
}

enum sbs_io sbs_disk_sectors(uint64_t *sectors) {
    SBS_IO_TRY(start_block());
    *sectors = block.sectors;
    return SBS_IO_OK;
}

enum sbs_io sbs_disk_read(uint64_t sector, void *data, size_t count) {
    SBS_IO_TRY(start_block());
    return convert(virtio_block_read(&block, sector, data, count));
}

enum sbs_io sbs_disk_write(uint64_t sector, const void *data, size_t count) {
    SBS_IO_TRY(start_block());
    return convert(virtio_block_write(&block, sector, data, count));
}

enum sbs_io sbs_disk_flush(void) {
    SBS_IO_TRY(start_block());
    return convert(virtio_block_flush(&block));
}

enum sbs_io sbs_net_address(uint8_t address[ETHERNET_ADDRESS_SIZE]) {
    SBS_IO_TRY(start_net());
    memcpy(address, net.address, ETHERNET_ADDRESS_SIZE);
    return SBS_IO_OK;
}

enum sbs_io sbs_net_send(const void *frame, size_t size) {
    SBS_IO_TRY(start_net());
    return convert(virtio_net_send(&net, frame, size));
}

enum sbs_io sbs_net_receive(uint8_t frame[ETHERNET_FRAME_SIZE], size_t *size) {
    *size = 0;
    SBS_IO_TRY(start_net());
    return convert(virtio_net_receive(&net, frame, size));
}
