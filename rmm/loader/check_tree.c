/*
 * Checks the host's device tree, which is hostile. The allow-list is itself a tree, written from
 * the manifest by lib/service/tree.c. Each must hold all of the other, in whatever order.
 */
#include <string.h>

#include <libfdt.h>

#include "lib/check/check.h"
#include "lib/service/tree.h"
#include "rmm/loader/checks.h"

#define TREE_VERSION 17
#define TREE_LEVELS 3 /* the root, /cpus, /cpus/cpu@0 */

/* Unlike libfdt's look-ups, follows no alias and does not take "memory" for "memory@80000000". */
static int find_child(const void *tree, int parent, const char *name) {
    int child;

    fdt_for_each_subnode(child, tree, parent) {
        if (strcmp(fdt_get_name(tree, child, NULL), name) == 0) {
            break;
        }
    }
    return child;
}

static struct verdict match_properties(const void *tree, int node, const void *other, int twin) {
    int offset;

    fdt_for_each_property_offset(offset, tree, node) {
        const char *name;
        int size;
        int twin_size;
        const void *value = fdt_getprop_by_offset(tree, offset, &name, &size);
        const void *twin_value = fdt_getprop(other, twin, name, &twin_size);
        const bool repeated = fdt_getprop(tree, node, name, NULL) != value;

        if (twin_value == NULL || repeated) {
            return REFUSED(TREE_PROPERTY, offset);
        }
        if (size != twin_size || memcmp(value, twin_value, (size_t)size) != 0) {
            return REFUSED(TREE_VALUE, offset);
        }
    }
    return ACCEPTED;
}

/*
 * Has each node and property of tree one twin in other? If not, *last_twin is the node of other in
 * which the search failed.
 */
static struct verdict match_nodes(const void *tree, const void *other, int *last_twin) {
    int nodes[TREE_LEVELS] = {0}; /* the path to this node, and to its twin */
    int twins[TREE_LEVELS] = {0};
    int level = 0;

    *last_twin = 0;
    struct verdict verdict = match_properties(tree, 0, other, 0);
    for (int node = fdt_next_node(tree, 0, &level);
         level > 0 && verdict.cause == ASTER_LAUNCH_ACCEPTED;
         node = fdt_next_node(tree, node, &level)) {
        if (node < 0 || level >= TREE_LEVELS) {
            return REFUSED(TREE_NODE, node);
        }
        const char *name = fdt_get_name(tree, node, NULL);
        const bool repeated = find_child(tree, nodes[level - 1], name) != node;

        nodes[level] = node;
        twins[level] = find_child(other, twins[level - 1], name);
        if (twins[level] < 0 || repeated) {
            *last_twin = twins[level - 1];
            return REFUSED(TREE_NODE, node);
        }
        *last_twin = twins[level];
        verdict = match_properties(tree, node, other, twins[level]);
    }
    return verdict;
}

/* After this, libfdt finds a name for every node and property, and the root at offset 0. */
static bool is_well_formed(const void *tree) {
    return fdt_version(tree) == TREE_VERSION && is_aligned(fdt_off_mem_rsvmap(tree), 8) &&
           is_aligned(fdt_off_dt_struct(tree), 4) && fdt_check_full(tree, ASTER_DTB_SIZE) == 0 &&
           fdt_get_name(tree, 0, NULL) != NULL && fdt_num_mem_rsv(tree) == 0 &&
           fdt_boot_cpuid_phys(tree) == 0;
}

static unsigned attached_devices(const void *tree) {
    const int bus = find_child(tree, 0, SERVICE_TREE_BUS);

    if (bus < 0) {
        return 0;
    }
    return (find_child(tree, bus, SERVICE_TREE_BLOCK) >= 0 ? ASTER_DEVICE_BLOCK : 0) |
           (find_child(tree, bus, SERVICE_TREE_NET) >= 0 ? ASTER_DEVICE_NET : 0);
}

struct verdict check_tree(const void *tree, const struct aster_manifest *manifest, void *allowed) {
    int lacking;

    if (!is_well_formed(tree)) {
        return REFUSED(TREE, 0);
    }
    CHECK(service_tree_build(allowed, manifest, attached_devices(tree)));

    const struct verdict verdict = match_nodes(tree, allowed, &lacking);
    if (verdict.cause != ASTER_LAUNCH_ACCEPTED) {
        return verdict;
    }
    if (match_nodes(allowed, tree, &lacking).cause != ASTER_LAUNCH_ACCEPTED) {
        return REFUSED(TREE_MISSING, lacking);
    }
    return ACCEPTED;
}
