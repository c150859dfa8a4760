/* Loads the other images when there is no BL2: the RMM from flash, the rest from fw_cfg. */
#include <string.h>

#include "lib/arch/mmu.h"
#include "monitor/boot/boot.h"
#include "platform/qemu/fw_cfg.h"

#define LINUX_MAGIC 0x644D5241
#define RAW_BINARY_ROOM (128 * MIB) /* left free for its data before an initrd is placed */

struct linux_header {
    uint64_t code;
    uint64_t text_offset;
    uint64_t image_size;
    uint64_t unused[4];
    uint32_t magic;
};

void images_place_rmm(struct image source) {
    const struct image_header *header = phys_to_ptr(source.base);

    if (header->magic != IMAGE_MAGIC_RMM || header->version != IMAGE_VERSION ||
        !check_range(header->size, header->appendix_size, 0, min_u64(source.size, RMM_ROOM))) {
        boot_fail("no RMM of Aster's follows the monitor; give -bios aster.bin, "
                  "or put bl31.bin and rmm.bin in a FIP");
    }
    memcpy(phys_to_ptr(RMM_BASE), header, header->size + header->appendix_size);
}

static struct image rmm_in_flash(void) {
    return (struct image){FLASH_BASE + ((uintptr_t)&provision - MONITOR_BASE) + GRANULE_SIZE,
                          RMM_ROOM};
}

static struct image load_bl32(void) {
    const struct fw_cfg_item item = fw_cfg_file("opt/aster/bl32");

    if (item.size > BL32_SIZE) {
        boot_fail("the secure payload is too large; keep it within %lu MiB", BL32_SIZE / MIB);
    }
    fw_cfg_read(item, phys_to_ptr(BL32_BASE), item.size);
    return (struct image){BL32_BASE, item.size};
}

static struct image load(const char *name, struct fw_cfg_item item, pa_t base, uint64_t size) {
    if (!check_range(base, size, PAYLOAD_BASE, machine.ram_top)) {
        boot_fail("the %s does not fit in RAM above 0x%x; raise -m", name, PAYLOAD_BASE);
    }
    if (!fw_cfg_load(item, base, MAILBOX_BASE)) {
        boot_fail("fw_cfg could not deliver the %s; leave its DMA enabled", name);
    }
    return (struct image){base, size};
}

static struct image load_kernel(bool *is_linux) {
    const struct fw_cfg_item item = fw_cfg_kernel();
    struct linux_header header;

    if (item.size == 0) {
        boot_fail("there is no payload; give -kernel a Linux Image or a raw binary");
    }
    fw_cfg_read(item, &header, sizeof(header));
    *is_linux = item.size >= sizeof(header) && header.magic == LINUX_MAGIC;
    if (!*is_linux) {
        return load("kernel", item, PAYLOAD_BASE, item.size);
    }
    return load("kernel", item, PAYLOAD_BASE + header.text_offset,
                header.image_size > item.size ? header.image_size : item.size);
}

struct images images_load(void) {
    const struct fw_cfg_item initrd = fw_cfg_initrd();
    struct images images = {.rmm = rmm_in_flash(), .bl32 = load_bl32()};
    bool is_linux;

    images.host = load_kernel(&is_linux);
    images.host_entry = images.host.base;
    if (initrd.size != 0) {
        const pa_t free = images.host.base + images.host.size + (is_linux ? 0 : RAW_BINARY_ROOM);
        images.initrd = load("initrd", initrd, align_up(free, 2 * MIB), initrd.size);
    }
    return images;
}
