/*
 * Virtio rings, from both ends. A service's driver runs against the host's device model, and the
 * input makes each lie to the other: in the rings, around each notification, and in the registers.
 */
#include <stdlib.h>
#include <string.h>

#include "lib/virtio/model.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/io/fake_device.h"

#define MOST_STEPS 32

static struct input *script;
static struct virtio_model model;
static uint8_t *rings; /* and what follows them, in the window */
static size_t rings_size;

static bool wants_to_lie(void) {
    return input_number(script, 1) >= 0xF0;
}

static void scribble(void) {
    while (wants_to_lie()) {
        const size_t offset = input_number(script, 2) % rings_size;
        input_bytes(script, &rings[offset], 1 + input_number(script, 1) % 8);
    }
}

static uint32_t read_model(uint64_t offset) {
    return (uint32_t)(wants_to_lie() ? input_number(script, 4)
                                     : virtio_model_read(&model, offset, sizeof(uint32_t)));
}

static void write_model(uint64_t offset, uint32_t value) {
    const bool notifying = offset == VIRTIO_REG_QUEUE_NOTIFY;

    if (notifying) {
        scribble();
    }
    virtio_model_write(&model, offset, value);
    if (notifying) {
        scribble();
    }
}

static void poke_register(void) {
    const uint64_t offset = input_number(script, 2) % VIRTIO_MMIO_SIZE;

    virtio_model_read(&model, offset, 1U << input_number(script, 1) % 4);
    virtio_model_write(&model, offset, input_number(script, 4));
}

static void block_step(struct virtio_block *block) {
    const uint64_t choice = input_number(script, 1) % 4;
    const uint64_t sector = input_number(script, 1);
    const size_t count = 1 + input_number(script, 1) % 80;
    uint8_t *data = calloc(count, SECTOR_SIZE);

    REQUIRE(data != NULL);
    if (choice == 0) {
        virtio_block_read(block, sector, data, count);
    } else if (choice == 1) {
        virtio_block_write(block, sector, data, count);
    } else if (choice == 2) {
        virtio_block_flush(block);
    } else {
        poke_register();
    }
    free(data);
}

static void net_step(struct virtio_net *net) {
    static uint8_t frame[ETHERNET_FRAME_SIZE];
    const uint64_t choice = input_number(script, 1) % 4;
    size_t size = input_number(script, 2) % (sizeof(frame) + 1);

    if (choice == 0) {
        virtio_net_send(net, frame, size);
    } else if (choice == 1) {
        fake_device_deliver(frame, size);
        scribble();
        virtio_model_poll(&model);
        scribble();
    } else if (choice == 3) {
        poke_register();
    } else if (virtio_net_receive(net, frame, &size) == VIRTIO_OK) {
        REQUIRE(size >= ETHERNET_HEADER_SIZE && size <= sizeof(frame));
    }
}

static void run_block(struct virtio_window window) {
    static struct virtio_block_shared real_shared;
    static struct virtio_block real;
    struct virtio_block_shared *shared = (void *)window.memory;
    struct virtio_block guest;

    rings = (uint8_t *)&shared->queue;
    rings_size = sizeof(*shared) - sizeof(shared->data);
    REQUIRE(virtio_block_open(&real, 0, &real_shared) == VIRTIO_OK);
    virtio_model_block(&model, window, &real);
    if (virtio_block_open(&guest, FAKE_OTHER, shared) == VIRTIO_OK) {
        for (unsigned step = 0; step < MOST_STEPS && script->size > 0; step++) {
            block_step(&guest);
        }
    }
    REQUIRE(real.device.fault == VIRTIO_OK); /* no guest can break the host's own device */
}

static void run_net(struct virtio_window window) {
    static struct virtio_net_shared real_shared;
    static struct virtio_net real;
    struct virtio_net_shared *shared = (void *)window.memory;
    struct virtio_net guest;

    rings = (uint8_t *)&shared->receive;
    rings_size = 2 * sizeof(shared->receive);
    REQUIRE(virtio_net_open(&real, 0, &real_shared) == VIRTIO_OK);
    virtio_model_net(&model, window, &real);
    if (virtio_net_open(&guest, FAKE_OTHER, shared) == VIRTIO_OK) {
        for (unsigned step = 0; step < MOST_STEPS && script->size > 0; step++) {
            net_step(&guest);
        }
    }
    REQUIRE(real.device.fault == VIRTIO_OK);
}

void fuzz_one(struct input *input) {
    const struct virtio_window window = {FAKE_WINDOW_BASE, sizeof(fake_window), fake_window};
    const bool block = input_number(input, 1) % 2 == 0;

    script = input;
    fake_device_reset(block ? VIRTIO_BLOCK : VIRTIO_NET);
    fake_other_read = read_model;
    fake_other_write = write_model;
    (block ? run_block : run_net)(window);
}

void fuzz_make_seeds(void) {
    fuzz_seed_scripts(64, 256);
}
