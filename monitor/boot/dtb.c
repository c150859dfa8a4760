/* QEMU's device tree: what it says of the machine, and what the host must be told of us. */
#include <libfdt.h>

#include "monitor/boot/boot.h"

#define DTB ((void *)DTB_BASE)
#define LEAST_RAM (PAYLOAD_BASE - RAM_BASE + 2 * MIB)

_Static_assert(GRANULE_TABLE_BASE + MAX_RAM_SIZE / GRANULE_SIZE * GRANULE_TABLE_ENTRY <=
                   PAYLOAD_BASE,
               "the largest granule table ends below the payload");

static int must(int result) {
    if (result < 0) {
        boot_fail("the device tree is unusable (%s); use the one that QEMU makes",
                  fdt_strerror(result));
    }
    return result;
}

static int next_device(int node, const char *type) {
    return fdt_node_offset_by_prop_value(DTB, node, "device_type", type, (int)strlen(type) + 1);
}

static void read_ram(void) {
    uint64_t total = 0;

    for (int node = next_device(-1, "memory"); node >= 0; node = next_device(node, "memory")) {
        int length;
        const fdt64_t *reg = fdt_getprop(DTB, node, "reg", &length);

        must(length == 2 * sizeof(*reg) ? 0 : -FDT_ERR_BADVALUE);
        const pa_t base = fdt64_ld(&reg[0]);
        const uint64_t size = fdt64_ld(&reg[1]);
        if (base >= RAM_BASE) { /* secure RAM is listed too */
            total += size;
            machine.ram_top = base + size > machine.ram_top ? base + size : machine.ram_top;
        }
    }
    if (total < LEAST_RAM || total > MAX_RAM_SIZE) {
        boot_fail("%lu MiB of RAM is too %s; use -m 1G to -m %luG", total / MIB,
                  total < LEAST_RAM ? "little" : "much", MAX_RAM_SIZE / GIB);
    }
    must(machine.ram_top == RAM_BASE + total ? 0 : -FDT_ERR_BADVALUE);
    machine.ram_top = align_down(machine.ram_top, GRANULE_SIZE);
    machine.rmm_top =
        align_up(GRANULE_TABLE_BASE + total / GRANULE_SIZE * GRANULE_TABLE_ENTRY, 2 * MIB);
}

void dtb_read_machine(void) {
    must(fdt_open_into(DTB, DTB, DTB_SIZE));
    read_ram();
    for (int node = next_device(-1, "cpu"); node >= 0; node = next_device(node, "cpu")) {
        machine.cpu_count++;
    }
    if (machine.cpu_count > MAX_CPUS) {
        boot_fail("%u CPUs are too many; use -smp %d or fewer", machine.cpu_count, MAX_CPUS);
    }
}

/* The strings come last. What lies behind them need not have been written since the reset. */
struct image dtb_in_use(void) {
    const void *tree = DTB;

    return (struct image){DTB_BASE, (uint64_t)fdt_off_dt_strings(tree) + fdt_size_dt_strings(tree)};
}

/* BL2 may have made the node already. */
static int node_in(int parent, const char *name) {
    const int node = fdt_subnode_offset(DTB, parent, name);

    return node >= 0 ? node : must(fdt_add_subnode(DTB, parent, name));
}

static void describe_psci(void) {
    static const char compatible[] = "arm,psci-1.0\0arm,psci-0.2";
    const int psci = node_in(0, "psci");

    must(fdt_setprop(DTB, psci, "compatible", compatible, sizeof(compatible)));
    must(fdt_setprop_string(DTB, psci, "method", "smc"));
    for (int node = next_device(-1, "cpu"); node >= 0; node = next_device(node, "cpu")) {
        must(fdt_setprop_string(DTB, node, "enable-method", "psci"));
    }
}

static void reserve_rmm(void) {
    const fdt64_t reg[] = {cpu_to_fdt64(RMM_BASE), cpu_to_fdt64(machine.rmm_top - RMM_BASE)};
    const int reserved = node_in(0, "reserved-memory");

    must(fdt_setprop_u32(DTB, reserved, "#address-cells", 2));
    must(fdt_setprop_u32(DTB, reserved, "#size-cells", 2));
    must(fdt_setprop_empty(DTB, reserved, "ranges"));

    /* BL2's guess at the size gives way to the real one. */
    const int guess = fdt_subnode_offset(DTB, reserved, "rmm");
    if (guess >= 0) {
        must(fdt_del_node(DTB, guess));
    }
    const int rmm = node_in(reserved, "rmm@5c000000");
    must(fdt_setprop(DTB, rmm, "reg", reg, sizeof(reg)));
    must(fdt_setprop_empty(DTB, rmm, "no-map"));
}

void dtb_describe_firmware(struct image initrd) {
    describe_psci();
    reserve_rmm();
    if (initrd.size != 0) {
        const int chosen = node_in(0, "chosen");
        must(fdt_setprop_u64(DTB, chosen, "linux,initrd-start", initrd.base));
        must(fdt_setprop_u64(DTB, chosen, "linux,initrd-end", initrd.base + initrd.size));
    }
    cache_clean(DTB_BASE, DTB_SIZE);
}
