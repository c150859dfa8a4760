/* What the files of the host's run-time call in each other, and what start.S calls. */
#pragma once

#include "lib/host/host.h"

void host_map_memory(const void *dtb, uint64_t entry_time);
_Noreturn void host_start(void);
_Noreturn void host_secondary_start(void);
_Noreturn void host_fatal(uint64_t esr, uint64_t elr, uint64_t far);
void host_secondary_entry(void);

void pages_init(pa_t base, pa_t top);
void console_init(void);
void irq_init(void);
void irq_init_cpu(void);
void cpu_init(void);
