/*
 * A payload that writes the state in which it was started to its window, and powers off.
 * tests/fixtures/format1.svc holds a build of it, signed by a key that was not kept.
 */
    .arch_extension fp
    .arch_extension simd

    .section .text.entry, "ax"
    .irp    n, 2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30
    orr     x1, x1, x\n
    .endr
    mov     x2, sp
    orr     x1, x1, x2

    mov     x2, #0
    .irp    name, cpacr_el1, mair_el1, tcr_el1, ttbr0_el1, vbar_el1
    mrs     x3, \name
    orr     x2, x2, x3
    .endr

    mov     x3, #(3 << 20)
    msr     cpacr_el1, x3
    isb
    .irp    n, 1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    orr     v0.16b, v0.16b, v\n\().16b
    .endr
    mov     x3, v0.d[0]
    mov     x4, v0.d[1]
    orr     x3, x3, x4

    mrs     x4, sctlr_el1
    mrs     x5, daif
    mrs     x6, currentel
    adr     x7, image_start

    mov     x8, #0x180000000        /* the window */
    stp     x0, x1, [x8]            /* X0; all other general registers */
    stp     x2, x3, [x8, #16]       /* the loader's system registers; the vector registers */
    stp     x4, x5, [x8, #32]
    stp     x6, x7, [x8, #48]
    dsb     sy
    movz    x0, #0x8400, lsl #16    /* PSCI_SYSTEM_OFF */
    movk    x0, #0x0008
    smc     #0
