/*
 * An RMM that misbehaves to order. It implements no RMI command: during one, it makes the monitor
 * call that was planned for it. Its MMU is off, so its accesses are in the Realm address space.
 */
#include <string.h>

#include <aster/rmi.h>

#include "platform/qemu/memory_map.h"
#include "world.h"

static struct plan {
    uint64_t x[4];
    uint64_t wait;
} plans[MAX_CPUS];

static volatile bool waiting;

/* Reads one register; or first writes it without looking, in case only reads trap. */
#define DEFINE_ACCESSOR(name, spare)                                                               \
    static uint64_t access_##name(uint64_t write, uint64_t pattern) {                              \
        if (write != 0) {                                                                          \
            sysreg_write(name, pattern &(spare));                                                  \
        }                                                                                          \
        return sysreg_read(name);                                                                  \
    }
#define TRY_MARK(name, spare)                                                                      \
    *found++ = value_of(probe_call(access_##name, 0, 0));                                          \
    *left++ = value_of(probe_call(access_##name, 1, pattern));

SHARED_AT_EL2_OR_TRAPPED(DEFINE_ACCESSOR)
SHARED_WITH_A_KERNEL(DEFINE_ACCESSOR)

static uint64_t value_of(struct probe probe) {
    return probe.esr == 0 ? probe.value : TRAPPED;
}

static void mark_el2(uint64_t pattern, uint64_t *found, uint64_t *left) {
    uint64_t *values = found;
    uint64_t *const first_left = left;

    /* Traps change registers of the first list, and need its VBAR_EL2: hence the order. */
    SHARED_AT_EL2(READ_REGISTER)
    left += values - found;
    found = values;
    SHARED_AT_EL2_OR_TRAPPED(TRY_MARK)
    SHARED_AT_EL2(MARK_REGISTER)
    values = first_left;
    SHARED_AT_EL2(READ_REGISTER)
}

void registers_mark(enum order order, uint64_t pattern, uint64_t *found, uint64_t *left) {
    if (order == ORDER_MARK_EL1) {
        SHARED_WITH_A_KERNEL(TRY_MARK)
    } else {
        mark_el2(pattern, found, left);
    }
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
    /* The monitor switches more for RMI_REC_ENTER, so that call can carry ORDER_MARK too. */
    if (call->x[0] != CALL_PUPPET_RMM && (call->x[0] != RMI_REC_ENTER || !is_mark(call))) {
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
