/* What the puppet RMM and the puppet secure payload have in common. */
#pragma once

#include "orders.h"
#include "registers.h"

/* One call from the monitor, as world.inc lays it out. */
struct call {
    uint64_t x[7];
    uint64_t cpu;
    uint64_t other_registers; /* X8-X30, ORed */
    uint64_t sp;
    uint64_t result[RESULT_WORDS];
};

static inline bool is_mark(const struct call *call) {
    return call->x[1] == ORDER_MARK || call->x[1] == ORDER_MARK_EL1;
}

/* Each world supplies these. */
void world_boot(void);
void world_serve(struct call *call);
void registers_mark(enum order order, uint64_t pattern, uint64_t *found, uint64_t *left);

/* Obeys ORDER_SMC, ORDER_MARK or ORDER_RECALL. */
void world_obey(struct call *call);

_Noreturn void world_fatal(uint64_t esr, uint64_t elr, uint64_t far);
extern char bare_vectors[];
