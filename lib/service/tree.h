/* The device tree of a sandbox: the loader's allow-list, and so what a launcher hands it. */
#pragma once

#include <aster/service.h>
#include <stdbool.h>

#define SERVICE_TREE_BLOCK "/bus/virtio@a000000"
#define SERVICE_TREE_NET "/bus/virtio@a000200"

/*
 * Fills ASTER_DTB_SIZE bytes, aligned to 8, with the tree and then zeros. It has the virtio devices
 * that are both in attached and in the manifest. Fails if the manifest's CPUs or command line are
 * out of range.
 */
bool service_tree_build(void *tree, const struct aster_manifest *manifest, unsigned attached);
