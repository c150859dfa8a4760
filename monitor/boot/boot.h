/* The boot stage. It runs once, on the first CPU, and is wiped before the host starts. */
#pragma once

#include <firmware/image.h>

#include "lib/crypto/crypto.h"
#include "monitor/monitor.h"

struct image {
    pa_t base;
    uint64_t size; /* 0 if there is none */
};

#define RMM_ROOM (BOOT_INFO_BASE - RMM_BASE)

/* Where each image is. All but the RMM are where they will run. */
struct images {
    struct image rmm;
    struct image bl32;
    struct image host;
    struct image initrd;
    pa_t host_entry;
};

/* The platform token's software components, in its order. */
enum component {
    MONITOR,
    RMM,
    LOADER,
    POLICY,
    BL32,
    COMPONENTS
};

struct measurements {
    uint8_t digests[COMPONENTS][SHA256_SIZE];
    unsigned count;
};

/* From monitor.ld. */
extern const struct provision provision;
extern char boot_stage_start[], boot_text_end[], boot_rodata_end[], boot_stage_end[];
extern char boot_stack_guard[];

/* Prints one line with the cause and the cure, and powers off. */
_Noreturn void boot_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* features.c */
void features_check(void);

/* mappings.c */
void mappings_start(void);
void mappings_add_ram(void);
void cache_clean(pa_t base, uint64_t size);

/* dtb.c */
void dtb_read_machine(void);
struct image dtb_in_use(void);
void dtb_describe_firmware(struct image initrd);

/* images.c and bl2.c */
struct images images_load(void);
struct images images_from_bl2(const void *parameters);
void images_place_rmm(struct image source);

/* protection.c */
void protection_wipe_last_boot(const struct images *in_place);
void protection_create(void);

/* attest.c */
void attest_platform(struct boot_info *info, const struct measurements *measurements);
