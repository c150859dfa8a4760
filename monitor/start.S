/* How each CPU gets from reset to the resident monitor. */
#include <firmware/image.h>

#include "lib/arch/macros.S"
#include "lib/arch/mmu.h"

#define SCR_TAKE_FIQ 0x434 /* or it would not end the WFI */
#define NO_INTERRUPT 1023

/* Runs where it finds itself: in flash at address 0, or in secure RAM behind BL2. */
    .section .head, "ax"
    image_header reset, IMAGE_MAGIC_MONITOR, image_size, 4096
reset:
    mrs     x9, mpidr_el1
    tst     x9, #0xFFFFFF
    b.eq    boot_start

/* RAM may hold anything from the last boot, so other CPUs trust only the GIC, which was reset. */
    .global pen
pen:
    mrs     x9, id_aa64pfr0_el1
    tst     x9, #0xF << 24
    b.eq    2f /* no GICv3; the first CPU will say so */
    mov     x9, #SCR_TAKE_FIQ
    msr     scr_el3, x9
    mov     x9, #0xF
    msr     icc_sre_el3, x9
    isb
    mov     x9, #0xFF
    msr     icc_pmr_el1, x9
    mov     x9, #1
    msr     icc_igrpen0_el1, x9
    isb
1:  wfi
    mrs     x9, icc_hppir0_el1
    cmp     x9, #NO_INTERRUPT
    b.eq    1b
    ldr     x9, =secondary_start
    br      x9
2:  wfi
    b       2b
    .ltorg

function secondary_start
    mrs     x9, mpidr_el1
    and     x9, x9, #0xFF
    msr     tpidr_el3, x9
    reset_stack x9, x10
    address x0, monitor_tables
    bl      use_tables
    bl      cpu_init
    b       psci_wait_for_on

/* Where the boot stage ends, with the host's entry point and argument in X0 and X1. */
function primary_start
    mov     x19, x0
    mov     x20, x1
    reset_stack xzr, x10
    address x0, monitor_tables
    bl      use_tables
    zero_memory wipe_start, wipe_end
    mov     x0, x19
    mov     x1, x20
    b       cpu_start_host

/* Turns the MMU on with the tables at X0, or moves it to them. */
function use_tables
    address x9, monitor_vectors
    msr     vbar_el3, x9
    ldr     x9, =MMU_MAIR
    msr     mair_el3, x9
    ldr     x9, =MMU_TCR
    msr     tcr_el3, x9
    dsb     sy
    msr     ttbr0_el3, x0
    isb
    tlbi    alle3
    ic      iallu
    dsb     nsh
    ldr     x9, =MMU_SCTLR
    msr     sctlr_el3, x9
    isb
    ret
    .ltorg
