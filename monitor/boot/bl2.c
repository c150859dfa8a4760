/* Reads the list of images that a BL2 has loaded from its FIP. */
#include "monitor/boot/boot.h"

#define TYPE_PARAMETERS 5

enum image_id {
    ID_BL32 = 4,
    ID_BL33 = 5,
    ID_RMM = 35
};
#define MAX_IMAGES 16

struct header {
    uint8_t type;
    uint8_t version;
    uint16_t size;
    uint32_t attributes;
};

struct image_info {
    struct header header;
    pa_t base;
    uint32_t size;
};

struct entry_info {
    struct header header;
    pa_t pc;
};

struct node {
    uint32_t id;
    const struct image_info *image;
    const struct entry_info *entry;
    const struct node *next;
};

struct parameters {
    struct header header;
    const struct node *first;
};

struct images images_from_bl2(const void *parameters) {
    const struct parameters *list = parameters;
    struct images images = {0};

    if (!check_range((uintptr_t)list, sizeof(*list), SECURE_RAM_BASE, MONITOR_BASE) ||
        list->header.type != TYPE_PARAMETERS) {
        boot_fail("X0 is not a BL2's list of images; use a BL2 built for QEMU with RME");
    }
    const struct node *node = list->first;
    for (unsigned i = 0; node != NULL && i < MAX_IMAGES; node = node->next, i++) {
        const struct image image = {node->image->base, node->image->size};

        if (node->id == ID_RMM) {
            images.rmm = image;
        } else if (node->id == ID_BL32) {
            images.bl32 = image;
        } else if (node->id == ID_BL33) {
            images.host = image;
            images.host_entry = node->entry->pc;
        }
    }

    if (images.rmm.base != BL2_RMM_BASE || images.rmm.size > RMM_ROOM) {
        boot_fail("BL2 loaded no RMM of ours at 0x%x; put rmm.bin in the FIP", BL2_RMM_BASE);
    }
    if (images.bl32.size != 0 && (images.bl32.base != BL32_BASE || images.bl32.size > BL32_SIZE)) {
        boot_fail("BL32 must lie at 0x%x, within %lu MiB", BL32_BASE, BL32_SIZE / MIB);
    }
    if (!check_range(images.host_entry, sizeof(uint32_t), machine.rmm_top, machine.ram_top)) {
        boot_fail("there is no payload; put a BL33 in the FIP");
    }
    return images;
}
