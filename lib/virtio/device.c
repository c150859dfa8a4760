/* The driver's side of the virtio-mmio registers: start-up, notification and waiting. */
#include "lib/virtio/driver.h"

#define STATUS_FOUND (VIRTIO_STATUS_ACKNOWLEDGE | VIRTIO_STATUS_DRIVER)
#define STATUS_AGREED (STATUS_FOUND | VIRTIO_STATUS_FEATURES_OK)

static uint32_t get(const struct virtio_device *device, size_t offset) {
    return virtio_register_read(device->registers + offset);
}

static void set(const struct virtio_device *device, size_t offset, uint32_t value) {
    virtio_register_write(device->registers + offset, value);
}

static void set_address(const struct virtio_device *device, size_t offset, const void *shared) {
    const uint64_t address = virtio_address(shared);

    set(device, offset, (uint32_t)address);
    set(device, offset + sizeof(uint32_t), (uint32_t)(address >> 32));
}

bool virtio_is(uintptr_t registers, uint32_t kind) {
    return virtio_register_read(registers + VIRTIO_REG_MAGIC) == VIRTIO_MAGIC &&
           virtio_register_read(registers + VIRTIO_REG_VERSION) == VIRTIO_MMIO_VERSION &&
           virtio_register_read(registers + VIRTIO_REG_DEVICE_ID) == kind;
}

enum virtio_result virtio_negotiate(struct virtio_device *device, uintptr_t registers,
                                    uint32_t kind, uint64_t wanted) {
    *device = (struct virtio_device){.registers = registers};
    if (!virtio_is(registers, kind)) {
        device->fault = VIRTIO_ABSENT;
        return device->fault;
    }
    set(device, VIRTIO_REG_STATUS, 0);
    set(device, VIRTIO_REG_STATUS, VIRTIO_STATUS_ACKNOWLEDGE);
    set(device, VIRTIO_REG_STATUS, STATUS_FOUND);

    wanted |= VIRTIO_F_VERSION_1 | VIRTIO_F_ACCESS_PLATFORM;
    for (uint32_t half = 0; half < 2; half++) {
        set(device, VIRTIO_REG_DEVICE_FEATURES_SEL, half);
        const uint32_t agreed =
            get(device, VIRTIO_REG_DEVICE_FEATURES) & (uint32_t)(wanted >> (32 * half));
        set(device, VIRTIO_REG_DRIVER_FEATURES_SEL, half);
        set(device, VIRTIO_REG_DRIVER_FEATURES, agreed);
        device->features |= (uint64_t)agreed << (32 * half);
    }
    set(device, VIRTIO_REG_STATUS, STATUS_AGREED);
    if ((device->features & VIRTIO_F_VERSION_1) == 0 ||
        get(device, VIRTIO_REG_STATUS) != STATUS_AGREED) {
        return virtio_stop(device, VIRTIO_FAILED);
    }
    return VIRTIO_OK;
}

enum virtio_result virtio_add_queue(struct virtio_device *device, struct virtq *queue,
                                    uint16_t number, struct virtq_shared *shared) {
    if (device->fault != VIRTIO_OK) {
        return device->fault;
    }
    set(device, VIRTIO_REG_QUEUE_SEL, number);
    if (get(device, VIRTIO_REG_QUEUE_NUM_MAX) < VIRTQ_SIZE) {
        return virtio_stop(device, VIRTIO_FAILED);
    }
    virtq_init(queue, number, shared);
    virtio_barrier();
    set(device, VIRTIO_REG_QUEUE_NUM, VIRTQ_SIZE);
    set_address(device, VIRTIO_REG_QUEUE_DESC, shared->descriptors);
    set_address(device, VIRTIO_REG_QUEUE_DRIVER, &shared->avail);
    set_address(device, VIRTIO_REG_QUEUE_DEVICE, &shared->used);
    set(device, VIRTIO_REG_QUEUE_READY, 1);
    return VIRTIO_OK;
}

void virtio_start(struct virtio_device *device) {
    set(device, VIRTIO_REG_STATUS, STATUS_AGREED | VIRTIO_STATUS_DRIVER_OK);
}

enum virtio_result virtio_stop(struct virtio_device *device, enum virtio_result why) {
    set(device, VIRTIO_REG_STATUS, 0);
    device->fault = why;
    return why;
}

uint32_t virtio_config(const struct virtio_device *device, size_t offset) {
    return get(device, VIRTIO_REG_CONFIG + offset);
}

void virtio_notify(const struct virtio_device *device, const struct virtq *queue) {
    virtio_barrier();
    set(device, VIRTIO_REG_QUEUE_NOTIFY, queue->number);
}

enum virtio_result virtio_poll(struct virtio_device *device, struct virtq *queue,
                               struct virtq_used_entry *entry) {
    const enum virtio_result result = virtq_take(queue, entry);

    return result == VIRTIO_HOSTILE ? virtio_stop(device, result) : result;
}

enum virtio_result virtio_wait(struct virtio_device *device, struct virtq *queue,
                               struct virtq_used_entry *entry) {
    const uint64_t start = virtio_milliseconds();

    for (;;) {
        /* The clock comes first: the device may finish while this CPU is kept from running. */
        const bool late = virtio_milliseconds() - start > VIRTIO_TIMEOUT_MS;
        const enum virtio_result result = virtio_poll(device, queue, entry);

        if (result != VIRTIO_EMPTY) {
            return result;
        }
        if ((get(device, VIRTIO_REG_STATUS) & VIRTIO_STATUS_NEEDS_RESET) != 0) {
            return virtio_stop(device, VIRTIO_FAILED);
        }
        if (late) {
            return virtio_stop(device, VIRTIO_TIMEOUT);
        }
        virtio_pause();
    }
}
