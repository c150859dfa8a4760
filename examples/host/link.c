/* Drives one port of QEMU's virtio serial device, which moves megabytes where a UART would not. */
#include "examples/host/link.h"

#include <string.h>

#include "lib/host/virtio.h"

#define VIRTIO_SERIAL 3U
#define VIRTIO_SERIAL_F_MULTIPORT BIT(1)
#define PORT 1 /* port 0 is a console, whose output QEMU drops when the reader is slow */

enum {
    CONTROL_OUT_QUEUE = 3,
    PORT_IN_QUEUE,
    PORT_OUT_QUEUE
};
enum {
    CONTROL_DEVICE_READY = 0,
    CONTROL_PORT_READY = 3,
    CONTROL_PORT_OPEN = 6
};

#define INPUT_SIZE (64 * KIB)
#define OUTPUT_CHUNK (1 * MIB)

static struct virtio_device device;
static struct queue {
    struct virtq state;
    struct virtq_shared shared;
} control, in, out;

static struct {
    uint8_t data[INPUT_SIZE];
    uint64_t start, end;
} input;

static void offer(struct queue *queue, struct virtq_buffer buffer) {
    virtq_offer(&queue->state, 0, &buffer, 1);
    virtio_notify(&device, &queue->state);
}

static void send(struct queue *queue, const void *data, uint32_t size) {
    struct virtq_used_entry entry;

    offer(queue, (struct virtq_buffer){data, size, false});
    while (virtio_poll(&device, &queue->state, &entry) == VIRTIO_EMPTY) {
        host_sleep(HOST_FOREVER);
    }
}

static void send_control(uint16_t event) {
    const struct {
        uint32_t port;
        uint16_t event, value;
    } message = {PORT, event, 1};

    send(&control, &message, sizeof(message));
}

static void ask_for_input(void) {
    offer(&in, (struct virtq_buffer){input.data, INPUT_SIZE, true});
}

static void acknowledge(void *unused) {
    (void)unused;
    virtio_register_write(device.registers + VIRTIO_REG_INTERRUPT_ACK,
                          VIRTIO_INTERRUPT_USED | VIRTIO_INTERRUPT_CONFIG);
}

static bool add_queue(struct queue *queue, uint16_t number) {
    const bool added =
        virtio_add_queue(&device, &queue->state, number, &queue->shared) == VIRTIO_OK;

    queue->shared.avail.flags = 0; /* asks for interrupts */
    return added;
}

bool link_open(void) {
    for (unsigned slot = 0; slot < VIRTIO_SLOT_COUNT; slot++) {
        if (virtio_negotiate(&device, virtio_slot_registers(slot), VIRTIO_SERIAL,
                             VIRTIO_SERIAL_F_MULTIPORT) == VIRTIO_OK &&
            add_queue(&control, CONTROL_OUT_QUEUE) && add_queue(&in, PORT_IN_QUEUE) &&
            add_queue(&out, PORT_OUT_QUEUE)) {
            irq_attach(VIRTIO_SLOT_FIRST_INTID + slot, acknowledge, NULL);
            virtio_start(&device);
            send_control(CONTROL_DEVICE_READY);
            send_control(CONTROL_PORT_READY);
            send_control(CONTROL_PORT_OPEN);
            ask_for_input();
            return true;
        }
    }
    return false;
}

bool link_has_input(void) {
    struct virtq_used_entry entry;

    if (input.start == input.end && virtio_poll(&device, &in.state, &entry) == VIRTIO_OK) {
        input.start = 0;
        input.end = entry.length;
        if (entry.length == 0) {
            ask_for_input();
        }
    }
    return input.start < input.end;
}

void link_read(void *data, uint64_t size) {
    for (uint64_t done = 0; done < size;) {
        while (!link_has_input()) {
            host_sleep(HOST_FOREVER);
        }
        const uint64_t count = min_u64(size - done, input.end - input.start);
        if (data != NULL) {
            memcpy((uint8_t *)data + done, input.data + input.start, count);
        }
        done += count;
        input.start += count;
        if (input.start == input.end) {
            ask_for_input();
        }
    }
}

void link_write(const void *data, uint64_t size) {
    for (uint64_t done = 0; done < size; done += OUTPUT_CHUNK) {
        send(&out, (const uint8_t *)data + done, (uint32_t)min_u64(size - done, OUTPUT_CHUNK));
    }
}
