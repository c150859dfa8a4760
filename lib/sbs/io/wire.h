/*
 * Carries whole messages in Ethernet frames, to and from the one peer on the link. Nothing here is
 * trusted, and nothing is sent twice: a frame that is lost or out of order ends the connection.
 */
#pragma once

#include "lib/sbs/io/devices.h"

#define WIRE_ETHERTYPE 0x88B5U /* set aside by IEEE 802 for local experiments */
#define WIRE_VERSION 1U
#define WIRE_TIMEOUT_MS 30000U

enum wire_kind {
    WIRE_MORE,  /* more of the message follows */
    WIRE_LAST,  /* the message ends here */
    WIRE_ABORT, /* the sender has given up; this only spares the other side its time limit */
};

/* Integers are big-endian. */
struct __attribute__((packed)) wire_header {
    uint8_t destination[ETHERNET_ADDRESS_SIZE];
    uint8_t source[ETHERNET_ADDRESS_SIZE];
    uint16_t ethertype;
    uint8_t version;
    uint8_t kind;
    uint16_t size;
    uint32_t connection; /* random; the frames of other connections are ignored */
    uint32_t sequence;   /* from 0, in each direction */
};

#define WIRE_PAYLOAD_SIZE (ETHERNET_FRAME_SIZE - sizeof(struct wire_header))

struct wire {
    uint8_t address[ETHERNET_ADDRESS_SIZE];
    uint32_t connection;
    uint32_t sent, received;
};

enum sbs_io wire_open(struct wire *wire);
enum sbs_io wire_send(struct wire *wire, const uint8_t *message, size_t size);
enum sbs_io wire_receive(struct wire *wire, uint8_t *message, size_t capacity, size_t *size);
void wire_abort(struct wire *wire);
