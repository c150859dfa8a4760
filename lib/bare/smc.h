/* A raw SMC, for programs at Non-secure EL2 and in realms. */
#pragma once

#include <aster/smccc.h>

#define SMC_REGISTERS 12

struct smc_registers {
    uint64_t x[SMC_REGISTERS];
};

/* Makes the call with X0-X11 from `registers`, and leaves X0-X11 there. */
void smc_call(struct smc_registers *registers);

static inline struct smc_registers smc_with(struct smc_registers registers) {
    smc_call(&registers);
    return registers;
}

/* SMC(fid, arguments...).x[n]. Arguments that are left out are zero. */
#define SMC(...) smc_with((struct smc_registers){{__VA_ARGS__}})
