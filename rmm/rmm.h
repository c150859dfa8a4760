/* What every part of the RMM needs: the boot information, this CPU, and how a call is refused. */
#pragma once

#include <aster/rmi.h>
#include <firmware/el3.h>

#include "lib/check/check.h"
#include "lib/check/trace.h"
#include "platform/cpu.h"
#include "platform/qemu/memory_map.h"

#define MIN_IPA_WIDTH 32
#define MAX_IPA_WIDTH 48
#define MAX_RECS_ORDER 8

/* What this machine can give a realm. Constant after boot. */
struct features {
    bool sve;
    bool sme;
    bool pauth;
    bool pmu;
    bool pmu_without_counters;
    uint8_t sve_vl;
    uint8_t num_bps; /* like RMI, one less than their number */
    uint8_t num_wps;
    uint8_t pmu_counters;
    uint8_t list_registers;
    uint8_t priority_registers;
};

extern struct features features;

/* A copy of what the monitor handed over. Constant after boot. */
extern struct boot_info boot_info;

static inline uint64_t this_cpu(void) {
    return sysreg_read(tpidr_el2);
}

/* The monitor's copy of the page that this call names. The host cannot change it. */
static inline pa_t mailbox(void) {
    return MAILBOX_BASE + this_cpu() * GRANULE_SIZE;
}

/* Returns `code`. The condition is the specification's name for it, and shows in traces. */
static inline uint64_t refuse(uint64_t code, const char *condition) {
    TRACE("refuse", condition, code);
    return code;
}

/* init.c: everything at boot but the MMU. */
void rmm_init(const struct boot_info *info);

/* rmi/dispatch.c: x holds X0-X5 of the host's call, and is left with X0-X4 of the result. */
void rmi_handle(uint64_t *x);
