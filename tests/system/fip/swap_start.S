/* The first bytes of swap.c, as BL31. */
#include "lib/bare/bare.inc"

    .section .text.entry, "ax"
    address_of x4, image_bss_start
    address_of x5, image_bss_end
1:  stp     xzr, xzr, [x4], #16
    cmp     x4, x5
    b.lo    1b
    address_of x4, image_stacks_end
    mov     sp, x4
    address_of x4, bare_vectors
    msr     vbar_el3, x4
    msr     tpidr_el3, xzr
    isb
    b       swap_main

    bare_runtime el3, swap_fatal
