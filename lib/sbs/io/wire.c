/* Splits messages into Ethernet frames, and joins them again. */
#include "lib/sbs/io/wire.h"

#include <string.h>

union frame {
    struct {
        struct wire_header header;
        uint8_t payload[WIRE_PAYLOAD_SIZE];
    };
    uint8_t bytes[ETHERNET_FRAME_SIZE];
};

enum sbs_io wire_open(struct wire *wire) {
    *wire = (struct wire){0};
    sbs_random(&wire->connection, sizeof(wire->connection));
    return sbs_net_address(wire->address);
}

static enum sbs_io send_frame(struct wire *wire, enum wire_kind kind, const uint8_t *payload,
                              size_t size) {
    union frame frame;

    frame.header = (struct wire_header){
        .ethertype = __builtin_bswap16(WIRE_ETHERTYPE),
        .version = WIRE_VERSION,
        .kind = (uint8_t)kind,
        .size = __builtin_bswap16((uint16_t)size),
        .connection = wire->connection,
        .sequence = __builtin_bswap32(wire->sent++),
    };
    memset(frame.header.destination, 0xFF, ETHERNET_ADDRESS_SIZE);
    memcpy(frame.header.source, wire->address, ETHERNET_ADDRESS_SIZE);
    if (size > 0) {
        memcpy(frame.payload, payload, size);
    }
    return sbs_net_send(frame.bytes, sizeof(frame.header) + size);
}

enum sbs_io wire_send(struct wire *wire, const uint8_t *message, size_t size) {
    for (; size > WIRE_PAYLOAD_SIZE; size -= WIRE_PAYLOAD_SIZE, message += WIRE_PAYLOAD_SIZE) {
        SBS_IO_TRY(send_frame(wire, WIRE_MORE, message, WIRE_PAYLOAD_SIZE));
    }
    return send_frame(wire, WIRE_LAST, message, size);
}

void wire_abort(struct wire *wire) {
    send_frame(wire, WIRE_ABORT, NULL, 0);
}

static bool is_ours(const struct wire *wire, const struct wire_header *header, size_t size) {
    return size >= sizeof(*header) && header->ethertype == __builtin_bswap16(WIRE_ETHERTYPE) &&
           header->version == WIRE_VERSION && header->connection == wire->connection;
}

/* Other traffic does not extend the time limit. */
static enum sbs_io wait_for_frame(const struct wire *wire, union frame *frame, size_t *size) {
    const uint64_t start = sbs_milliseconds();

    for (;;) {
        /* The clock comes first: a frame may arrive while the service is kept from running. */
        const bool late = sbs_milliseconds() - start > WIRE_TIMEOUT_MS;

        SBS_IO_TRY(sbs_net_receive(frame->bytes, size));
        if (is_ours(wire, &frame->header, *size)) {
            return SBS_IO_OK;
        }
        if (late) {
            return wire->received == 0 ? SBS_IO_TIMEOUT : SBS_IO_CUT_SHORT;
        }
        if (*size == 0) {
            sbs_yield();
        }
    }
}

enum sbs_io wire_receive(struct wire *wire, uint8_t *message, size_t capacity, size_t *size) {
    union frame frame;
    size_t frame_size;

    *size = 0;
    do {
        SBS_IO_TRY(wait_for_frame(wire, &frame, &frame_size));
        if (frame.header.kind == WIRE_ABORT) {
            return SBS_IO_CUT_SHORT;
        }
        const size_t part = __builtin_bswap16(frame.header.size);

        if (frame.header.kind > WIRE_ABORT ||
            __builtin_bswap32(frame.header.sequence) != wire->received || part == 0 ||
            part > frame_size - sizeof(frame.header) || part > capacity - *size) {
            return SBS_IO_TAMPERED;
        }
        wire->received++;
        memcpy(message + *size, frame.payload, part);
        *size += part;
    } while (frame.header.kind == WIRE_MORE);
    return SBS_IO_OK;
}
