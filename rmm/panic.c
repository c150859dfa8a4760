/* What the RMM does when it finds itself wrong. */
#include "lib/base/print.h"
#include "rmm/rmm.h"

static _Noreturn void stop(void) {
    for (;;) {
        monitor_call(PSCI_SYSTEM_OFF, 0, 0, 0);
    }
}

void panic(const char *file, int line, const char *why) {
    print("\naster: panic in the RMM on CPU %lu: %s:%d: %s\n", this_cpu(), file, line, why);
    stop();
}

/* From entry.S. */
_Noreturn void rmm_fault(void) {
    print("\naster: panic in the RMM on CPU %lu: exception at 0x%lx, ESR 0x%lx, FAR 0x%lx\n",
          this_cpu(), sysreg_read(elr_el2), sysreg_read(esr_el2), sysreg_read(far_el2));
    stop();
}
