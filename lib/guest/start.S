/* Where each REC of a test program starts. Its .bss is in fresh pages, which the RMM zeroes. */
#include "lib/bare/bare.inc"
#include "lib/guest/abi.h"

#define MAIR_WRITE_BACK 0xFF
#define TCR_39_BITS 0x280803519
#define SCTLR_MMU_AND_CACHES 0x30D0180D
#define CPACR_FP_AND_SVE 0x330000
#define BLOCK_RWX 0x701

    .section .text.entry, "ax"
    .global guest_entry
guest_entry:
    address_of x8, bare_vectors
    msr     vbar_el1, x8
    msr     tpidr_el1, xzr
    mov     x8, #CPACR_FP_AND_SVE
    msr     cpacr_el1, x8
    mov     x8, #MAIR_WRITE_BACK
    msr     mair_el1, x8
    ldr     x8, =TCR_39_BITS
    msr     tcr_el1, x8
    adrp    x8, identity_map
    msr     ttbr0_el1, x8
    isb
    ldr     x8, =SCTLR_MMU_AND_CACHES
    msr     sctlr_el1, x8
    isb

    mrs     x8, mpidr_el1
    and     x8, x8, #7
    address_of x9, image_stacks_end
    mov     x10, #GUEST_STACK_SIZE
    msub    x8, x8, x10, x9
    mov     sp, x8
    stp     x6, x7, [sp, #-16]!
    stp     x4, x5, [sp, #-16]!
    stp     x2, x3, [sp, #-16]!
    stp     x0, x1, [sp, #-16]!
    mov     x0, sp
    bl      guest_main
    b       guest_exit

/* Saves what a C function may change. */
function irq_entry
    stp     x29, x30, [sp, #-176]!
    .irp    n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18
    str     x\n, [sp, #16 + 8 * \n]
    .endr
    bl      guest_irq
    .irp    n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18
    ldr     x\n, [sp, #16 + 8 * \n]
    .endr
    ldp     x29, x30, [sp], #176
    eret

    bare_runtime el1, guest_fatal, irq_entry

    .section .rodata.identity_map, "a"
    .balign 4096
identity_map:
    .set    gib, 0
    .rept   512
    .quad   gib << 30 | BLOCK_RWX
    .set    gib, gib + 1
    .endr
