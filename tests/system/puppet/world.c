/* The orders that the puppet RMM and the puppet secure payload obey alike, and their failures. */
#include "world.h"

#include "lib/base/print.h"
#include "lib/check/check.h"

static uint64_t found[MAX_REGISTERS];
static uint64_t left[MAX_REGISTERS];

void world_obey(struct call *call) {
    const uint64_t *arguments = &call->x[2];

    if (call->x[1] == ORDER_SMC) {
        obey_smc(arguments, call->result);
    } else if (is_mark(call)) {
        registers_mark(call->x[1], arguments[1], found, left);
        call->result[0] = call->other_registers;
        call->result[1] = call->sp;
    } else {
        CHECK(call->x[1] == ORDER_RECALL && arguments[0] < MAX_REGISTERS);
        call->result[0] = found[arguments[0]];
        call->result[1] = left[arguments[0]];
    }
}

void panic(const char *file, int line, const char *why) {
    print("puppet: panic at %s:%d: %s\n", file, line, why);
    for (;;) {
        cpu_sleep();
    }
}

void world_fatal(uint64_t esr, uint64_t elr, uint64_t far) {
    print("puppet: exception at 0x%lx: ESR 0x%lx, FAR 0x%lx\n", elr, esr, far);
    panic(__FILE__, __LINE__, "an exception");
}
