/* The RMM's ways in and out: from the monitor, and to and from a realm. */
#include <firmware/el3.h>
#include <firmware/image.h>

#include "lib/arch/macros.S"
#include "lib/arch/mmu.h"

#define REGS_X30 240
#define REGS_PSTATE 256

    .section .text.entry, "ax"
    image_header boot, IMAGE_MAGIC_RMM, image_size, image_appendix_size

/* Once, on the first CPU, with the MMU off. */
boot:
    mov     x19, x0
    address x9, rmm_vectors
    msr     vbar_el2, x9
    zero_memory image_bss_start, image_bss_end
    reset_stack xzr, x10
    bl      rmm_map_memory
    msr     ttbr0_el2, x0

    /* Those writes went past the caches, which may have fetched the same lines meanwhile. */
    dsb     sy
    address x9, image_bss_start
    address x10, image_stacks_end
1:  dc      ivac, x9
    add     x9, x9, #64
    cmp     x9, x10
    b.lo    1b
    dsb     sy

    ldr     x9, =MMU_MAIR
    msr     mair_el2, x9
    ldr     x9, =MMU_TCR
    msr     tcr_el2, x9
    isb
    ldr     x9, =MMU_SCTLR
    msr     sctlr_el2, x9
    isb
    bl      mops_adopt
    mov     x0, x19
    bl      rmm_init
    ldr     x0, =RMM_BOOT_COMPLETE
    mov     x1, #0
    adr     x2, call
    smc     #0

/* Every call, with its arguments in X0-X5 and the CPU's index in X7. */
call:
    msr     tpidr_el2, x7
    reset_stack x7, x10
    stp     x0, x1, [sp, #-48]!
    stp     x2, x3, [sp, #16]
    stp     x4, x5, [sp, #32]
    mov     x0, sp
    bl      rmi_handle
    ldp     x1, x2, [sp]
    ldp     x3, x4, [sp, #16]
    ldr     x5, [sp, #32]
    ldr     x0, =RMM_RMI_REQ_COMPLETE
    smc     #0
    .ltorg

.macro x18_to_x29 operation, base
    \operation x18, x19, [\base, #144]
    \operation x20, x21, [\base, #160]
    \operation x22, x23, [\base, #176]
    \operation x24, x25, [\base, #192]
    \operation x26, x27, [\base, #208]
    \operation x28, x29, [\base, #224]
.endm

function realm_run
    push_preserved x0
    ldp     x30, x1, [x0, #REGS_X30]
    ldr     x2, [x0, #REGS_PSTATE]
    msr     elr_el2, x1
    msr     spsr_el2, x2
    x2_to_x17 ldp, x0
    x18_to_x29 ldp, x0
    ldp     x0, x1, [x0]
    exception_return

.macro vector_from_realm exception
    .balign 0x80
    stp     x0, x1, [sp, #-16]!
    mov     x0, #\exception
    b       return_from_realm
.endm

function rmm_vectors
    .balign 0x800
    .rept   8
    vector  fault
    .endr
    .irp    exception, 0, 1, 2, 3, 0, 1, 2, 3
    vector_from_realm \exception
    .endr

return_from_realm:
    ldr     x1, [sp, #16 + PUSHED_ARGUMENT]
    x2_to_x17 stp, x1
    x18_to_x29 stp, x1
    ldp     x2, x3, [sp], #16
    stp     x2, x3, [x1]
    mrs     x2, elr_el2
    mrs     x3, spsr_el2
    stp     x30, x2, [x1, #REGS_X30]
    str     x3, [x1, #REGS_PSTATE]
    pop_preserved
    ret

fault:
    mrs     x9, tpidr_el2
    reset_stack x9, x10 /* its overflow may be why we are here */
    b       rmm_fault

    .section .appendix, "a"
    .incbin "loader.bin"
