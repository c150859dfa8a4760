/* Input from the PL011 console, and output that several CPUs can share. */
#include "lib/host/internal.h"
#include "platform/qemu/memory_map.h"
#include "platform/qemu/mmio.h"

#define UART_DATA (UART_BASE + 0x00)
#define UART_FLAGS (UART_BASE + 0x18)
#define UART_CONTROL (UART_BASE + 0x30)
#define UART_INTERRUPT_MASK (UART_BASE + 0x38)
#define UART_RX_EMPTY 0x10
#define UART_TX_FULL 0x20
#define UART_ENABLE_TX_RX 0x301
#define UART_INTERRUPT_RX 0x50
#define UART_INTID 33

/* The interrupt has woken the CPU, which is all that it is for. The byte stays in the UART. */
static void silence(void *unused) {
    (void)unused;
    mmio_write32(UART_INTERRUPT_MASK, 0);
}

/* The FIFO stays off: QEMU would drop input that has already arrived. */
void console_init(void) {
    mmio_write32(UART_CONTROL, UART_ENABLE_TX_RX);
    irq_attach(UART_INTID, silence, NULL);
}

void host_print(const char *format, ...) {
    static struct spinlock lock;
    va_list args;

    va_start(args, format);
    spin_lock(&lock);
    vprint(format, args);
    spin_unlock(&lock);
    va_end(args);
}

void console_put_raw(uint8_t byte) {
    while ((mmio_read32(UART_FLAGS) & UART_TX_FULL) != 0) {
        cpu_relax();
    }
    mmio_write32(UART_DATA, byte);
}

int console_poll(void) {
    if ((mmio_read32(UART_FLAGS) & UART_RX_EMPTY) == 0) {
        return (uint8_t)mmio_read32(UART_DATA);
    }
    mmio_write32(UART_INTERRUPT_MASK, UART_INTERRUPT_RX);
    return -1;
}

uint8_t console_getc(void) {
    int byte = console_poll();

    for (; byte < 0; byte = console_poll()) {
        host_sleep(HOST_FOREVER);
    }
    return (uint8_t)byte;
}

bool console_read_line(char *line, size_t capacity) {
    size_t length = 0;
    bool fits = true;

    for (uint8_t byte = console_getc(); byte != '\r' && byte != '\n'; byte = console_getc()) {
        if (length + 1 < capacity) {
            line[length++] = (char)byte;
        } else {
            fits = false;
        }
    }
    line[length] = '\0';
    return fits;
}
