/* The ways in and out of a world that the monitor calls. See <firmware/el3.h> and struct call. */
#include <firmware/el3.h>

#include "lib/bare/bare.inc"

#define STACK_SHIFT 13
#define CALL_SIZE 112
#define CALL_RESULT 80

.macro world_runtime el, boot_complete, call_complete
function boot
    address_of x0, image_bss_start
    address_of x1, image_bss_end
1:  stp     xzr, xzr, [x0], #16
    cmp     x0, x1
    b.lo    1b
    address_of x0, image_stacks_end
    mov     sp, x0
    bl      world_boot
    ldr     x0, =\boot_complete
    mov     x1, #0
    adr     x2, call
    smc     #0

call:
    .irp    n, 9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30
    orr     x8, x8, x\n
    .endr
    mov     x9, sp
    address_of x10, image_stacks_end - CALL_SIZE
    sub     x10, x10, x7, lsl #STACK_SHIFT
    mov     sp, x10
    stp     x0, x1, [sp]
    stp     x2, x3, [sp, #16]
    stp     x4, x5, [sp, #32]
    stp     x6, x7, [sp, #48]
    stp     x8, x9, [sp, #64]
    stp     xzr, xzr, [sp, #CALL_RESULT]
    stp     xzr, xzr, [sp, #CALL_RESULT + 16]
    mov     x0, sp
    bl      world_serve
    ldp     x1, x2, [sp, #CALL_RESULT]
    ldp     x3, x4, [sp, #CALL_RESULT + 16]
    /* None of this may reach the host. */
    .irp    n, 6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30
    mov     x\n, #0xBAD
    .endr
    mov     x5, #0
    ldr     x0, =\call_complete
    smc     #0
    .ltorg

    bare_runtime \el, world_fatal
.endm
