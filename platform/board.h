/* What the monitor needs of the board. CPUs are numbered from 0, and that number is their MPIDR. */
#pragma once

#include "platform/qemu/memory_map.h"

/* Hands all interrupts to the normal world, but for the one that wakes a parked CPU. */
void board_interrupts_init(unsigned cpu_count);

/* Sleeps until another CPU has called board_wake for this one. */
void board_park(void);
void board_wake(unsigned cpu);

_Noreturn void board_power_off(void);
_Noreturn void board_reset(void);
