/* The loader's check of the device tree: each node and property is removed, changed and added to.
 */
#include <libfdt.h>

#include "lib/service/tree.h"
#include "support.h"

#define VIRTIO (ASTER_DEVICE_BLOCK | ASTER_DEVICE_NET)

static struct aster_manifest *const manifest = &fixture.service.manifest;
static _Alignas(8) uint8_t good[ASTER_DTB_SIZE];
static _Alignas(8) uint8_t tree[ASTER_DTB_SIZE];
static _Alignas(8) uint8_t allowed[ASTER_DTB_SIZE];

/* Gives the good tree, with room to grow. Offsets in the two agree until it is changed. */
static void *fresh(void) {
    assert_int_equal(fdt_open_into(good, tree, sizeof(tree)), 0);
    return tree;
}

static struct verdict check(void) {
    return check_tree(tree, manifest, allowed);
}

/* A manifest that allows every kind of node. */
static int reset(void **state) {
    (void)state;
    fixture_load();
    manifest->flags = ASTER_IDENTITY_DEBUG;
    manifest->devices = ASTER_DEVICE_GIC | VIRTIO;
    assert_true(service_tree_build(good, manifest, VIRTIO));
    fresh();
    assert_verdict(check(), ACCEPTED, 0);
    return 0;
}

static int next(int node) {
    return fdt_next_node(good, node, NULL);
}

static void the_largest_tree_fits(void **state) {
    (void)state;
    manifest->cpus = ASTER_MAX_CPUS;
    memset(manifest->command_line, 'a', ASTER_COMMAND_LINE_SIZE - 1);
    assert_true(service_tree_build(tree, manifest, VIRTIO));
    assert_verdict(check(), ACCEPTED, 0);
    manifest->cpus++;
    assert_false(service_tree_build(tree, manifest, VIRTIO));
}

static void the_payload_gets_no_byte_of_the_hosts(void **state) {
    const int psci = fdt_path_offset(tree, "/psci");

    (void)state;
    assert_int_equal(fdt_nop_property(tree, psci, "method"), 0);
    assert_int_equal(fdt_setprop_string(tree, psci, "method", "smc"), 0);
    tree[sizeof(tree) - 1] = 0xFF;
    memset(allowed, 0xFF, sizeof(allowed));
    assert_verdict(check(), ACCEPTED, 0);
    assert_memory_equal(allowed, good, sizeof(good));
}

static void virtio_nodes_may_be_left_out(void **state) {
    (void)state;
    for (unsigned attached = 0; attached <= VIRTIO; attached += ASTER_DEVICE_BLOCK) {
        assert_true(service_tree_build(tree, manifest, attached));
        assert_verdict(check(), ACCEPTED, 0);
        assert_memory_equal(allowed, tree, sizeof(tree));
    }
}

static void a_device_needs_the_manifests_leave(void **state) {
    manifest->devices &= ~ASTER_DEVICE_NET;
    assert_verdict(check(), TREE_NODE, fdt_path_offset(tree, "/bus/" SERVICE_TREE_NET));
    reset(state);
    manifest->devices &= ~ASTER_DEVICE_BLOCK;
    assert_verdict(check(), TREE_NODE, fdt_path_offset(tree, "/bus/" SERVICE_TREE_BLOCK));
    reset(state);
    manifest->flags = 0;
    assert_int_equal(fdt_delprop(tree, fdt_path_offset(tree, "/chosen"), "stdout-path"), 0);
    assert_verdict(check(), TREE_NODE, fdt_path_offset(tree, "/serial"));
}

static void expect_wrong_value(const char *path, const char *name) {
    const struct verdict verdict = check();

    assert_int_equal(verdict.cause, ASTER_LAUNCH_TREE_VALUE);
    assert_ptr_equal(fdt_getprop_by_offset(tree, (int)verdict.detail, NULL, NULL),
                     fdt_getprop(tree, fdt_path_offset(tree, path), name, NULL));
}

static void values_are_bound_to_the_manifest(void **state) {
    manifest->command_line[0] ^= 1;
    expect_wrong_value("/chosen", "bootargs");
    reset(state);
    manifest->parts[ASTER_PART_INITRD].size++;
    expect_wrong_value("/chosen", "linux,initrd-end");
    reset(state);
    manifest->memory_size += ASTER_RAM_BLOCK;
    expect_wrong_value("/memory", "reg");
    reset(state);
    manifest->window_size += GRANULE_SIZE;
    expect_wrong_value("/bus", "dma-ranges");
}

static void no_node_takes_another_node_or_property(void **state) {
    (void)state;
    for (int node = 0; node >= 0; node = next(node)) {
        const int added = fdt_add_subnode(fresh(), node, "extra");
        assert_verdict(check(), TREE_NODE, added);
        assert_int_equal(fdt_setprop_empty(fresh(), node, "rng-seed"), 0);
        assert_verdict(check(), TREE_PROPERTY, fdt_first_property_offset(tree, node));
    }
}

