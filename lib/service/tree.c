/* Writes the device tree of a sandbox. A node or property that is not in this file is forbidden. */
#include "lib/service/tree.h"

#include <string.h>

#include <libfdt.h>

#include "lib/base/bits.h"

#define GIC_PHANDLE 1
#define SPI(intid) 0, (intid) - 32, 4 /* the three cells of a level-triggered interrupt */
#define PPI(intid) 1, (intid) - 16, 4
#define WIDE(value) (uint32_t)((uint64_t)(value) >> 32), (uint32_t)(value) /* two cells */
#define MAX_CELLS 12

struct writer {
    void *tree;
    const struct aster_manifest *manifest;
    bool failed;
};

static void begin(struct writer *out, const char *name) {
    out->failed |= fdt_begin_node(out->tree, name) != 0;
}

static void end(struct writer *out) {
    out->failed |= fdt_end_node(out->tree) != 0;
}

static void bytes(struct writer *out, const char *name, const void *value, size_t size) {
    out->failed |= fdt_property(out->tree, name, value, (int)size) != 0;
}

static void flag(struct writer *out, const char *name) {
    bytes(out, name, "", 0);
}

static void text(struct writer *out, const char *name, const char *value) {
    bytes(out, name, value, strlen(value) + 1);
}

static void cells(struct writer *out, const char *name, const uint32_t *values, size_t size) {
    fdt32_t big_endian[MAX_CELLS];

    for (size_t i = 0; i < size / sizeof(*values); i++) {
        big_endian[i] = cpu_to_fdt32(values[i]);
    }
    bytes(out, name, big_endian, size);
}

#define CELLS(out, name, ...)                                                                      \
    cells(out, name, (uint32_t[MAX_CELLS]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__}))

static void write_chosen(struct writer *out) {
    const struct aster_manifest *manifest = out->manifest;
    const struct aster_part *initrd = &manifest->parts[ASTER_PART_INITRD];

    begin(out, "chosen");
    text(out, "bootargs", manifest->command_line);
    if (initrd->size != 0) {
        CELLS(out, "linux,initrd-start", WIDE(initrd->address));
        CELLS(out, "linux,initrd-end", WIDE(initrd->address + initrd->size));
    }
    if (manifest->flags & ASTER_IDENTITY_DEBUG) {
        text(out, "stdout-path", "/serial@9000000");
    }
    end(out);
}

static void write_memory(struct writer *out) {
    begin(out, "memory@80000000");
    text(out, "device_type", "memory");
    CELLS(out, "reg", WIDE(ASTER_RAM_BASE), WIDE(out->manifest->memory_size));
    end(out);
}

static void write_cpus(struct writer *out) {
    begin(out, "cpus");
    CELLS(out, "#address-cells", 1);
    CELLS(out, "#size-cells", 0);
    for (uint32_t cpu = 0; cpu < out->manifest->cpus; cpu++) {
        const char name[] = {'c', 'p', 'u', '@', "0123456789abcdef"[cpu], '\0'};
        begin(out, name);
        text(out, "device_type", "cpu");
        text(out, "compatible", "arm,armv8");
        text(out, "enable-method", "psci");
        CELLS(out, "reg", cpu);
        end(out);
    }
    end(out);

    begin(out, "psci");
    text(out, "compatible", "arm,psci-1.0");
    text(out, "method", "smc");
    end(out);
}

static void write_gic_and_timer(struct writer *out) {
    CELLS(out, "interrupt-parent", GIC_PHANDLE);

    begin(out, "interrupt-controller@8000000");
    text(out, "compatible", "arm,gic-v3");
    flag(out, "interrupt-controller");
    CELLS(out, "#address-cells", 0);
    CELLS(out, "#interrupt-cells", 3);
    CELLS(out, "reg", WIDE(ASTER_GICD_BASE), WIDE(ASTER_GICD_SIZE), WIDE(ASTER_GICR_BASE),
          WIDE(ASTER_GICR_SIZE * out->manifest->cpus));
    CELLS(out, "phandle", GIC_PHANDLE);
    end(out);

    /* The binding also lists the secure and the EL2 timer, which a realm does not have. */
    begin(out, "timer");
    text(out, "compatible", "arm,armv8-timer");
    CELLS(out, "interrupts", PPI(29), PPI(ASTER_INTID_PHYSICAL_TIMER),
          PPI(ASTER_INTID_VIRTUAL_TIMER), PPI(26));
    flag(out, "always-on");
    end(out);
}

