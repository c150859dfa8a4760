/* platform/cpu.h for the simulator. Barriers do nothing: it has no caches and no store buffers. */
#pragma once

#include <stdint.h>

#include "platform/sim/registers.h"

#define CPU_OP extern

uint64_t sim_sysreg_read(enum sim_register number);
void sim_sysreg_write(enum sim_register number, uint64_t value);

#define sysreg_read(name) SYSREG_READ(name) /* lets name be a macro */
#define SYSREG_READ(name) sim_sysreg_read(REG_##name)
#define sysreg_write(name, value) SYSREG_WRITE(name, value)
#define SYSREG_WRITE(name, value) sim_sysreg_write(REG_##name, value)

#define isb() ((void)0)
#define dsb(domain) ((void)0)

#define CACHE_LINE 64
