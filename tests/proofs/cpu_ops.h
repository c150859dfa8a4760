/* The CPU, as the proofs see it. Each proof defines the operations that its code can reach. */
#pragma once

#include <stdint.h>

#define CPU_OP

/* A system register is a variable. One that no proof defines starts with any value. */
#define sysreg_read(name)                                                                          \
    ({                                                                                             \
        extern uint64_t sysreg_##name;                                                             \
        sysreg_##name;                                                                             \
    })
#define sysreg_write(name, value)                                                                  \
    ({                                                                                             \
        extern uint64_t sysreg_##name;                                                             \
        sysreg_##name = (value);                                                                   \
    })

/* One CPU runs, in program order. */
#define isb() ((void)0)
#define dsb(domain) ((void)0)
