/* Logs and crash reports. A sandbox without the debug flag tells the host only that it stopped. */
#include "lib/base/print.h"
#include "lib/check/check.h"
#include "lib/sbs/runtime.h"
#include "platform/cpu.h"

static struct {
    uint64_t size;
    char text[RPC_LOG_SIZE];
} pending;

static bool is_debug(void) {
    return (sbs_identity()->flags & ASTER_IDENTITY_DEBUG) != 0;
}

void console_putc(char c) {
    if (!is_debug()) {
        return;
    }
    pending.text[pending.size++] = c;
    if (c == '\n' || pending.size == sizeof(pending.text)) {
        sbs_host_call(RPC_HOST_LOG, &pending, sizeof(pending.size) + pending.size);
        pending.size = 0;
    }
}

void sbs_log(const char *format, ...) {
    va_list args;

    va_start(args, format);
    vprint(format, args);
    va_end(args);
    console_putc('\n');
}

static _Noreturn void crash(enum rpc_crash kind, uint64_t esr, uint64_t far, uint64_t elr) {
    const uint64_t report[] = {kind, esr, far, elr};

    /* A host that runs the service again gets no further. */
    for (;;) {
        sbs_host_call(RPC_HOST_CRASH, report, is_debug() ? sizeof(report) : 0);
    }
}

void sbs_fault(void) {
    crash(RPC_CRASH_FAULT, sysreg_read(esr_el1), sysreg_read(far_el1), sysreg_read(elr_el1));
}

void sbs_abort(const char *why) {
    sbs_log("%s", why);
    crash(RPC_CRASH_ABORT, 0, 0, 0);
}

void panic(const char *file, int line, const char *why) {
    print("%s:%d: check failed: ", file, line);
    sbs_abort(why);
}
