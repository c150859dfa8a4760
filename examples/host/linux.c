/* The `linux` and `linux-sandbox` commands: a guest kernel, with one host CPU for each of its own.
 */
#include <string.h>

#include <libfdt.h>

#include "examples/host/commands.h"
#include "lib/host/pl011.h"
#include "lib/host/sandbox.h"
#include "lib/host/vgic.h"
#include "lib/host/virtio.h"

#define IMAGE_MAGIC 0x644D5241
#define TREE_ROOM (2 * MIB) /* at the top of RAM */
#define SVE_STEP_BITS 128

/* The start of an arm64 Linux Image. */
struct image_header {
    uint64_t code;
    uint64_t text_offset;
    uint64_t memory_size;
    uint64_t unused[4];
    uint32_t magic;
};

/* A standard realm's inputs. The device tree says how large it is and where its initrd goes. */
struct inputs {
    struct realm_config config;
    struct host_file kernel;
    struct host_file initrd;
    struct host_file tree;
    uint64_t memory_size;
    unsigned cpus;
    ipa_t kernel_base;
    ipa_t initrd_base;
    ipa_t tree_base;
};

static bool complain(const char *why) {
    print("host: %s\n", why);
    return false;
}

static bool succeeded(const struct realm *realm, uint64_t code) {
    if (code != RMI_SUCCESS) {
        realm_print_failure(realm);
    }
    return code == RMI_SUCCESS;
}

static enum realm_stop stops[REALM_MAX_RECS];

static void run_rec(void *argument) {
    struct rec *rec = argument;

    stops[rec->index] = realm_run_and_sleep(rec, HOST_FOREVER);
    realm_stop(rec->realm);
}

/* Runs an active realm until it powers off. Any other stop is a failure, and ends all its RECs. */
static bool run_machine(struct realm *realm) {
    bool powered_off = true;

    if (realm->rec_count > host_machine.cpu_count) {
        return complain("the guest has more CPUs than this machine; raise QEMU's -smp");
    }
    for (unsigned i = 1; i < realm->rec_count; i++) {
        CHECK(cpu_start(i, run_rec, &realm->recs[i]) == PSCI_SUCCESS);
    }
    run_rec(&realm->recs[0]);
    for (unsigned i = 0; i < realm->rec_count; i++) {
        if (i != 0) {
            cpu_join(i);
        }
        if (stops[i] != REALM_OFF) {
            realm_print_stop(&realm->recs[i], stops[i]);
            powered_off = false;
        }
    }
    return powered_off;
}

static bool run_with_devices(struct realm *realm, unsigned devices) {
    static struct pl011 console;

    if (!succeeded(realm, vgic_create(realm))) {
        return false;
    }
    pl011_attach(&console, realm);
    if (!virtio_attach_devices(realm, devices)) {
        return complain("one of QEMU's virtio devices does not work");
    }
    return run_machine(realm);
}

static bool parse_options(struct realm_config *config, int argc, char **argv) {
    for (int i = 1; i < argc; i += 2) {
        uint64_t value = 0;

        if (i + 1 == argc || !parse_number(argv[i + 1], &value)) {
            return false;
        }
        if (strcmp(argv[i], "sve") == 0 && value % SVE_STEP_BITS == 0 &&
            value / SVE_STEP_BITS - 1 < 16) {
            config->flags |= RMI_REALM_SVE;
            config->sve_vl = (uint8_t)(value / SVE_STEP_BITS - 1);
        } else if (strcmp(argv[i], "pmu") == 0 && value < 32) {
            config->flags |= RMI_REALM_PMU;
            config->pmu_num_ctrs = (uint8_t)value;
        } else if (strcmp(argv[i], "sha") == 0 && (value == 256 || value == 512)) {
            config->hash_algo = value == 256 ? RMI_HASH_SHA_256 : RMI_HASH_SHA_512;
        } else {
            return false;
        }
    }
    return true;
}

static bool is_offered(const struct realm_config *config) {
    const uint64_t features = rmi_features();
    const uint64_t has_sve = features >> RMI_FEATURE_SVE_EN & 1;
    const uint64_t has_pmu = features >> RMI_FEATURE_PMU_EN & 1;
    const uint64_t steps = has_sve * ((features >> RMI_FEATURE_SVE_VL & 0xF) + 1);
    const uint64_t counters = has_pmu * (features >> RMI_FEATURE_PMU_NUM_CTRS & 0x1F);

    if (((config->flags & RMI_REALM_SVE) != 0 && config->sve_vl >= steps) ||
        config->pmu_num_ctrs > counters) {
        print("host: this machine offers at most %lu bits of SVE and %lu PMU counters\n",
              steps * SVE_STEP_BITS, counters);
        return false;
    }
    return true;
}

/* One of the 64-bit values of a property, or 0. */
static uint64_t tree_value(const void *tree, const char *path, const char *name, int index) {
    int size = 0;
    const fdt64_t *values = fdt_getprop(tree, fdt_path_offset(tree, path), name, &size);

    return values != NULL && index < size / 8 ? fdt64_ld(&values[index]) : 0;
}

