/* What the monitor does when it finds itself wrong. */
#include "lib/base/print.h"
#include "monitor/monitor.h"

void panic(const char *file, int line, const char *why) {
    print("\naster: panic in the monitor on CPU %lu: %s:%d: %s\n", cpu_index(), file, line, why);
    board_power_off();
}

/* From vectors.S. */
_Noreturn void monitor_fault(void) {
    print("\naster: panic in the monitor on CPU %lu: exception at 0x%lx, ESR 0x%lx, FAR 0x%lx\n",
          cpu_index(), sysreg_read(elr_el3), sysreg_read(esr_el3), sysreg_read(far_el3));
    board_power_off();
}
