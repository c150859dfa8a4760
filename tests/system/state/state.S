/* The parts of the CPU's state that C cannot reach. See state.h. */
#include "lib/bare/bare.inc"

    .arch_extension sve
    .arch_extension sme

#define FORM_SVE 1

/* Invokes `what` with each number from `first` to `last`. */
.altmacro
.macro for_each first, last, what, operation
    \what   \operation, \first
    .if     \first < \last
    for_each %(\first + 1), \last, \what, \operation
    .endif
.endm

.macro neon operation, n
    \operation q\n, [x0, #16 * \n]
.endm

.macro vector operation, n
    \operation z\n, [x0, #\n, mul vl]
.endm

.macro predicate operation, n
    \operation p\n, [x1, #\n, mul vl]
.endm

.macro general operation, n
    \operation x\n, [x30, #8 * \n]
.endm

function vectors_save
    cmp     w3, #FORM_SVE
    b.lo    2f
    for_each 0, 31, vector, str
    for_each 0, 15, predicate, str
    b.eq    1f
    rdffr   p0.b
    str     p0, [x2]
    ldr     p0, [x1]
1:  ret
2:  for_each 0, 31, neon, str
    ret

function vectors_load
    cmp     w3, #FORM_SVE
    b.lo    2f
    b.eq    1f
    ldr     p0, [x2]
    wrffr   p0.b
1:  for_each 0, 31, vector, ldr
    for_each 0, 15, predicate, ldr
    ret
2:  for_each 0, 31, neon, ldr
    ret

.macro za_rows operation
    rdsvl   x1, #1
    mov     w12, #0
1:  \operation za[w12, 0], [x0]
    add     x0, x0, x1
    add     w12, w12, #1
    cmp     w12, w1
    b.lo    1b
    ret
.endm

function za_save
    za_rows str

function za_load
    za_rows ldr

function smc_with_all_registers
    stp     x0, x30, [sp, #-256]!
    mov     x30, sp
    for_each 18, 29, general, str
    mov     x30, x0
    for_each 0, 30, general, ldr
    smc     #0
    str     x30, [sp, #16]
    ldr     x30, [sp]
    for_each 0, 29, general, str
    ldr     x0, [sp, #16]
    str     x0, [x30, #8 * 30]
    mov     x30, sp
    for_each 18, 29, general, ldr
    ldp     x0, x30, [sp], #256
    ret
