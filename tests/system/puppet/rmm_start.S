/* The puppet RMM's first bytes. */
#include <firmware/image.h>

#include "world.inc"

    .section .text.entry, "ax"
    image_header boot, IMAGE_MAGIC_RMM, image_size, image_appendix_size

    world_runtime el2, RMM_BOOT_COMPLETE, RMM_RMI_REQ_COMPLETE

/* The monitor measures a loader, so there has to be something in its place. */
    .section .appendix, "a"
    .ascii  "no loader"
