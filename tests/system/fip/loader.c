/* The stand-in's BL2: loads the images of a FIP, edits the device tree, and lists them for BL31. */
#include "loader.h"

#include <libfdt.h>

#include "lib/base/print.h"
#include "lib/check/check.h"
#include "platform/cpu.h"

#define FIP_BASE 0x40000
#define FIP_MAGIC 0xAA640001
#define DTB ((void *)0x40000000)
#define BL1_DATA 0x0E0EE000

#define TYPE_ENTRY 1 /* an image's information has this type too */
#define TYPE_PARAMETERS 5
#define VERSION 2

struct fip {
    uint32_t magic;
    uint32_t serial;
    uint64_t flags;
    struct fip_entry {
        uint8_t uuid[16];
        uint64_t offset;
        uint64_t size;
        uint64_t flags;
    } entries[];
};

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
    uint32_t room;
};

struct entry_info {
    struct header header;
    pa_t pc;
    uint32_t spsr;
    uint64_t x[8];
};

struct node {
    uint32_t id;
    struct image_info *image;
    struct entry_info *entry;
    struct node *next;
};

_Static_assert(sizeof(struct image_info) == 0x18 && sizeof(struct entry_info) == 0x58 &&
                   sizeof(struct node) == 0x20,
               "as BL2 lays them out");

/* BL31, BL32, the RMM and BL33, in the list's order. */
static const struct kind {
    const char *uuid;
    uint32_t id;
    uint32_t attributes;
    pa_t base;
    uint32_t room;
    uint32_t spsr;
} kinds[] = {
    {"\x47\xD4\x08\x6D\x4C\xFE\x98\x46\x9B\x95\x29\x50\xCB\xBD\x5A\x00", 3, 0x18, 0x0E090000,
     0x70000, 0x3CD},
    {"\x05\xD0\xE1\x89\x53\xDC\x13\x47\x8D\x2B\x50\x0A\x4B\x7A\x3E\x38", 4, 0x08, 0x0E100000,
     0xDFC000, 0},
    {"\x6C\x07\x62\xA6\x12\xF2\x4B\x56\x92\xCB\xBA\x8F\x63\x36\x06\xD9", 35, 0x29, RMM_ROOM_BASE,
     RMM_ROOM_SIZE - GRANULE_SIZE, 0},
    {"\xD6\xD0\xEE\xA7\xFC\xEA\xD5\x4B\x97\x82\x99\x34\xF2\x34\xB6\xE4", 5, 0x09, 0x60000000,
     0xA0000000, 0x3C9},
};

void panic(const char *file, int line, const char *why) {
    print("loader: panic at %s:%d: %s\n", file, line, why);
    for (;;) {
        cpu_sleep();
    }
}

static const struct fip_entry *find(const char *uuid) {
    static const uint8_t end[16];
    const struct fip *fip = phys_to_ptr(FIP_BASE);

    CHECK(fip->magic == FIP_MAGIC && fip->serial != 0);
    for (const struct fip_entry *entry = fip->entries; memcmp(entry->uuid, end, 16) != 0; entry++) {
        if (memcmp(entry->uuid, uuid, 16) == 0) {
            return entry;
        }
    }
    return NULL;
}

/* Returns NULL if the FIP has no such image. */
static struct node *load(unsigned index) {
    static struct image_info images[ARRAY_SIZE(kinds)];
    static struct entry_info entries[ARRAY_SIZE(kinds)];
    static struct node nodes[ARRAY_SIZE(kinds)];
    const struct kind *kind = &kinds[index];
    const struct fip_entry *file = find(kind->uuid);

    if (file == NULL) {
        return NULL;
    }
    CHECK(file->size <= kind->room && !check_overlap(kind->base, file->size, BL1_DATA, 1 << 16));
    memcpy(phys_to_ptr(kind->base), phys_to_ptr(FIP_BASE + file->offset), file->size);
    images[index] = (struct image_info){
        {TYPE_ENTRY, VERSION, sizeof(images[0]), 0}, kind->base, file->size, kind->room};
    entries[index] = (struct entry_info){
        {TYPE_ENTRY, VERSION, sizeof(entries[0]), kind->attributes}, kind->base, kind->spsr, {0}};
    nodes[index] = (struct node){kind->id, &images[index], &entries[index], NULL};
    return &nodes[index];
}

static int must(int result) {
    CHECK(result >= 0);
    return result;
}

static void edit_device_tree(void) {
    static const char compatible[] = "arm,psci-1.0\0arm,psci-0.2\0arm,psci";
    const fdt64_t reg[] = {cpu_to_fdt64(RMM_ROOM_BASE), cpu_to_fdt64(RMM_ROOM_SIZE)};

    must(fdt_open_into(DTB, DTB, MIB));
    int node = must(fdt_add_subnode(DTB, 0, "psci"));
    must(fdt_setprop(DTB, node, "compatible", compatible, sizeof(compatible)));
    must(fdt_setprop_string(DTB, node, "method", "smc"));
    fdt_for_each_subnode(node, DTB, fdt_path_offset(DTB, "/cpus")) {
        if (fdt_getprop(DTB, node, "reg", NULL) != NULL) {
            must(fdt_setprop_string(DTB, node, "enable-method", "psci"));
        }
    }
    node = must(fdt_add_subnode(DTB, 0, "reserved-memory"));
    must(fdt_setprop_u32(DTB, node, "#address-cells", 2));
    must(fdt_setprop_u32(DTB, node, "#size-cells", 2));
    must(fdt_setprop_empty(DTB, node, "ranges"));
    node = must(fdt_add_subnode(DTB, node, "rmm"));
    must(fdt_setprop(DTB, node, "reg", reg, sizeof(reg)));
    must(fdt_setprop_empty(DTB, node, "no-map"));
    must(fdt_pack(DTB));
}

const void *loader_main(void) {
    static struct {
        struct header header;
        struct node *first;
    } parameters = {{TYPE_PARAMETERS, VERSION, sizeof(parameters), 0}, NULL};
    struct node **link = &parameters.first;

    for (unsigned i = 0; i < ARRAY_SIZE(kinds); i++) {
        *link = load(i);
        if (*link != NULL) {
            link = &(*link)->next;
        }
    }
    edit_device_tree();
    loader_start_gpt();
    return &parameters;
}
