/*
 * The host's device tree, through the loader's check. The input is a choice of manifest, and the
 * tree. One that passes must say just what the loader's own says, as found by path.
 */
#include <libfdt.h>

#include "lib/service/tree.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/loader/support.h"

static struct aster_manifest manifest_for(uint8_t choice) {
    struct aster_manifest manifest = fixture.service.manifest;

    manifest.devices = FIELD(choice, 2, 0);
    manifest.flags = FIELD(choice, 3, 3);
    manifest.cpus = 1 + FIELD(choice, 4, 4);
    return manifest;
}

static void require_contained(const void *tree, const void *other) {
    for (int node = 0; node >= 0; node = fdt_next_node(tree, node, NULL)) {
        char path[256];
        int property;

        REQUIRE(fdt_get_path(tree, node, path, sizeof(path)) == 0);
        const int twin = fdt_path_offset(other, path);
        REQUIRE(twin >= 0);
        fdt_for_each_property_offset(property, tree, node) {
            const char *name;
            int size;
            int twin_size;
            const void *value = fdt_getprop_by_offset(tree, property, &name, &size);
            const void *twin_value = fdt_getprop(other, twin, name, &twin_size);

            REQUIRE(twin_value != NULL && size == twin_size);
            REQUIRE(memcmp(value, twin_value, (size_t)size) == 0);
        }
    }
}

void fuzz_one(struct input *input) {
    static _Alignas(8) uint8_t tree[ASTER_DTB_SIZE];
    static _Alignas(8) uint8_t allowed[ASTER_DTB_SIZE];
    const struct aster_manifest manifest = manifest_for((uint8_t)input_number(input, 1));

    input_bytes(input, tree, sizeof(tree));
    if (check_tree(tree, &manifest, allowed).cause == ASTER_LAUNCH_ACCEPTED) {
        require_contained(tree, allowed);
        require_contained(allowed, tree);
    }
}

void fuzz_make_seeds(void) {
    static _Alignas(8) uint8_t seed[8 + ASTER_DTB_SIZE];
    uint8_t *tree = &seed[8];

    fixture_load();
    for (uint8_t choice = 0; choice < 32; choice++) {
        const struct aster_manifest manifest = manifest_for(choice);

        seed[7] = choice;
        REQUIRE(service_tree_build(tree, &manifest, manifest.devices));
        fuzz_seed(&seed[7], 1 + fdt_off_dt_strings(tree) + fdt_size_dt_strings(tree));
    }
}
