/* A virtio-mmio device in memory, and the five functions that the drivers need. */
#include "tests/unit/io/fake_device.h"

#include <string.h>

_Alignas(4096) uint8_t fake_window[128 * KIB];
struct fake_device fake;
uint32_t (*fake_other_read)(uint64_t offset);
void (*fake_other_write)(uint64_t offset, uint32_t value);

static uint64_t now;

uint64_t virtio_milliseconds(void) {
    return now;
}

void virtio_pause(void) {
    now += 1000;
}

uint64_t virtio_address(const volatile void *shared) {
    return (uintptr_t)shared - (uintptr_t)fake_window + FAKE_WINDOW_BASE;
}

static void *pointer(uint64_t address) {
    return (void *)(address - FAKE_WINDOW_BASE + (uintptr_t)fake_window);
}

void fake_device_reset(uint32_t kind) {
    memset(&fake, 0, sizeof(fake));
    memset(fake_window, 0, sizeof(fake_window));
    FAKE_REGISTER(VIRTIO_REG_MAGIC) = VIRTIO_MAGIC;
    FAKE_REGISTER(VIRTIO_REG_VERSION) = VIRTIO_MMIO_VERSION;
    FAKE_REGISTER(VIRTIO_REG_DEVICE_ID) = kind;
    FAKE_REGISTER(VIRTIO_REG_QUEUE_NUM_MAX) = 256;
    FAKE_REGISTER(VIRTIO_REG_CONFIG) = kind == VIRTIO_BLOCK ? FAKE_SECTORS : 0x12005452;
    fake.features =
        VIRTIO_F_VERSION_1 | (kind == VIRTIO_BLOCK ? VIRTIO_BLOCK_F_FLUSH : VIRTIO_NET_F_MAC);
}

static const struct virtq_desc *next_chain(const struct fake_queue *queue) {
    const struct virtq_shared *shared = queue->shared;

    return shared->avail.index == queue->next
               ? NULL
               : &shared->descriptors[shared->avail.ring[queue->next % VIRTQ_SIZE]];
}

static void finish(struct fake_queue *queue, uint32_t length) {
    const unsigned at = queue->next++ % VIRTQ_SIZE;

    queue->shared->used.ring[at] = (struct virtq_used_entry){queue->shared->avail.ring[at], length};
    queue->shared->used.index = queue->next;
    if (fake.tamper != NULL) {
        fake.tamper(queue->shared);
    }
}

static void serve_block(struct fake_queue *queue) {
    const struct virtq_desc *first = next_chain(queue);
    const struct virtio_block_header *header = pointer(first->address);
    const struct virtq_desc *data = &queue->shared->descriptors[first->next];
    const struct virtq_desc *status = &queue->shared->descriptors[data->next];
    uint8_t *sector = fake.disk + header->sector * SECTOR_SIZE;

    if (header->type == VIRTIO_BLOCK_READ) {
        memcpy(pointer(data->address), sector, data->length);
    } else if (header->type == VIRTIO_BLOCK_WRITE) {
        memcpy(sector, pointer(data->address), data->length);
    } else {
        fake.flushes++;
        status = data;
    }
    *(uint8_t *)pointer(status->address) = VIRTIO_BLOCK_OK;
    finish(queue, header->type == VIRTIO_BLOCK_READ ? data->length + 1 : 1);
}

static void transmit(struct fake_queue *queue) {
    const struct virtq_desc *buffer = next_chain(queue);

    fake.sent_size = buffer->length - VIRTIO_NET_HEADER_SIZE;
    memcpy(fake.sent, pointer(buffer->address + VIRTIO_NET_HEADER_SIZE), fake.sent_size);
    finish(queue, 0);
}

bool fake_device_deliver(const void *frame, size_t size) {
    struct fake_queue *queue = &fake.queues[VIRTIO_NET_RECEIVE];
    const struct virtq_desc *buffer = next_chain(queue);

    if (buffer == NULL) {
        return false;
    }
    memcpy(pointer(buffer->address + VIRTIO_NET_HEADER_SIZE), frame, size);
    finish(queue, (uint32_t)(VIRTIO_NET_HEADER_SIZE + size));
    return true;
}

uint32_t virtio_register_read(uintptr_t address) {
    if (address >= FAKE_OTHER) {
        return fake_other_read(address - FAKE_OTHER);
    }
    if (address == VIRTIO_REG_DEVICE_FEATURES) {
        return (uint32_t)(fake.features >> (32 * FAKE_REGISTER(VIRTIO_REG_DEVICE_FEATURES_SEL)));
    }
    return FAKE_REGISTER(address);
}

void virtio_register_write(uintptr_t address, uint32_t value) {
    if (address >= FAKE_OTHER) {
        fake_other_write(address - FAKE_OTHER, value);
        return;
    }
    FAKE_REGISTER(address) = value;
    if (address == VIRTIO_REG_QUEUE_READY) {
        uint64_t descriptors;

        memcpy(&descriptors, &FAKE_REGISTER(VIRTIO_REG_QUEUE_DESC), sizeof(descriptors));
        fake.queues[FAKE_REGISTER(VIRTIO_REG_QUEUE_SEL)].shared = pointer(descriptors);
    } else if (address == VIRTIO_REG_QUEUE_NOTIFY && !fake.silent) {
        if (FAKE_REGISTER(VIRTIO_REG_DEVICE_ID) == VIRTIO_BLOCK) {
            serve_block(&fake.queues[0]);
        } else if (value == VIRTIO_NET_TRANSMIT) {
            transmit(&fake.queues[value]);
        }
    }
}
