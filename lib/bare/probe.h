/* Accesses that may fault, for programs at Non-secure EL2 and in realms. */
#pragma once

#include "lib/base/bits.h"

struct probe {
    uint64_t esr;   /* the syndrome, or 0 if nothing faulted */
    uint64_t value; /* what was read or returned; after a fault, the fault address */
};

#define ESR_CLASS(esr) FIELD(esr, 31, 26)
#define ESR_FAULT(esr) FIELD(esr, 5, 0)
#define ESR_FAULT_EXTERNAL 0x10
#define ESR_FAULT_GPF 0x28

/* Calls function(a, b) and catches any synchronous exception. Uses this level's TPIDR. */
struct probe probe_call(uint64_t (*function)(uint64_t, uint64_t), uint64_t a, uint64_t b);

/* One aligned 64-bit access. */
struct probe probe_read(uint64_t address);
struct probe probe_write(uint64_t address, uint64_t value);

/* Calls the code at a physical address (in a realm, an IPA), which stage 1 always allows. */
struct probe probe_execute(uint64_t address);

/* A word to store where probe_execute will go: "mov x0, #42; ret". */
#define PROBE_CODE UINT64_C(0xD65F03C0D2800540)
#define PROBE_CODE_RESULT 42
