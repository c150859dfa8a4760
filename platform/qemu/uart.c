/* Output on the PL011 console, which QEMU leaves ready to send. */
#include "lib/base/print.h"
#include "platform/qemu/memory_map.h"
#include "platform/qemu/mmio.h"

#define UART_DATA (UART_BASE + 0x00)
#define UART_FLAGS (UART_BASE + 0x18)
#define UART_TX_FULL 0x20

static void send(char c) {
    while ((mmio_read32(UART_FLAGS) & UART_TX_FULL) != 0) {
    }
    mmio_write32(UART_DATA, (uint8_t)c);
}

void console_putc(char c) {
    if (c == '\n') {
        send('\r');
    }
    send(c);
}
