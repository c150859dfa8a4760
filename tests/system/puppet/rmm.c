/*
 * An RMM that misbehaves to order. It implements no RMI command: during one, it makes the monitor
 * call that was planned for it. Its MMU is off, so its accesses are in the Realm address space.
 */
#include <string.h>

#include "platform/qemu/memory_map.h"
#include "world.h"

static struct plan {
    uint64_t x[4];
    uint64_t wait;
} plans[MAX_CPUS];

static volatile bool waiting;

void registers_read(uint64_t *values) {
    SHARED_AT_EL2(READ_REGISTER)
}

void registers_mark(uint64_t pattern) {
    SHARED_AT_EL2(MARK_REGISTER)
}

struct probe probe_execute(uint64_t address) {
    return probe_call((uint64_t (*)(uint64_t, uint64_t))address, 0, 0);
}

void world_boot(void) {
    sysreg_write(vbar_el2, bare_vectors);
}

static void follow_plan(struct call *call) {
    const struct plan plan = plans[call->cpu];

    plans[call->cpu] = (struct plan){0};
    if (plan.wait != 0) {
        for (waiting = true; waiting;) {
            cpu_relax();
        }
    }
    if (plan.x[0] != 0) {
        call->result[0] = SMC(plan.x[0], plan.x[1], plan.x[2], plan.x[3]).x[0];
    }
}

void world_serve(struct call *call) {
    if (call->x[0] != CALL_PUPPET_RMM) {
        follow_plan(call);
        return;
    }
    switch (call->x[1]) {
    case ORDER_ACCESS:
        obey_access(call->x[2], call->x[3], call->x[4], call->result);
        break;
    case ORDER_PLAN:
        memcpy(&plans[call->cpu], &call->x[2], sizeof(struct plan));
        break;
    case ORDER_WAITING:
        call->result[0] = waiting;
        break;
    case ORDER_RELEASE:
        waiting = false;
        break;
    default:
        world_obey(call);
    }
}
