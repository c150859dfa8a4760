/* The loader's checks. They are pure C, so they also run natively, under test and under fuzzers. */
#pragma once

#include <aster/rsi.h>
#include <aster/service.h>

#include "lib/base/bits.h"

struct verdict {
    enum aster_verdict cause;
    uint64_t detail;
};

#define ACCEPTED ((struct verdict){ASTER_LAUNCH_ACCEPTED, 0})
#define REFUSED(cause, detail) ((struct verdict){ASTER_LAUNCH_##cause, (uint64_t)(detail)})

/* What the host has built, as the RMM reports it and as the loader finds it. */
struct initial_state {
    const struct aster_service *service;
    const uint8_t *tree; /* ASTER_DTB_SIZE bytes */
    const uint8_t *ram;
    const struct aster_sandbox_info *info;
    const struct rsi_realm_config *config;
    const uint64_t *registers; /* X0-X7 at the entry */
    uint8_t rim[RSI_MEASUREMENT_SIZE];
};

#define ENTRY_REGISTERS 8
#define LOADER_ARENA_SIZE (32 * KIB) /* what check_signature needs of crypto_arena */

/* Has a trusted key signed it? If so, gives its identity. */
struct verdict check_signature(const struct aster_service *service,
                               const struct aster_policy *policy, struct aster_identity *identity);

/* Is it well formed and new enough? */
struct verdict check_manifest(const struct aster_manifest *manifest,
                              const struct aster_policy *policy);

/* The two below trust the manifest, so it must have passed the two above. */

/* Is the sandbox what the manifest describes, and no more? */
struct verdict check_state(const struct initial_state *state);

/*
 * Does the host's tree say just what service_tree_build says? If so, allowed holds that tree.
 * Both are ASTER_DTB_SIZE bytes, aligned to 8.
 */
struct verdict check_tree(const void *tree, const struct aster_manifest *manifest, void *allowed);

static inline bool is_zero(const void *memory, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (((const uint8_t *)memory)[i] != 0) {
            return false;
        }
    }
    return true;
}
