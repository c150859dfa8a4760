/* A virtio-mmio device in memory, written apart from lib/virtio's model. A test can make it lie. */
#pragma once

#include "lib/virtio/driver.h"

#define FAKE_SECTORS 200
#define FAKE_WINDOW_BASE UINT64_C(0x180000000)

/* virtio_address gives the bytes of this array addresses from FAKE_WINDOW_BASE up. */
extern uint8_t fake_window[128 * KIB];

struct fake_queue {
    struct virtq_shared *shared;
    uint16_t next;
};

extern struct fake_device {
    uint32_t registers[VIRTIO_MMIO_SIZE / sizeof(uint32_t)];
    uint64_t features;
    struct fake_queue queues[2];

    bool silent;                                 /* it finishes nothing */
    void (*tamper)(struct virtq_shared *shared); /* after each request */

    uint8_t disk[FAKE_SECTORS * SECTOR_SIZE];
    unsigned flushes;
    uint8_t sent[VIRTIO_NET_BUFFER_SIZE];
    size_t sent_size;
} fake;

#define FAKE_REGISTER(offset) fake.registers[(offset) / sizeof(uint32_t)]

/* The device's registers are at 0. Those at FAKE_OTHER go to these two functions instead. */
#define FAKE_OTHER 0x1000
extern uint32_t (*fake_other_read)(uint64_t offset);
extern void (*fake_other_write)(uint64_t offset, uint32_t value);

void fake_device_reset(uint32_t kind);

/* Puts a frame in the next receive buffer. False if there is none. */
bool fake_device_deliver(const void *frame, size_t size);
