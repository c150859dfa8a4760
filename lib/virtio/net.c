/* The net driver: whole Ethernet frames, copied through buffers that the device can see. */
#include <string.h>

#include "lib/virtio/driver.h"

static void offer_incoming(struct virtio_net *net, uint16_t index) {
    const struct virtq_buffer buffer = {net->shared->incoming[index], VIRTIO_NET_BUFFER_SIZE, true};

    virtq_offer(&net->receive, index, &buffer, 1);
    net->must_notify = true;
}

static void read_address(struct virtio_net *net) {
    static const uint8_t local_address[ETHERNET_ADDRESS_SIZE] = {2, 0, 0, 0, 0, 1};

    if ((net->device.features & VIRTIO_NET_F_MAC) != 0) {
        const uint32_t words[2] = {virtio_config(&net->device, 0),
                                   virtio_config(&net->device, sizeof(uint32_t))};
        memcpy(net->address, words, sizeof(net->address));
    } else {
        memcpy(net->address, local_address, sizeof(net->address));
    }
}

enum virtio_result virtio_net_open(struct virtio_net *net, uintptr_t registers,
                                   struct virtio_net_shared *shared) {
    struct virtio_device *device = &net->device;

    *net = (struct virtio_net){.shared = shared};
    virtio_negotiate(device, registers, VIRTIO_NET, VIRTIO_NET_F_MAC);
    virtio_add_queue(device, &net->receive, VIRTIO_NET_RECEIVE, &shared->receive);
    virtio_add_queue(device, &net->transmit, VIRTIO_NET_TRANSMIT, &shared->transmit);
    if (device->fault != VIRTIO_OK) {
        return device->fault;
    }
    read_address(net);
    virtio_start(device);
    for (uint16_t i = 0; i < VIRTQ_SIZE; i++) {
        offer_incoming(net, i);
    }
    return VIRTIO_OK;
}

bool virtio_net_is_sending(struct virtio_net *net) {
    struct virtq_used_entry done;

    return net->device.fault == VIRTIO_OK && net->transmit.chains[0].pending &&
           virtio_poll(&net->device, &net->transmit, &done) == VIRTIO_EMPTY;
}

enum virtio_result virtio_net_post(struct virtio_net *net, const void *frame, size_t size) {
    if (net->device.fault != VIRTIO_OK) {
        return net->device.fault;
    }
    if (net->transmit.chains[0].pending || size < ETHERNET_HEADER_SIZE ||
        size > ETHERNET_FRAME_SIZE) {
        return VIRTIO_INVALID;
    }
    uint8_t *outgoing = net->shared->outgoing;
    const struct virtq_buffer buffer = {outgoing, (uint32_t)(VIRTIO_NET_HEADER_SIZE + size), false};

    memset(outgoing, 0, VIRTIO_NET_HEADER_SIZE);
    memcpy(outgoing + VIRTIO_NET_HEADER_SIZE, frame, size);
    virtq_offer(&net->transmit, 0, &buffer, 1);
    virtio_notify(&net->device, &net->transmit);
    return VIRTIO_OK;
}

enum virtio_result virtio_net_send(struct virtio_net *net, const void *frame, size_t size) {
    const enum virtio_result result = virtio_net_post(net, frame, size);
    struct virtq_used_entry done;

    return result == VIRTIO_OK ? virtio_wait(&net->device, &net->transmit, &done) : result;
}

enum virtio_result virtio_net_receive(struct virtio_net *net, uint8_t frame[ETHERNET_FRAME_SIZE],
                                      size_t *size) {
    struct virtq_used_entry done;

    if (net->device.fault != VIRTIO_OK) {
        return net->device.fault;
    }
    enum virtio_result result = virtio_poll(&net->device, &net->receive, &done);

    /* A notification is an exit to the host, so it waits until the ring has run dry. */
    if (result == VIRTIO_EMPTY && net->must_notify) {
        net->must_notify = false;
        virtio_notify(&net->device, &net->receive);
        result = virtio_poll(&net->device, &net->receive, &done);
    }
    if (result != VIRTIO_OK) {
        return result;
    }
    if (done.length < VIRTIO_NET_HEADER_SIZE) {
        return virtio_stop(&net->device, VIRTIO_HOSTILE);
    }
    const size_t length = done.length - VIRTIO_NET_HEADER_SIZE;
    const bool is_frame = length >= ETHERNET_HEADER_SIZE && length <= ETHERNET_FRAME_SIZE;

    if (is_frame) {
        memcpy(frame, net->shared->incoming[done.id] + VIRTIO_NET_HEADER_SIZE, length);
        *size = length;
    }
    offer_incoming(net, (uint16_t)done.id); /* its barrier ends the copy */
    return is_frame ? VIRTIO_OK : VIRTIO_EMPTY;
}
