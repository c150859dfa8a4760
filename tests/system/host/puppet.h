/*
 * A realm program that does as it is told. Each host call carries the last order's two results
 * in gprs[0..1], and returns the next order and its arguments in gprs[0..3].
 */
#pragma once

#define PUPPET_CALL 1
#define PUPPET_SCRATCH (GUEST_BASE + 0x300000) /* RAM that the program does not use */

enum puppet_order {
    PUPPET_READ,      /* (address) -> value, syndrome */
    PUPPET_WRITE,     /* (address, value) -> 0, syndrome */
    PUPPET_WRITE_32,  /* (address, value) */
    PUPPET_SMC,       /* (FID, X1, X2) -> X0 */
    PUPPET_SET_RIPAS, /* (base, top, RIPAS) -> status */
    PUPPET_DESCRIBE,  /* -> ID_AA64DFR0_EL1, the hash algorithm */
    PUPPET_EXTRAS,    /* -> the SVE vector length in bytes, the PMU's counters */
    PUPPET_SEND_SGI,  /* (ICC_SGI1R_EL1) */
    PUPPET_SET_TIMER, /* (1 virtual or 0 physical, ticks from now) */
    PUPPET_TAKE_IRQ,  /* waits for one, stops both timers, ends it -> INTID */
    PUPPET_WAIT,      /* WFE, then WFI */
    PUPPET_DELAY,     /* (ticks) one WFIT, as in Linux's udelay */
    PUPPET_RALLY,     /* (turns) two RECs take turns to count, spinning in between -> count */
};