static void no_node_but_virtio_may_be_missing(void **state) {
    (void)state;
    for (int node = 0; node >= 0; node = next(node)) {
        if (node != 0 && fdt_node_check_compatible(good, node, "virtio,mmio") != 0) {
            assert_int_equal(fdt_del_node(fresh(), node), 0);
            assert_verdict(check(), TREE_MISSING, fdt_parent_offset(good, node));
        }
    }
}

static void no_property_may_be_missing_longer_or_changed(void **state) {
    (void)state;
    for (int node = 0; node >= 0; node = next(node)) {
        int property;
        fdt_for_each_property_offset(property, good, node) {
            const char *name;
            int size;
            fdt_getprop_by_offset(good, property, &name, &size);
            assert_int_equal(fdt_delprop(fresh(), node, name), 0);
            assert_verdict(check(), TREE_MISSING, node);
            assert_int_equal(fdt_appendprop(fresh(), node, name, "", 1), 0);
            assert_verdict(check(), TREE_VALUE, property);
            for (int at = 0; at < size; at++) {
                ((uint8_t *)fdt_getprop_w(fresh(), node, name, NULL))[at] ^= 1;
                assert_verdict(check(), TREE_VALUE, property);
            }
        }
    }
}

static void a_node_needs_its_unit_address(void **state) {
    const int memory = fdt_path_offset(tree, "/memory");

    (void)state;
    assert_int_equal(fdt_set_name(tree, memory, "memory"), 0);
    assert_verdict(check(), TREE_NODE, memory);
}

/* libfdt refuses to make duplicates, so these are renamed in place. */
static void a_repeated_node_or_property_is_refused(void **state) {
    const int cpu = fdt_path_offset(tree, "/cpus/cpu@1");
    const int psci = fdt_path_offset(tree, "/psci");

    (void)state;
    assert_int_equal(fdt_set_name(tree, cpu, "cpu@0"), 0);
    assert_int_equal(fdt_setprop_u32(tree, cpu, "reg", 0), 0);
    assert_verdict(check(), TREE_NODE, cpu);

    assert_int_equal(fdt_setprop_string(fresh(), psci, "copy", "smc"), 0);
    fdt_get_property_w(tree, psci, "copy", NULL)->nameoff =
        fdt_get_property(tree, psci, "method", NULL)->nameoff;
    assert_int_equal(check().cause, ASTER_LAUNCH_TREE_PROPERTY);
}

static void malformed_trees_are_refused(void **state) {
    (void)state;
    fdt_set_magic(fresh(), 0);
    assert_verdict(check(), TREE, 0);
    fdt_set_totalsize(fresh(), ASTER_DTB_SIZE + 4);
    assert_verdict(check(), TREE, 0);
    fdt_set_version(fresh(), 16);
    assert_verdict(check(), TREE, 0);
    fdt_set_size_dt_struct(fresh(), 64);
    assert_verdict(check(), TREE, 0);
    fdt_set_boot_cpuid_phys(fresh(), 1);
    assert_verdict(check(), TREE, 0);
    assert_int_equal(fdt_add_mem_rsv(fresh(), ASTER_RAM_BASE, GRANULE_SIZE), 0);
    assert_verdict(check(), TREE, 0);
    *(fdt32_t *)((uint8_t *)fresh() + fdt_off_dt_struct(good)) = cpu_to_fdt32(FDT_END);
    assert_verdict(check(), TREE, 0);
}

/* Under the sanitizers. A flip in padding may pass, but then it does not reach the payload. */
static void no_flipped_bit_reaches_the_payload(void **state) {
    (void)state;
    for (unsigned at = 0; at < fdt_totalsize(good); at++) {
        memcpy(tree, good, sizeof(tree));
        tree[at] ^= 1U << at % 7;
        if (check().cause == ASTER_LAUNCH_ACCEPTED) {
            assert_memory_equal(allowed, good, sizeof(good));
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(the_largest_tree_fits, reset),
        cmocka_unit_test_setup(the_payload_gets_no_byte_of_the_hosts, reset),
        cmocka_unit_test_setup(virtio_nodes_may_be_left_out, reset),
        cmocka_unit_test_setup(a_device_needs_the_manifests_leave, reset),
        cmocka_unit_test_setup(values_are_bound_to_the_manifest, reset),
        cmocka_unit_test_setup(no_node_takes_another_node_or_property, reset),
        cmocka_unit_test_setup(no_node_but_virtio_may_be_missing, reset),
        cmocka_unit_test_setup(no_property_may_be_missing_longer_or_changed, reset),
        cmocka_unit_test_setup(a_node_needs_its_unit_address, reset),
        cmocka_unit_test_setup(a_repeated_node_or_property_is_refused, reset),
        cmocka_unit_test_setup(malformed_trees_are_refused, reset),
        cmocka_unit_test_setup(no_flipped_bit_reaches_the_payload, reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
