/*
 * The monitor. The library `resident` stays, with memory and print functions;
 * all else is the boot stage, which is wiped.
 * The link fails if resident code refers to the boot stage, so it holds no crypto and no parser.
 * The linker checks that for global names only, so a resident file must be resident whole.
 */
ENTRY(image_start)

SECTIONS {
    . = IMAGE_BASE;
    .head : {
        image_start = .;
        KEEP(*(.head))
    }
    .text : {
        *libresident*.a:(.text .text.*)
        *libbase.a:memory.*(.text .text.*)
        *libbase.a:print.*(.text .text.*)
        . = ALIGN(4096);
        image_text_end = .;
    }
    .rodata : {
        *libresident*.a:(.rodata .rodata.*)
        *libbase.a:memory.*(.rodata .rodata.*)
        *libbase.a:print.*(.rodata .rodata.*)
        . = ALIGN(4096);
        image_rodata_end = .;
    }
    .data : {
        *libresident*.a:(.data .data.*)
        *libbase.a:memory.*(.data .data.*)
        *libbase.a:print.*(.data .data.*)
    }
    ASSERT(SIZEOF(.data) == 0, "the resident monitor may have no initialised data")
    image_data_end = .;

    .boot_text : {
        boot_stage_start = .;
        *(.text .text.*)
        . = ALIGN(4096);
        boot_text_end = .;
    }
    .boot_rodata : {
        *(.rodata .rodata.*)
        . = ALIGN(4096);
        boot_rodata_end = .;
    }
    .boot_data : {
        *(.data .data.*)
        . = ALIGN(4096);
    }
    provision = .;
    image_size = ABSOLUTE(provision - image_start);
    boot_file_end = provision + 4096;
    ASSERT(boot_file_end - image_start <= 0x5E000, "bl31.bin would overwrite BL1's data")

    .boot_bss boot_file_end (NOLOAD) : {
        EXCLUDE_FILE(*libresident*.a:* *libbase.a:memory.* *libbase.a:print.*)
            *(.bss .bss.* COMMON)
        . = ALIGN(4096);
        boot_stack_guard = .;
        . += 4096 + 0x5000;
        boot_stack_top = .;
        boot_stage_end = .;
    }
    .bss (NOLOAD) : {
        image_bss_start = .;
        *(.resident_tables)
        *(.bss .bss.* COMMON)
        . = ALIGN(4096);
        image_bss_end = .;
    }
    .stacks (NOLOAD) : {
        image_stacks_start = .;
        . += IMAGE_STACKS;
        image_stacks_end = .;
    }
    wipe_start = ABSOLUTE(boot_stage_start);
    wipe_end = ABSOLUTE(boot_stage_end);
    ASSERT(. <= IMAGE_LIMIT, "the monitor is larger than its room")

    /DISCARD/ : { *(.comment .note.* .eh_frame) }
}

NOCROSSREFS_TO(.boot_text .text .rodata)
NOCROSSREFS_TO(.boot_rodata .text .rodata)
NOCROSSREFS_TO(.boot_data .text .rodata)
NOCROSSREFS_TO(.boot_bss .text .rodata)
