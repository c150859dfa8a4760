/* Where a host's CPUs start: at Non-secure EL2, with the MMU off. */
#include "lib/bare/bare.inc"
#include "platform/qemu/memory_map.h"

    .section .text.entry, "ax"
    .global host_entry
host_entry:
    mrs     x20, cntpct_el0
    mov     x19, x0
    address_of x0, image_bss_start
    address_of x1, image_bss_end
1:  .rept   4
    stp     xzr, xzr, [x0], #16
    .endr
    cmp     x0, x1
    b.lo    1b

    bl      set_up_cpu
    mov     x0, x19
    mov     x1, x20
    bl      host_map_memory
    bl      enable_mmu
    b       host_start

function host_secondary_entry
    bl      set_up_cpu
    bl      enable_mmu
    b       host_secondary_start

function set_up_cpu
    address_of x0, bare_vectors
    msr     vbar_el2, x0
    msr     tpidr_el2, xzr
    address_of x0, image_stacks_start
    address_of x1, image_stacks_end
    sub     x1, x1, x0
    mov     x2, #MAX_CPUS
    udiv    x1, x1, x2
    mrs     x2, mpidr_el1
    and     x2, x2, #MAX_CPUS - 1
    madd    x0, x1, x2, x0
    add     sp, x0, x1
    isb
    ret

/* Touches no stack, so that nothing is written with the caches off and read with them on. */
function enable_mmu
    address_of x0, host_mmu_registers
    ldp     x1, x2, [x0]
    ldp     x3, x4, [x0, #16]
    msr     mair_el2, x1
    msr     tcr_el2, x2
    msr     ttbr0_el2, x3
    dsb     sy
    tlbi    alle2
    dsb     nsh
    isb
    msr     sctlr_el2, x4
    isb
    ret

    bare_runtime el2, host_fatal
