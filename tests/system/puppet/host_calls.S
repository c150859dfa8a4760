/* What the host's puppet cannot say in C. */
#include "lib/bare/bare.inc"

#define PSCI_CPU_OFF 0x84000002
#define MARKED 9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30
#define PRESERVED 19,20,21,22,23,24,25,26,27,28,29,30

function smc_marked
    stp     x0, x1, [sp, #-112]!
    .irp    n, PRESERVED
    str     x\n, [sp, #16 + 8 * (\n - 19)]
    .endr
    .irp    n, 8, MARKED
    mov     x\n, x1
    .endr
    ldp     x2, x3, [x0, #16]
    ldp     x0, x1, [x0]
    smc     #0
    ldp     x4, x5, [sp]
    stp     x0, x1, [x4]
    eor     x0, x8, x5
    .irp    n, MARKED
    eor     x1, x\n, x5
    orr     x0, x0, x1
    .endr
    .irp    n, PRESERVED
    ldr     x\n, [sp, #16 + 8 * (\n - 19)]
    .endr
    add     sp, sp, #112
    ret

/* An entry point for PSCI_CPU_ON. Stores the CPU's state where X0 points, and powers off. */
    .global report_entry
    .type   report_entry, %function
report_entry:
    .irp    n, 2,3,4,5,6,7,8, MARKED
    orr     x1, x1, x\n
    .endr
    mrs     x2, currentel
    stp     x1, x2, [x0]
    mrs     x1, sctlr_el2
    mrs     x2, daif
    stp     x1, x2, [x0, #16]
    mrs     x1, mpidr_el1
    str     x1, [x0, #32]
    dsb     sy
    ldr     x0, =PSCI_CPU_OFF
    smc     #0
    .ltorg
