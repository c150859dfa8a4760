/* A test program's console, exit and failures, all of them host calls. */
#include "lib/guest/guest.h"

#define MAX_RECS 8

_Noreturn void guest_fatal(uint64_t esr, uint64_t elr, uint64_t far);

unsigned guest_rec_index(void) {
    return sysreg_read(mpidr_el1) % MAX_RECS;
}

uint64_t guest_host_call(uint16_t imm, uint64_t a, uint64_t b, uint64_t c) {
    struct rsi_host_call call = {.imm = imm, .gprs = {a, b, c}};

    rsi_host_call(&call);
    return call.gprs[0];
}

void console_putc(char c) {
    static struct rsi_host_call lines[MAX_RECS];
    static unsigned lengths[MAX_RECS];
    struct rsi_host_call *line = &lines[guest_rec_index()];
    unsigned *length = &lengths[guest_rec_index()];
    char *text = (char *)line->gprs;

    text[(*length)++] = c;
    if (c == '\n' || *length == sizeof(line->gprs) - 1) {
        text[*length] = '\0';
        *length = 0;
        line->imm = GUEST_CALL_PRINT;
        rsi_host_call(line);
    }
}

_Noreturn void guest_exit(int status) {
    for (;;) {
        guest_host_call(GUEST_CALL_EXIT, (uint64_t)status, 0, 0);
    }
}

_Noreturn void panic(const char *file, int line, const char *why) {
    print("guest: panic at %s:%d: %s\n", file, line, why);
    guest_exit(GUEST_EXIT_PANIC);
}

_Noreturn void guest_fatal(uint64_t esr, uint64_t elr, uint64_t far) {
    print("guest: exception at 0x%lx: ESR 0x%lx, FAR 0x%lx\n", elr, esr, far);
    guest_exit(GUEST_EXIT_PANIC);
}

__attribute__((weak)) void guest_irq(void) {
    panic(__FILE__, __LINE__, "an IRQ, and the program has no guest_irq");
}

struct probe probe_execute(uint64_t address) {
    icache_invalidate();
    return probe_call((uint64_t (*)(uint64_t, uint64_t))address, 0, 0);
}
