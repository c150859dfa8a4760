/* Builds a sandbox in the order that <aster/service.h> gives, and runs its loader. */
#include "lib/host/sandbox.h"

#include <string.h>

#include "lib/service/tree.h"

#define LOADER_TIME_LIMIT_MS 600000 /* it hashes up to 2 GiB twice, perhaps on an emulator */

static bool find_parts(struct sandbox *sandbox, const uint8_t *file, uint64_t size) {
    uint64_t offset = sizeof(sandbox->service);

    for (unsigned i = 0; i < ASTER_PARTS; i++) {
        const uint64_t pages = pages_for(sandbox->service.manifest.parts[i].size);
        if (pages > (size - offset) / GRANULE_SIZE) {
            return sandbox_fail(sandbox, "the service file is shorter than its manifest says");
        }
        sandbox->parts[i] = file + offset;
        offset += pages * GRANULE_SIZE;
    }
    return offset == size ||
           sandbox_fail(sandbox, "the service file is longer than its manifest says");
}

static uint64_t read_nothing(struct realm_device *device, uint64_t offset, unsigned bytes) {
    (void)device;
    (void)offset;
    (void)bytes;
    return 0;
}

static void write_nothing(struct realm_device *device, uint64_t offset, unsigned bytes,
                          uint64_t value) {
    (void)device;
    (void)offset;
    (void)bytes;
    (void)value;
}

static struct realm_device empty_slot(ipa_t base) {
    return (struct realm_device){
        .base = base, .size = ASTER_VIRTIO_SIZE, .read = read_nothing, .write = write_nothing};
}

bool sandbox_open(struct sandbox *sandbox, const void *file, uint64_t size, unsigned attached) {
    const struct aster_manifest *manifest = &sandbox->service.manifest;

    memset(sandbox, 0, sizeof(*sandbox));
    memcpy(&sandbox->service, file, min_u64(size, sizeof(sandbox->service)));
    if (size < sizeof(sandbox->service) || manifest->magic != ASTER_SERVICE_MAGIC ||
        manifest->format != ASTER_SERVICE_FORMAT) {
        return sandbox_fail(sandbox, "this is not a service file of format 1");
    }
    if (manifest->cpus > REALM_MAX_RECS) {
        return sandbox_fail(sandbox, "the service needs more CPUs than this host gives a realm");
    }
    if (manifest->memory_size > ASTER_RAM_MAX || manifest->window_size > ASTER_RAM_MAX ||
        !service_tree_build(sandbox->tree, manifest, attached)) {
        return sandbox_fail(sandbox, "the manifest's sizes or command line are out of range");
    }
    if (manifest->devices & ~attached & ASTER_DEVICE_BLOCK) {
        sandbox->empty_slots[0] = empty_slot(ASTER_BLOCK_BASE);
    }
    if (manifest->devices & ~attached & ASTER_DEVICE_NET) {
        sandbox->empty_slots[1] = empty_slot(ASTER_NET_BASE);
    }
    return find_parts(sandbox, file, size);
}

bool sandbox_create(struct sandbox *sandbox, const struct realm_config *config) {
    const struct realm_config standard = {
        .s2sz = ASTER_IPA_BITS, .num_bps = 1, .num_wps = 1, .hash_algo = RMI_HASH_SHA_256};
    struct realm *realm = &sandbox->realm;

    if (!sandbox_check(sandbox, realm_create(realm, config != NULL ? config : &standard))) {
        return false;
    }
    for (unsigned i = 0; i < ARRAY_SIZE(sandbox->empty_slots); i++) {
        if (sandbox->empty_slots[i].size != 0) {
            realm_add_device(realm, &sandbox->empty_slots[i]);
        }
    }
    return sandbox_check(sandbox, REALM_CALL(realm, RMI_SANDBOX_CREATE, realm->rd,
                                             realm->shared_bit | ASTER_RAM_BASE,
                                             sandbox->service.manifest.window_size));
}

bool sandbox_add_loader(struct sandbox *sandbox) {
    uint64_t code = 0;

    for (uint64_t done = 0; done < ASTER_LOADER_SIZE && code == 0; done += GRANULE_SIZE) {
        code = realm_add_page(&sandbox->realm, RMI_LOADER_CREATE, ASTER_LOADER_BASE + done);
    }
    return sandbox_check(sandbox, code);
}

bool sandbox_add_window(struct sandbox *sandbox) {
    struct realm *realm = &sandbox->realm;

    return sandbox_check(sandbox, realm_add_window(realm, realm->shared_bit | ASTER_RAM_BASE,
                                                   sandbox->service.manifest.window_size, true));
}

static bool load(struct sandbox *sandbox, ipa_t base, const void *data, uint64_t size) {
    return sandbox_check(sandbox, realm_load(&sandbox->realm, base, data, size));
}

static bool load_part(struct sandbox *sandbox, enum aster_part_index index) {
    const struct aster_part *part = &sandbox->service.manifest.parts[index];

    return part->size == 0 ||
           load(sandbox, part->address, sandbox->parts[index], align_up(part->size, GRANULE_SIZE));
}

bool sandbox_add_memory(struct sandbox *sandbox) {
    const uint64_t memory_size = sandbox->service.manifest.memory_size;

    return sandbox_check(sandbox, realm_add_ram(&sandbox->realm, ASTER_RAM_BASE, memory_size)) &&
           load(sandbox, ASTER_SERVICE_BASE, &sandbox->service, sizeof(sandbox->service)) &&
           load(sandbox, ASTER_DTB_BASE, sandbox->tree, sizeof(sandbox->tree)) &&
           load_part(sandbox, ASTER_PART_PAYLOAD) && load_part(sandbox, ASTER_PART_INITRD);
}

bool sandbox_add_recs(struct sandbox *sandbox) {
    uint64_t code = realm_add_rec(&sandbox->realm, ASTER_LOADER_BASE, NULL, true);

    for (unsigned cpu = 1; cpu < sandbox->service.manifest.cpus && code == 0; cpu++) {
        code = realm_add_rec(&sandbox->realm, 0, NULL, false);
    }
    return sandbox_check(sandbox, code);
}

bool sandbox_start(struct sandbox *sandbox) {
    struct rec *rec = &sandbox->realm.recs[0];

    if (!sandbox_check(sandbox, realm_activate(&sandbox->realm))) {
        return false;
    }
    const enum realm_stop stop = realm_run_and_sleep(rec, host_after_ms(LOADER_TIME_LIMIT_MS));
    const struct rmi_rec_exit *exit = &rec->run->exit;

    if (stop == REALM_ERROR) {
        return sandbox_check(sandbox, sandbox->realm.failure.code);
    }
    if (stop != REALM_HOST_CALL || exit->imm != ASTER_HOST_CALL_VERDICT) {
        return sandbox_fail(sandbox, "the loader stopped without a verdict");
    }
    if (exit->gprs[0] != ASTER_LAUNCH_ACCEPTED) {
        sandbox_explain(sandbox, exit->gprs[0], exit->gprs[1]);
        return false;
    }
    return true;
}

bool sandbox_launch(struct sandbox *sandbox, const void *file, uint64_t size, unsigned attached) {
    const bool launched = sandbox_open(sandbox, file, size, attached) &&
                          sandbox_create(sandbox, NULL) && sandbox_add_loader(sandbox) &&
                          sandbox_add_window(sandbox) && sandbox_add_memory(sandbox) &&
                          sandbox_add_recs(sandbox) && sandbox_start(sandbox);

    if (!launched) {
        realm_destroy(&sandbox->realm);
    }
    return launched;
}
