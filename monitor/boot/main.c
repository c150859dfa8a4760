/* The boot, step by step. */
#include <string.h>

#include "lib/arch/mmu.h"
#include "lib/arch/sysreg.h"
#include "lib/base/print.h"
#include "lib/check/trace.h"
#include "monitor/boot/boot.h"
#include "monitor/world.h"
#include "platform/qemu/fw_cfg.h"

struct host_start {
    pa_t entry;
    uint64_t x0;
};

void boot_fail(const char *format, ...) {
    va_list args;

    va_start(args, format);
    print("aster: cannot boot: ");
    vprint(format, args);
    print("\n");
    va_end(args);
    board_power_off();
}

static void check_provision(void) {
    if (provision.magic != IMAGE_MAGIC_PROVISION || provision.version != IMAGE_VERSION ||
        provision.policy.signer_count > ASTER_MAX_SIGNERS ||
        provision.policy.minimum_count > ASTER_MAX_MINIMUMS) {
        boot_fail("the image is not provisioned; use aster.bin or bl31.bin from `aster build`");
    }
}

static void measure(struct measurements *all, enum component which, const void *data, size_t size) {
    crypto_hash(all->digests[which], SHA256_SIZE, data, size);
    all->count = which + 1;
}

static void measure_images(struct measurements *all, const struct images *images) {
    const struct image_header *rmm = phys_to_ptr(RMM_BASE);

    measure(all, RMM, rmm, rmm->size);
    measure(all, LOADER, phys_to_ptr(RMM_BASE + rmm->size), rmm->appendix_size);
    measure(all, POLICY, &provision.policy, sizeof(provision.policy));
    if (images->bl32.size != 0) {
        measure(all, BL32, phys_to_ptr(BL32_BASE), images->bl32.size);
    }
}

static void start_rmm(const struct measurements *measurements) {
    struct boot_info *info = phys_to_ptr(BOOT_INFO_BASE);

    *info = (struct boot_info){
        .ram_top = machine.ram_top,
        .rmm_top = machine.rmm_top,
        .trace = DEBUG_IMAGE && fw_cfg_file("opt/aster/trace").size != 0,
        .policy = provision.policy,
    };
    memcpy(info->loader_digest, measurements->digests[LOADER], SHA256_SIZE);
    attest_platform(info, measurements);
    vectors_wipe(); /* hashing has had keys in them */
    cache_clean(RMM_BASE, GRANULE_TABLE_BASE - RMM_BASE);
    if (!world_boot_rmm()) {
        boot_fail("the RMM did not start; use bl31.bin and rmm.bin from one build");
    }
    if (DEBUG_IMAGE && info->trace != 0) {
        debug_start_trace();
    }
}

static void start_secure_payload(struct image bl32) {
    cache_clean(bl32.base, bl32.size);
    if (!world_boot_secure()) {
        boot_fail("the secure payload did not start; it must answer SECURE_BOOT_COMPLETE");
    }
}

/* From start.S, with the MMU off. */
struct host_start boot_main(const void *bl2_parameters) {
    struct measurements measurements;
    struct images images = {0};

    features_check();
    mappings_start();
    /* Before any variable in it has changed. */
    measure(&measurements, MONITOR, image_start, (uintptr_t)&provision - (uintptr_t)image_start);
    check_provision();

    machine.has_pauth = CPU_HAS_PAUTH();
    dtb_read_machine();
    mappings_add_ram();

    if (bl2_parameters != NULL) {
        images = images_from_bl2(bl2_parameters);
    }
    protection_wipe_last_boot(&images);
    if (bl2_parameters == NULL) {
        images = images_load();
    }
    images_place_rmm(images.rmm);
    measure_images(&measurements, &images);
    dtb_describe_firmware(images.initrd);

    protection_create();
    board_interrupts_init(machine.cpu_count);
    cpu_init();
    psci_init();
    start_rmm(&measurements);
    if (images.bl32.size != 0) {
        start_secure_payload(images.bl32);
    }
    return (struct host_start){images.host_entry, DTB_BASE};
}
