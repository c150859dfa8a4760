/* The device tree of a sandbox: the loader's allow-list, and so what a launcher hands it. */
#pragma once

#include <aster/service.h>
#include <stdbool.h>

/* The nodes that a host may leave out, and their parent. */
#define SERVICE_TREE_BUS "bus"
#define SERVICE_TREE_BLOCK "virtio@a000000"
#define SERVICE_TREE_NET "virtio@a000200"

/*
 * Fills ASTER_DTB_SIZE bytes, aligned to 8, with the tree and then zeros. It has the virtio devices
 * that are both in attached and in the manifest. Fails if the manifest's CPUs or command line are
 * out of range.
 */
bool service_tree_build(void *tree, const struct aster_manifest *manifest, unsigned attached);
