/*
 * Polling virtio-mmio drivers for block and net devices. A service runs them against the host, and
 * the reference host against QEMU. The device sees only the `_shared` structure that it is given.
 * The drivers keep their own state apart, and read each value of the device's once.
 */
#pragma once

#include "lib/virtio/spec.h"

/* Each image supplies these five. */
uint32_t virtio_register_read(uintptr_t address);
void virtio_register_write(uintptr_t address, uint32_t value);
uint64_t virtio_address(const volatile void *shared); /* as the device knows it */
uint64_t virtio_milliseconds(void);
void virtio_pause(void); /* between two polls */

#define VIRTIO_TIMEOUT_MS 30000

enum virtio_result {
    VIRTIO_OK,
    VIRTIO_EMPTY,   /* nothing has arrived yet */
    VIRTIO_INVALID, /* the caller's request is out of range */
    VIRTIO_ABSENT,  /* the registers are not those of a device of this kind */
    VIRTIO_FAILED,  /* the device reported an error */
    VIRTIO_HOSTILE, /* the device broke the protocol */
    VIRTIO_TIMEOUT,
};

struct virtio_device {
    uintptr_t registers;
    uint64_t features;
    enum virtio_result fault; /* once set, the device has been reset and every call returns this */
};

#define VIRTQ_SIZE 16U

struct virtq_shared {
    _Alignas(16) struct virtq_desc descriptors[VIRTQ_SIZE];
    struct {
        uint16_t flags, index, ring[VIRTQ_SIZE], unused;
    } avail;
    struct {
        uint16_t flags, index;
        struct virtq_used_entry ring[VIRTQ_SIZE];
        uint16_t unused;
    } used;
};

struct virtq {
    volatile struct virtq_shared *shared;
    uint16_t number;
    uint16_t offered, taken; /* the driver's own copies of the two ring indices */
    struct {
        bool pending;
        uint32_t writable;
    } chains[VIRTQ_SIZE]; /* by their first descriptor */
};

struct virtq_buffer {
    const void *shared;
    uint32_t size;
    bool device_writes;
};

/* device.c: starts a device in three steps, and stops it. */
bool virtio_is(uintptr_t registers, uint32_t kind);
enum virtio_result virtio_negotiate(struct virtio_device *device, uintptr_t registers,
                                    uint32_t kind, uint64_t wanted);
enum virtio_result virtio_add_queue(struct virtio_device *device, struct virtq *queue,
                                    uint16_t number, struct virtq_shared *shared);
void virtio_start(struct virtio_device *device);
enum virtio_result virtio_stop(struct virtio_device *device, enum virtio_result why);

uint32_t virtio_config(const struct virtio_device *device, size_t offset);
void virtio_notify(const struct virtio_device *device, const struct virtq *queue);

/* Takes a finished chain if there is one, or waits for one. */
enum virtio_result virtio_poll(struct virtio_device *device, struct virtq *queue,
                               struct virtq_used_entry *entry);
enum virtio_result virtio_wait(struct virtio_device *device, struct virtq *queue,
                               struct virtq_used_entry *entry);

/* queue.c: the rings alone. A chain takes the `count` descriptors from `head`, which are free. */
void virtq_init(struct virtq *queue, uint16_t number, struct virtq_shared *shared);
void virtq_offer(struct virtq *queue, uint16_t head, const struct virtq_buffer *buffers,
                 size_t count);

/* On VIRTIO_OK, *entry names a chain that was pending and a length that fits its buffers. */
enum virtio_result virtq_take(struct virtq *queue, struct virtq_used_entry *entry);

/* block.c */
#define VIRTIO_BLOCK_CHUNK (32 * KIB)

struct virtio_block_shared {
    uint8_t data[VIRTIO_BLOCK_CHUNK];
    struct virtq_shared queue;
    struct virtio_block_header header;
    uint8_t status;
};

struct virtio_block {
    struct virtio_device device;
    struct virtq queue;
    struct virtio_block_shared *shared;
    uint64_t sectors;
    size_t chunk_sectors;
};

enum virtio_result virtio_block_open(struct virtio_block *block, uintptr_t registers,
                                     struct virtio_block_shared *shared);
enum virtio_result virtio_block_read(struct virtio_block *block, uint64_t sector, void *data,
                                     size_t count);
enum virtio_result virtio_block_write(struct virtio_block *block, uint64_t sector, const void *data,
                                      size_t count);
enum virtio_result virtio_block_flush(struct virtio_block *block);

/* net.c */
#define VIRTIO_NET_BUFFER_SIZE 1536U

struct virtio_net_shared {
    uint8_t incoming[VIRTQ_SIZE][VIRTIO_NET_BUFFER_SIZE];
    uint8_t outgoing[VIRTIO_NET_BUFFER_SIZE];
    struct virtq_shared receive, transmit;
};

struct virtio_net {
    struct virtio_device device;
    struct virtq receive, transmit;
    struct virtio_net_shared *shared;
    uint8_t address[ETHERNET_ADDRESS_SIZE];
    bool must_notify; /* of receive buffers that have been offered again */
};

enum virtio_result virtio_net_open(struct virtio_net *net, uintptr_t registers,
                                   struct virtio_net_shared *shared);
enum virtio_result virtio_net_send(struct virtio_net *net, const void *frame, size_t size);

/* Sending without the wait: post one frame whenever the device is not sending. */
bool virtio_net_is_sending(struct virtio_net *net);
enum virtio_result virtio_net_post(struct virtio_net *net, const void *frame, size_t size);

/* Does not wait. Frames that are too long or too short for Ethernet are dropped. */
enum virtio_result virtio_net_receive(struct virtio_net *net, uint8_t frame[ETHERNET_FRAME_SIZE],
                                      size_t *size);
