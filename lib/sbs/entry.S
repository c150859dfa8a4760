/* A service's first instructions, and its exception vectors. */

    .section .text.entry, "ax"
    .global sbs_entry
sbs_entry:
    mov x0, #(3 << 20) /* CPACR_EL1.FPEN */
    msr cpacr_el1, x0
    adr x0, vectors
    msr vbar_el1, x0
    msr spsel, #1
    isb
    ldr x0, =image_stacks_end
    mov sp, x0
    b sbs_start /* .bss is zero: the loader has checked that the host put nothing there */

/* No exception is survived, so each starts the stack afresh: it may be the stack that ran out. */
    .balign 2048
vectors:
    .rept 16
    .balign 128
    b fault
    .endr
fault:
    ldr x0, =image_stacks_end
    mov sp, x0
    b sbs_fault
