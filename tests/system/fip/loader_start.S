/* The stand-in's BL1: all CPUs start here, in flash. The first moves to secure RAM. */
#include "lib/arch/macros.S"
#include "platform/qemu/memory_map.h"

#define PEN_ENTRY SECURE_RAM_BASE
#define PEN_WORDS (SECURE_RAM_BASE + 8)
#define SCTLR_HAND_OVER 0x30CD083A /* MMU and caches off; alignment checks and W^X on */
#define SCR_HAND_OVER 0x238
#define CPTR_HAND_OVER 0xC0100400 /* vectors trap */
#define DEBUG_BUILD_X1 0x0F1E2D3C4B5A6978

    .section .text.entry, "ax"
    ldr     x0, =SCTLR_HAND_OVER
    msr     sctlr_el3, x0
    mov     x0, #SCR_HAND_OVER
    msr     scr_el3, x0
    ldr     x0, =CPTR_HAND_OVER
    msr     cptr_el3, x0
    isb
    mrs     x0, mpidr_el1
    ubfx    x1, x0, #8, #8
    and     x0, x0, #0xFF
    add     x0, x0, x1, lsl #4
    cbnz    x0, pen

    ldr     x1, =image_start
    ldr     x2, =image_data_end
1:  ldp     x3, x4, [x0], #16
    stp     x3, x4, [x1], #16
    cmp     x1, x2
    b.lo    1b
    dsb     sy
    ic      iallu
    isb
    ldr     x0, =in_ram
    br      x0

pen:
    ldr     x1, =PEN_WORDS
1:  ldr     x2, [x1, x0, lsl #3]
    cmp     x2, #1
    b.eq    2f
    wfe
    b       1b
2:  str     xzr, [x1, x0, lsl #3]
    mov     x1, #PEN_ENTRY
    ldr     x1, [x1]
    br      x1

in_ram:
    zero_memory image_bss_start, image_bss_end
    address x0, image_stacks_end
    mov     sp, x0
    bl      loader_main
    ldr     x1, =DEBUG_BUILD_X1
    mov     x2, #0
    mov     x3, #0
    mov     x4, #MONITOR_BASE
    ic      iallu
    isb
    br      x4
    .ltorg
