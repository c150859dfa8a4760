/*
 * The loader's way in and way out. The RMM gives it zeroed memory past its image, and stage 2
 * makes all private memory write-back, so turning the MMU on or off needs no cache maintenance.
 */
    .arch_extension fp
    .arch_extension simd

#define SCTLR_RESET 0x30D00800 /* MMU and caches off */
#define SPSR_EL1H_MASKED 0x3C5

    .section .text.entry, "ax"
    adr     x8, vectors
    msr     vbar_el1, x8
    isb
    adr     x8, image_stacks_end
    mov     sp, x8
    stp     x6, x7, [sp, #-16]!
    stp     x4, x5, [sp, #-16]!
    stp     x2, x3, [sp, #-16]!
    stp     x0, x1, [sp, #-16]!
    mov     x0, sp
    b       loader_main

/* void loader_call(uint64_t x0_to_x8[9]): an SMC with arguments in X0-X3 and results in X0-X8. */
    .global loader_call
loader_call:
    str     x0, [sp, #-16]!
    ldp     x2, x3, [x0, #16]
    ldp     x0, x1, [x0]
    smc     #0
    ldr     x9, [sp], #16
    stp     x0, x1, [x9]
    stp     x2, x3, [x9, #16]
    stp     x4, x5, [x9, #32]
    stp     x6, x7, [x9, #48]
    str     x8, [x9, #64]
    ret

/* void loader_leave(entry, tree): wipes the loader's memory and registers, and starts the payload. */
    .global loader_leave
loader_leave:
    msr     elr_el1, x0
    mov     x0, #SPSR_EL1H_MASKED
    msr     spsr_el1, x0
    ldr     x0, =SCTLR_RESET
    msr     sctlr_el1, x0
    isb

    adr     x2, image_rodata_end
    adr     x3, image_stacks_end
1:  stp     xzr, xzr, [x2], #16
    cmp     x2, x3
    b.lo    1b

    .irp    n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    movi    v\n\().2d, #0
    .endr
    .irp    name, cpacr_el1, mair_el1, tcr_el1, ttbr0_el1, vbar_el1
    msr     \name, xzr
    .endr
    isb
    tlbi    vmalle1
    ic      iallu
    dsb     nsh

    mov     x0, x1
    .irp    n, 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30
    mov     x\n, xzr
    .endr
    mov     sp, x1
    eret

/* Every exception ends the launch. The stack is set afresh, as the fault may be its overflow. */
    .balign 0x800
vectors:
    .rept   16
    .balign 0x80
    adr     x0, image_stacks_end
    mov     sp, x0
    b       loader_fault
    .endr
