/* What hosts and realm programs have in common, for either level: vectors, probes and the SMC. */

.macro function name
    .section .text.\name, "ax"
    .balign 4
    .global \name
    .type   \name, %function
\name:
.endm

.macro address_of register, symbol
    adrp    \register, \symbol
    add     \register, \register, :lo12:\symbol
.endm

/*
 * While a probe runs, TPIDR holds the stack pointer to unwind to. Any other exception goes to
 * `fatal`(ESR, ELR, FAR), on a stack of its own since the fault may be an overflow. An IRQ goes
 * to `irq`, if there is one.
 */
.macro bare_runtime el, fatal, irq
    .section .text.vectors, "ax"
    .balign 0x800
    .global bare_vectors
bare_vectors:
    .rept   4
    .balign 0x80
    b       .Lsynchronous
    .balign 0x80
    .ifb    \irq
    b       .Lfatal
    .else
    b       \irq
    .endif
    .balign 0x80
    b       .Lfatal
    .balign 0x80
    b       .Lfatal
    .endr

.Lsynchronous:
    mrs     x0, tpidr_\el
    cbz     x0, .Lfatal
    mov     sp, x0
    address_of x0, .Lunwind
    msr     elr_\el, x0
    mrs     x0, esr_\el
    mrs     x1, far_\el
    eret

.Lfatal:
    address_of x0, .Lfatal_stack_top
    mov     sp, x0
    mrs     x0, esr_\el
    mrs     x1, elr_\el
    mrs     x2, far_\el
    b       \fatal

    .section .bss.fatal_stack, "aw", %nobits
    .balign 16
    .skip   2048
.Lfatal_stack_top:

function probe_call
    stp     x29, x30, [sp, #-112]!
    stp     x19, x20, [sp, #16]
    stp     x21, x22, [sp, #32]
    stp     x23, x24, [sp, #48]
    stp     x25, x26, [sp, #64]
    stp     x27, x28, [sp, #80]
    mrs     x3, tpidr_\el
    str     x3, [sp, #96]
    mov     x3, sp
    msr     tpidr_\el, x3
    mov     x3, x0
    mov     x0, x1
    mov     x1, x2
    blr     x3
    mov     x1, x0
    mov     x0, #0
.Lunwind:
    ldr     x3, [sp, #96]
    msr     tpidr_\el, x3
    ldp     x19, x20, [sp, #16]
    ldp     x21, x22, [sp, #32]
    ldp     x23, x24, [sp, #48]
    ldp     x25, x26, [sp, #64]
    ldp     x27, x28, [sp, #80]
    ldp     x29, x30, [sp], #112
    ret

function smc_call
    str     x0, [sp, #-16]!
    ldp     x10, x11, [x0, #80]
    ldp     x8, x9, [x0, #64]
    ldp     x6, x7, [x0, #48]
    ldp     x4, x5, [x0, #32]
    ldp     x2, x3, [x0, #16]
    ldp     x0, x1, [x0]
    smc     #0
    ldr     x12, [sp], #16
    stp     x0, x1, [x12]
    stp     x2, x3, [x12, #16]
    stp     x4, x5, [x12, #32]
    stp     x6, x7, [x12, #48]
    stp     x8, x9, [x12, #64]
    stp     x10, x11, [x12, #80]
    ret
.endm
