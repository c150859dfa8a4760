/* The instructions that features_guest.c tries. Each function suits probe_call. */
#include "lib/bare/bare.inc"

    .arch_extension sve
    .arch_extension sme

/* The sum of 1, 2, 3 ... over the 64-bit lanes of a vector, across an exit to the host. */
function sum_of_lanes
    stp     x29, x30, [sp, #-16]!
    index   z7.d, #1, #1
    ptrue   p3.d
    bl      pause
    uaddv   d0, p3, z7.d
    fmov    x0, d0
    ldp     x29, x30, [sp], #16
    ret

function start_streaming
    smstart
    ret

function sign_pointer
    pacia   x0, x1
    ret

function authenticate_pointer
    autia   x0, x1
    ret
