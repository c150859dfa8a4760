/* The first CPU, from reset or from BL2, up to the boot stage's C code and away from it again. */
#include "lib/arch/macros.S"
#include "lib/arch/mmu.h"
#include "platform/qemu/memory_map.h"

#define SCTLR_EL3_RESET 0x30C51838 /* MMU off, instruction cache on */
#define PSCI_SYSTEM_OFF 0x84000008
#define BL1_PEN_CPUS 32

function boot_start
    mrs     x9, currentel
    cmp     x9, #3 << 2
    b.ne    not_el3
    ldr     x9, =SCTLR_EL3_RESET
    msr     sctlr_el3, x9
    msr     cptr_el3, xzr
    msr     tpidr_el3, xzr
    isb
    adr     x9, image_start
    ldr     x10, =image_start
    cmp     x9, x10
    b.eq    after_bl2

    ldr     x11, =boot_file_end
1:  ldp     x12, x13, [x9], #16
    stp     x12, x13, [x10], #16
    cmp     x10, x11
    b.lo    1b
    dsb     sy
    ic      iallu
    dsb     sy
    isb
    mov     x0, #0 /* no parameters from a BL2 */
    ldr     x9, =in_ram
    br      x9

/* BL2 left its own GPT on, and the other CPUs spinning in BL1. They can sleep in our pen. */
after_bl2:
    msr     s3_6_c2_c1_6, xzr /* GPCCR_EL3 */
    isb
    sys     #6, c8, c7, #4 /* TLBI PAALL */
    dsb     sy
    isb
    mov     x9, #SECURE_RAM_BASE
    adr     x10, pen
    str     x10, [x9], #16 /* then past the first CPU's word */
    dsb     sy
    mov     x10, #1
    .rept   BL1_PEN_CPUS - 1
    str     x10, [x9], #8
    .endr
    dsb     sy
    sev

in_ram:
    zero_memory boot_file_end, image_bss_end
    address x9, boot_stack_top
    mov     sp, x9
    bl      boot_main
    b       primary_start

/* Without EL3 there is no secure RAM either, so no C. QEMU's own PSCI is there to power off. */
not_el3:
    adr     x10, no_el3_message
    mov     x11, #UART_BASE
1:  ldrb    w12, [x10], #1
    cbz     w12, 2f
    str     w12, [x11]
    b       1b
2:  ldr     x0, =PSCI_SYSTEM_OFF
    cmp     x9, #2 << 2
    b.ne    3f
    smc     #0
3:  hvc     #0
    .ltorg
no_el3_message:
    .asciz  "aster: cannot boot: the machine has no EL3; use -M virt,secure=on,virtualization=on,gic-version=3\r\n"