static void write_resources(struct writer *out, ipa_t base, uint64_t size, uint32_t intid) {
    CELLS(out, "reg", WIDE(base), WIDE(size));
    if (out->manifest->devices & ASTER_DEVICE_GIC) {
        CELLS(out, "interrupts", SPI(intid));
    }
}

static void write_console(struct writer *out) {
    begin(out, "serial@9000000");
    text(out, "compatible", "arm,sbsa-uart");
    CELLS(out, "current-speed", 115200);
    write_resources(out, ASTER_CONSOLE_BASE, ASTER_CONSOLE_SIZE, ASTER_INTID_CONSOLE);
    end(out);
}

static void write_virtio(struct writer *out, const char *name, ipa_t base, uint32_t intid) {
    begin(out, name);
    text(out, "compatible", "virtio,mmio");
    flag(out, "dma-coherent");
    write_resources(out, base, ASTER_VIRTIO_SIZE, intid);
    end(out);
}

/* dma-ranges makes Linux keep every ring and bounce buffer in the window, under either alias. */
static void write_bus(struct writer *out, unsigned devices) {
    const uint64_t window_size = out->manifest->window_size;

    begin(out, SERVICE_TREE_BUS);
    text(out, "compatible", "simple-bus");
    CELLS(out, "#address-cells", 2);
    CELLS(out, "#size-cells", 2);
    flag(out, "ranges");
    CELLS(out, "dma-ranges", WIDE(ASTER_RAM_BASE), WIDE(ASTER_RAM_BASE), WIDE(window_size),
          WIDE(ASTER_WINDOW_BASE), WIDE(ASTER_RAM_BASE), WIDE(window_size));
    if (devices & ASTER_DEVICE_BLOCK) {
        write_virtio(out, SERVICE_TREE_BLOCK, ASTER_BLOCK_BASE, ASTER_INTID_BLOCK);
    }
    if (devices & ASTER_DEVICE_NET) {
        write_virtio(out, SERVICE_TREE_NET, ASTER_NET_BASE, ASTER_INTID_NET);
    }
    end(out);
}

static void write_root(struct writer *out, unsigned attached) {
    begin(out, "");
    text(out, "compatible", "aster,sandbox");
    CELLS(out, "#address-cells", 2);
    CELLS(out, "#size-cells", 2);
    if (out->manifest->devices & ASTER_DEVICE_GIC) {
        write_gic_and_timer(out); /* first, as it adds a property to the root */
    }
    write_chosen(out);
    write_memory(out);
    write_cpus(out);
    if (out->manifest->flags & ASTER_IDENTITY_DEBUG) {
        write_console(out);
    }
    write_bus(out, out->manifest->devices & attached);
    end(out);
}

bool service_tree_build(void *tree, const struct aster_manifest *manifest, unsigned attached) {
    struct writer out = {.tree = tree, .manifest = manifest};

    if (manifest->cpus > ASTER_MAX_CPUS ||
        manifest->command_line[ASTER_COMMAND_LINE_SIZE - 1] != '\0' ||
        fdt_create(tree, ASTER_DTB_SIZE) != 0 || fdt_finish_reservemap(tree) != 0) {
        return false;
    }
    write_root(&out, attached);
    if (out.failed || fdt_finish(tree) != 0) {
        return false;
    }
    memset((uint8_t *)tree + fdt_totalsize(tree), 0, ASTER_DTB_SIZE - fdt_totalsize(tree));
    return true;
}
