/* Assembler macros that the monitor and the RMM share. */

.macro function name
    .section .text.\name, "ax"
    .global \name
    .type   \name, %function
    .balign 4
\name:
.endm

.macro address register, symbol
    adrp    \register, \symbol
    add     \register, \register, :lo12:\symbol
.endm

/* Empties the stack of CPU `index`. Each has 2^STACK_SHIFT bytes, the lowest page a guard. */
.macro reset_stack index, scratch
    adr     \scratch, image_stacks_start + (1 << STACK_SHIFT)
    add     \scratch, \scratch, \index, lsl #STACK_SHIFT
    mov     sp, \scratch
.endm

/* Zeroes [from, to), both aligned to 16 bytes. Works with the MMU off. */
.macro zero_memory from, to
    address x9, \from
    address x10, \to
1:  stp     xzr, xzr, [x9], #16
    cmp     x9, x10
    b.lo    1b
.endm

/* The registers that a C caller counts on, and one argument. */
.macro push_preserved argument
    stp     x19, x20, [sp, #-112]!
    stp     x21, x22, [sp, #16]
    stp     x23, x24, [sp, #32]
    stp     x25, x26, [sp, #48]
    stp     x27, x28, [sp, #64]
    stp     x29, x30, [sp, #80]
    str     \argument, [sp, #96]
.endm
#define PUSHED_ARGUMENT 96

.macro pop_preserved
    ldp     x21, x22, [sp, #16]
    ldp     x23, x24, [sp, #32]
    ldp     x25, x26, [sp, #48]
    ldp     x27, x28, [sp, #64]
    ldp     x29, x30, [sp, #80]
    ldp     x19, x20, [sp], #112
.endm

/* `operation` is stp or ldp. */
.macro x2_to_x17 operation, base
    \operation x2, x3, [\base, #16]
    \operation x4, x5, [\base, #32]
    \operation x6, x7, [\base, #48]
    \operation x8, x9, [\base, #64]
    \operation x10, x11, [\base, #80]
    \operation x12, x13, [\base, #96]
    \operation x14, x15, [\base, #112]
    \operation x16, x17, [\base, #128]
.endm

/* A CPU may speculate past an ERET, with registers that the other side chose. */
.macro exception_return
    eret
    sb
.endm

.macro vector target
    .balign 0x80
    b       \target
.endm
