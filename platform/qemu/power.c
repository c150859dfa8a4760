/* Power-off and reset: two pins of the secure PL061. */
#include "platform/board.h"
#include "platform/cpu.h"
#include "platform/qemu/mmio.h"

#define GPIO_DIRECTION 0x400
#define PIN_OFF 1
#define PIN_RESET 2

static _Noreturn void raise_pin(uint32_t pin) {
    mmio_write32(SECURE_GPIO_BASE + GPIO_DIRECTION, pin);
    mmio_write32(SECURE_GPIO_BASE + 4 * pin, pin); /* the address says which pins are written */
    for (;;) {
        cpu_sleep();
    }
}

void board_power_off(void) {
    raise_pin(PIN_OFF);
}

void board_reset(void) {
    raise_pin(PIN_RESET);
}