static bool read_tree(struct inputs *inputs) {
    const void *tree = inputs->tree.data;
    int node = 0;

    if (inputs->tree.size > TREE_ROOM || fdt_check_full(tree, inputs->tree.size) != 0) {
        return complain("opt/aster/dtb is not a device tree of at most 2 MiB");
    }
    inputs->memory_size = tree_value(tree, "/memory", "reg", 1);
    if (tree_value(tree, "/memory", "reg", 0) != ASTER_RAM_BASE ||
        !is_aligned(inputs->memory_size, ASTER_RAM_BLOCK) ||
        !check_range(0, inputs->memory_size, 0, ASTER_RAM_MAX)) {
        return complain("the tree's memory must be whole 2 MiB blocks at 0x80000000, up to 2 GiB");
    }
    fdt_for_each_subnode(node, tree, fdt_path_offset(tree, "/cpus")) {
        inputs->cpus += fdt_getprop(tree, node, "reg", NULL) != NULL;
    }
    inputs->initrd_base = tree_value(tree, "/chosen", "linux,initrd-start", 0);
    inputs->tree_base = ASTER_RAM_BASE + inputs->memory_size - TREE_ROOM;
    return (inputs->cpus >= 1 && inputs->cpus <= REALM_MAX_RECS) ||
           complain("the tree must have 1 to 8 CPUs");
}

/* Upwards in RAM lie the kernel, the initrd and the tree. */
static bool place_files(struct inputs *inputs) {
    const struct image_header *header = (const void *)inputs->kernel.data;

    if (inputs->kernel.size < sizeof(*header) || header->magic != IMAGE_MAGIC) {
        return complain("opt/aster/kernel is not an uncompressed arm64 Linux Image");
    }
    inputs->kernel_base = ASTER_RAM_BASE + header->text_offset;
    if (!is_aligned(inputs->kernel_base | inputs->initrd_base, GRANULE_SIZE) ||
        !check_range(inputs->kernel_base, header->memory_size, ASTER_RAM_BASE,
                     inputs->initrd_base) ||
        !check_range(inputs->initrd_base, inputs->initrd.size, ASTER_RAM_BASE, inputs->tree_base)) {
        return complain("the kernel, the initrd and the tree do not fit the guest's memory");
    }
    return true;
}

static bool load(struct realm *realm, ipa_t base, const struct host_file *file) {
    return succeeded(realm, realm_load(realm, base, file->data, file->size));
}

/* The order of the measured steps is part of the interface: `aster linux --save` writes it down. */
static bool build_realm(struct realm *realm, const struct inputs *inputs) {
    const uint64_t registers[8] = {inputs->tree_base};
    bool ok = succeeded(realm, realm_create(realm, &inputs->config)) &&
              succeeded(realm, realm_add_ram(realm, ASTER_RAM_BASE, inputs->memory_size)) &&
              load(realm, inputs->kernel_base, &inputs->kernel) &&
              load(realm, inputs->initrd_base, &inputs->initrd) &&
              load(realm, inputs->tree_base, &inputs->tree);

    for (unsigned i = 0; ok && i < inputs->cpus; i++) {
        ok = succeeded(realm, realm_add_rec(realm, inputs->kernel_base, registers, i == 0));
    }
    /* Linux may share any of its pages, so all of its RAM gets an unprotected alias. */
    return ok &&
           succeeded(realm,
                     realm_add_window(realm, ASTER_WINDOW_BASE, inputs->memory_size, false)) &&
           succeeded(realm, realm_activate(realm));
}

int command_linux(int argc, char **argv) {
    static struct realm realm;
    struct inputs inputs = {.config.s2sz = ASTER_IPA_BITS};

    if (!parse_options(&inputs.config, argc, argv)) {
        return COMMAND_USAGE;
    }
    bool ok = is_offered(&inputs.config) && load_file(&inputs.kernel, "opt/aster/kernel") &&
              load_file(&inputs.initrd, "opt/aster/initrd") &&
              load_file(&inputs.tree, "opt/aster/dtb") && read_tree(&inputs) &&
              place_files(&inputs) && build_realm(&realm, &inputs);

    host_file_free(&inputs.kernel);
    host_file_free(&inputs.initrd);
    host_file_free(&inputs.tree);
    ok = ok && run_with_devices(&realm, virtio_free_devices());
    virtio_detach(&realm);
    realm_destroy(&realm);
    return ok ? COMMAND_OK : COMMAND_FAILED;
}

int command_linux_sandbox(int argc, char **argv) {
    static struct sandbox sandbox;
    const unsigned devices = virtio_free_devices();
    struct host_file file;

    if (argc != 2) {
        return COMMAND_USAGE;
    }
    if (!load_file(&file, argv[1])) {
        return COMMAND_FAILED;
    }
    bool ok = sandbox_launch(&sandbox, file.data, file.size, devices) || complain(sandbox.reason);

    host_file_free(&file);
    ok = ok && run_with_devices(&sandbox.realm, devices & sandbox.service.manifest.devices);
    virtio_detach(&sandbox.realm);
    realm_destroy(&sandbox.realm);
    return ok ? COMMAND_OK : COMMAND_FAILED;
}
