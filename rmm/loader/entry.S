/* The loader's first instruction. It runs no payload: it powers the sandbox off. */
    .section .text.entry, "ax"
1:  movz    x0, #0x8400, lsl #16
    movk    x0, #0x0008
    smc     #0
    b       1b
