/* What the host's puppet can ask of those in the other worlds. puppet.py reads this file too. */
#pragma once

#include <firmware/debug.h>

#include "lib/bare/probe.h"
#include "lib/bare/smc.h"

#define ORDER_WORDS 6 /* an enum order and its arguments */
#define RESULT_WORDS 4

/* The calls that carry an order in X1-X6. Neither consents to anything. */
#define CALL_PUPPET_SECURE 0xF2000000U
#define CALL_PUPPET_RMM 0xC4000165U

enum order {
    ORDER_ACCESS, /* (enum debug_access, address, value) -> syndrome or 0, value */
    ORDER_SMC,    /* (X0-X4) -> X0-X3 */

    /* For a realm. */
    ORDER_READ_REGISTER,  /* (address) -> syndrome or 0, 32 bits */
    ORDER_READ_PAIR,      /* (address) -> the same, by an instruction that no host can emulate */
    ORDER_ACKNOWLEDGE,    /* () -> the pending INTID, or 1023 */
    ORDER_CHECK_THEN_USE, /* (request, flags) -> the request as checked, and as used */

    /* For the secure payload and the RMM. */
    ORDER_MARK,   /* (run page, pattern) -> X8-X30 at the entry, ORed; the stack pointer then */
    ORDER_RECALL, /* (index) -> that register before and after the last ORDER_MARK */

    /* For the secure payload. */
    ORDER_TRESPASS, /* (enum trespass) */

    /* For the RMM. */
    ORDER_MARK_EL1, /* as ORDER_MARK, for the registers of EL1 */
    ORDER_PLAN,    /* (X0-X3, 1 to wait for ORDER_RELEASE): an SMC for this CPU's next other call */
    ORDER_WAITING, /* () -> whether a CPU waits */
    ORDER_RELEASE,
};

/* State of the host's that the monitor does not switch for the secure payload. */
enum trespass {
    TRESPASS_NOTHING,
    TRESPASS_VECTORS,
    TRESPASS_SVE,
    TRESPASS_SME,
    TRESPASS_KEYS,
    TRESPASS_BREAKPOINTS,
    TRESPASS_PMU,
};

static inline void put_probe(struct probe probe, uint64_t *result) {
    result[0] = probe.esr;
    result[1] = probe.value;
}

static inline void obey_access(uint64_t access, uint64_t address, uint64_t value,
                               uint64_t *result) {
    if (access == DEBUG_READ) {
        put_probe(probe_read(address), result);
    } else if (access == DEBUG_WRITE) {
        put_probe(probe_write(address, value), result);
    } else {
        put_probe(probe_execute(address), result);
    }
}

static inline void obey_smc(const uint64_t *x, uint64_t *result) {
    const struct smc_registers answer = SMC(x[0], x[1], x[2], x[3], x[4]);

    for (unsigned i = 0; i < RESULT_WORDS; i++) {
        result[i] = answer.x[i];
    }
}
