/* Saves and loads the vector registers. See vectors.h. */
#include "lib/arch/macros.S"

    .arch_extension sve

#define SIMD_SVE 1
#define SIXTEEN 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define NEXT_SIXTEEN 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31

/* `operation` is str or ldr. */
.macro neon_registers operation
    .irp    n, SIXTEEN
    \operation q\n, [x0, #16 * \n]
    .endr
    .irp    n, NEXT_SIXTEEN
    \operation q\n, [x1, #16 * (\n - 16)]
    .endr
.endm

.macro sve_registers operation
    .irp    n, SIXTEEN
    \operation z\n, [x0, #\n, mul vl]
    \operation p\n, [x2, #\n, mul vl]
    .endr
    .irp    n, NEXT_SIXTEEN
    \operation z\n, [x1, #\n - 16, mul vl]
    .endr
.endm

function simd_registers_save
    cmp     w3, #SIMD_SVE
    b.lo    2f
    sve_registers str
    b.eq    1f
    rdffr   p0.b
    str     p0, [x2, #16, mul vl]
1:  ret
2:  neon_registers str
    ret

function simd_registers_load
    cmp     w3, #SIMD_SVE
    b.lo    2f
    b.eq    1f
    ldr     p0, [x2, #16, mul vl]
    wrffr   p0.b
1:  sve_registers ldr
    ret
2:  neon_registers ldr
    ret

function simd_vector_length
    rdvl    x0, #1
    ret
