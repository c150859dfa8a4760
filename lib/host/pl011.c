/* A PL011 that sends at once and holds one received byte. */
#include "lib/host/pl011.h"

#include <aster/service.h>

#include "lib/host/vgic.h"

enum pl011_register {
    DATA = 0x00,
    FLAGS = 0x18,
    INTERRUPT_MASK = 0x38,
    RAW_INTERRUPTS = 0x3C,
    MASKED_INTERRUPTS = 0x40,
};

#define FLAG_RX_EMPTY 0x10U
#define FLAG_TX_EMPTY 0x80U
#define INTERRUPT_RX 0x10U
#define INTERRUPT_TX 0x20U

static uint32_t raw_interrupts(const struct pl011 *uart) {
    return INTERRUPT_TX | (uart->input >= 0 ? INTERRUPT_RX : 0);
}

static void update(struct realm_device *device) {
    struct pl011 *uart = (struct pl011 *)device;

    if (uart->input < 0) {
        uart->input = console_poll();
    }
    vgic_set_line(device->realm, ASTER_INTID_CONSOLE,
                  (raw_interrupts(uart) & uart->interrupt_mask) != 0);
}

static uint64_t take_input(struct pl011 *uart) {
    const int byte = uart->input;

    uart->input = -1;
    update(&uart->device);
    return byte < 0 ? 0 : (uint64_t)byte;
}

static uint64_t read_register(struct realm_device *device, uint64_t offset, unsigned bytes) {
    struct pl011 *uart = (struct pl011 *)device;

    (void)bytes;
    switch (offset) {
    case DATA:
        return take_input(uart);
    case FLAGS:
        return FLAG_TX_EMPTY | (uart->input < 0 ? FLAG_RX_EMPTY : 0);
    case INTERRUPT_MASK:
        return uart->interrupt_mask;
    case RAW_INTERRUPTS:
        return raw_interrupts(uart);
    case MASKED_INTERRUPTS:
        return raw_interrupts(uart) & uart->interrupt_mask;
    default:
        return 0;
    }
}

static void write_register(struct realm_device *device, uint64_t offset, unsigned bytes,
                           uint64_t value) {
    (void)bytes;
    if (offset == DATA) {
        console_put_raw((uint8_t)value);
    } else if (offset == INTERRUPT_MASK) {
        ((struct pl011 *)device)->interrupt_mask = (uint32_t)value;
        update(device);
    }
}

void pl011_attach(struct pl011 *uart, struct realm *realm) {
    *uart = (struct pl011){.input = -1};
    uart->device = (struct realm_device){
        .base = ASTER_CONSOLE_BASE,
        .size = ASTER_CONSOLE_SIZE,
        .read = read_register,
        .write = write_register,
        .poll = update,
    };
    realm_add_device(realm, &uart->device);
}
