/* The puppet secure payload's first bytes. */
#include "world.inc"

    .section .text.entry, "ax"
    b       boot

    world_runtime el1, SECURE_BOOT_COMPLETE, SECURE_CALL_COMPLETE
