/*
 * Every image but the monitor. The build defines IMAGE_BASE and IMAGE_STACKS, the bytes of all
 * stacks with their guard pages. The entry point is the start of section .text.entry.
 */
ENTRY(image_start)

SECTIONS {
    . = IMAGE_BASE;
    .text : {
        image_start = .;
        KEEP(*(.text.entry))
        *(.text .text.*)
        . = ALIGN(4096);
        image_text_end = .;
    }
    .rodata : {
        *(.rodata .rodata.*)
        . = ALIGN(4096);
        image_rodata_end = .;
    }
    .data : {
        *(.data .data.*)
        . = ALIGN(4096);
    }
    image_data_end = .;
    image_size = ABSOLUTE(image_data_end - image_start);

    /* A file that travels with the image: in the RMM, the loader. */
    .appendix : {
        KEEP(*(.appendix))
        . = ALIGN(4096);
    }
    image_appendix_size = SIZEOF(.appendix);

    .bss (NOLOAD) : ALIGN(4096) {
        image_bss_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4096);
        image_bss_end = .;
    }
    .stacks (NOLOAD) : {
        image_stacks_start = .;
        . += IMAGE_STACKS;
        image_stacks_end = .;
    }
    ASSERT(. <= IMAGE_LIMIT, "the image is larger than its room")

    /DISCARD/ : { *(.comment .note.* .eh_frame) }
}
