/* The monitor's exception vectors, and its ways out to the lower levels. See vectors.h. */
#include "lib/arch/macros.S"

    .arch_extension mops

#define FRAME_SIZE 176
#define ISAR2_MOPS 0xF0000

function monitor_vectors
    .balign 0x800
    .rept 4
    vector  fault
    .endr
    vector  own_exception
    .rept 3
    vector  fault
    .endr
    .balign 0x80 /* synchronous, from a lower level; interrupts are never routed here */
    stp     x0, x1, [sp, #-FRAME_SIZE]!
    x2_to_x17 stp, sp
    stp     x18, x30, [sp, #144]
    mrs     x0, elr_el3
    mrs     x1, spsr_el3
    stp     x0, x1, [sp, #160]
    mov     x0, sp
    bl      monitor_trap
    ldp     x0, x1, [sp, #160]
    msr     elr_el3, x0
    msr     spsr_el3, x1
    ldp     x18, x30, [sp, #144]
    x2_to_x17 ldp, sp
    ldp     x0, x1, [sp], #FRAME_SIZE
    exception_return
    .org    0x480
    .rept 7
    vector  fault
    .endr

/* Only host_copy may fault. It keeps nothing on the stack, so it can be ended from here. */
own_exception:
    mrs     x9, elr_el3
    address x10, host_copy
    sub     x9, x9, x10
    cmp     x9, #host_copy_end - host_copy
    b.hs    fault
    mov     x0, #0
    msr     elr_el3, x30
    exception_return

fault:
    mrs     x9, tpidr_el3
    reset_stack x9, x10 /* its overflow may be why we are here */
    b       monitor_fault

function host_copy
    mrs     x3, s3_0_c0_c6_2 /* ID_AA64ISAR2_EL1 */
    tst     x3, #ISAR2_MOPS
    b.eq    1f
    cpyfp   [x0]!, [x1]!, x2!
    cpyfm   [x0]!, [x1]!, x2!
    cpyfe   [x0]!, [x1]!, x2!
    b       2f
1:  .irp    offset, 0, 32, 64, 96, 128, 160, 192, 224
    ldp     x3, x4, [x1, #\offset]
    ldp     x5, x6, [x1, #\offset + 16]
    stp     x3, x4, [x0, #\offset]
    stp     x5, x6, [x0, #\offset + 16]
    .endr
    add     x0, x0, #256
    add     x1, x1, #256
    subs    x2, x2, #256
    b.ne    1b
2:  mov     x0, #1
    ret
host_copy_end:

function world_call
    push_preserved x0
    msr     elr_el3, x1
    msr     spsr_el3, x2
    mrs     x7, tpidr_el3
    ldr     x6, [x0, #48]
    ldp     x4, x5, [x0, #32]
    ldp     x2, x3, [x0, #16]
    ldp     x0, x1, [x0]
leave_with_x0_to_x7:
    adr     x30, zeros
    ldp     x8, x9, [x30]
    ldp     x10, x11, [x30]
    ldp     x12, x13, [x30]
    ldp     x14, x15, [x30]
    ldp     x16, x17, [x30]
    ldp     x18, x19, [x30]
    ldp     x20, x21, [x30]
    ldp     x22, x23, [x30]
    ldp     x24, x25, [x30]
    ldp     x26, x27, [x30]
    ldp     x28, x29, [x30]
    mov     x30, #0
    exception_return

/* A trap's frame lies just below what world_call pushed. */
function world_return
    ldp     x1, x2, [x0, #8]
    ldp     x3, x4, [x0, #24]
    ldr     x5, [x0, #40]
    add     sp, x0, #FRAME_SIZE
    ldr     x0, [sp, #PUSHED_ARGUMENT]
    stp     x1, x2, [x0]
    stp     x3, x4, [x0, #16]
    str     x5, [x0, #32]
    pop_preserved
    ret

function world_start
    msr     elr_el3, x1
    msr     spsr_el3, x2
    mrs     x9, tpidr_el3
    reset_stack x9, x10
    .irp    n, 1, 2, 3, 4, 5, 6, 7
    mov     x\n, #0
    .endr
    b       leave_with_x0_to_x7

function vectors_wipe
    .irp    n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    movi    v\n\().2d, #0
    .endr
    ret

    .section .rodata.zeros, "a"
    .balign 16
zeros:
    .quad   0, 0
