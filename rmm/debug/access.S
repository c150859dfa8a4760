/* One access, under vectors of its own that turn a fault into a result. */
#include "lib/arch/macros.S"

function debug_ask_gpis
    smc     #0
    ret

function probe_access
    mrs     x9, vbar_el2
    stp     x9, x30, [sp, #-16]!
    address x9, probe_vectors
    msr     vbar_el2, x9
    isb
    cmp     w0, #1
    b.lo    1f
    b.eq    2f
    blr     x1
    mov     x2, x0
    b       3f
1:  ldr     x2, [x1]
    b       3f
2:  str     x2, [x1]
3:  mov     x0, #0
    mov     x1, x2
finish:
    ldp     x9, x30, [sp], #16
    msr     vbar_el2, x9
    isb
    ret

function probe_vectors
    .balign 0x800
    .org    0x200
    mrs     x0, esr_el2
    mov     x1, #0
    b       finish
