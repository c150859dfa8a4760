/* The calls that only a sandbox has. Each runs with the RD locked. */
#include <string.h>

#include "rmm/rsi/rsi.h"
#include "rmm/rtt.h"
#include "rmm/share.h"
#include "rmm/simd.h"

#define MAX_LIST (GRANULE_SIZE / sizeof(ipa_t))
#define VIRTIO_LEAST_SIZE 0x100

/* Replaces each IPA by the granule behind it. In a sandbox, every shared entry is the window's. */
static bool find_window_granules(const struct realm *realm, uint64_t *pages, uint64_t count) {
    for (uint64_t i = 0; i < count; i++) {
        if (!check_granules(pages[i], GRANULE_SIZE, protected_top(realm), ipa_top(realm))) {
            return false;
        }
        const struct walk walk = rtt_walk(realm, pages[i], RMI_RTT_LAST_LEVEL);
        if (rtte_kind(walk.entry) != RTTE_SHARED) {
            return false;
        }
        pages[i] = rtte_address(walk.entry) + (pages[i] - walk.base);
    }
    return true;
}

static uint64_t rsi_ex_access(struct run *run, const struct realm *realm, ipa_t list,
                              uint64_t count, uint64_t lock) {
    const enum granule_state other = lock != 0 ? GRANULE_WINDOW : GRANULE_EXCLUSIVE;
    uint64_t pages[MAX_LIST];
    void *buffer = NULL;

    if (lock > 1 || count == 0 || count > MAX_LIST - list % GRANULE_SIZE / sizeof(ipa_t)) {
        return refuse(RSI_ERROR_INPUT, "count_or_lock");
    }
    const uint64_t status = rsi_buffer(run, realm, list, sizeof(ipa_t), &buffer);
    if (status != RSI_SUCCESS) {
        return status;
    }
    memcpy(pages, buffer, count * sizeof(ipa_t)); /* another REC may be rewriting the list */
    if (!find_window_granules(realm, pages, count)) {
        return refuse(RSI_ERROR_INPUT, "not_window");
    }

    /* Neighbours go to the monitor together, as each call ends in a broadcast invalidation. */
    for (uint64_t i = 0; i < count;) {
        uint64_t length = 0;
        while (i + length < count && pages[i + length] == pages[i] + length * GRANULE_SIZE &&
               granule_state(pages[i + length]) == other) {
            length++;
        }
        if (length > 0) {
            share_set_exclusive(pages[i], length * GRANULE_SIZE, lock != 0);
        }
        i += length > 0 ? length : 1;
    }
    return RSI_SUCCESS;
}

static uint64_t rsi_mmio(struct realm *realm, ipa_t base, uint64_t size, uint64_t virtio_id) {
    struct sandbox *sandbox = &realm->sandbox;
    unsigned i = 0;

    if (!check_range(base, size, protected_top(realm), ipa_top(realm)) ||
        check_overlap(base, size, sandbox->window_base, sandbox->window_size)) {
        return refuse(RSI_ERROR_INPUT, "range");
    }
    if (virtio_id > UINT32_MAX || (virtio_id != 0 && size < VIRTIO_LEAST_SIZE)) {
        return refuse(RSI_ERROR_INPUT, "virtio_id");
    }
    while (i < sandbox->mmio_count &&
           !check_overlap(base, size, sandbox->mmio[i].base, sandbox->mmio[i].size)) {
        i++;
    }
    if (i == ASTER_MAX_MMIO) {
        return refuse(RSI_ERROR_STATE, "too_many");
    }
    struct mmio_range *range = &sandbox->mmio[i];
    if (i < sandbox->mmio_count && (range->base != base || range->size != size)) {
        return refuse(RSI_ERROR_INPUT, "overlap");
    }
    if (range->virtio_id != 0 && range->virtio_id != virtio_id) {
        return refuse(RSI_ERROR_STATE, "pinned");
    }

    *range = (struct mmio_range){base, size, (uint32_t)virtio_id};
    sandbox->mmio_count += i == sandbox->mmio_count;
    return RSI_SUCCESS;
}

static uint64_t rsi_interrupt(struct sandbox *sandbox, uint64_t id) {
    if (id > ASTER_MAX_INTID) {
        return refuse(RSI_ERROR_INPUT, "intid");
    }
    sandbox->interrupts[id / 64] |= BIT(id % 64);
    return RSI_SUCCESS;
}

static uint64_t rsi_sandbox_info(struct run *run, const struct realm *realm, ipa_t ipa) {
    void *buffer = NULL;
    const uint64_t status = rsi_buffer(run, realm, ipa, GRANULE_SIZE, &buffer);

    if (status == RSI_SUCCESS) {
        struct aster_sandbox_info *info = memset(buffer, 0, GRANULE_SIZE);
        info->window_base = realm->sandbox.window_base;
        info->window_size = realm->sandbox.window_size;
        memcpy(info->loader, boot_info.loader_digest, sizeof(info->loader));
        info->identity = realm->sandbox.identity;
        info->policy = boot_info.policy;
    }
    return status;
}

/* The loader runs first and never lets a payload run unsealed, so the one call is the loader's. */
static uint64_t rsi_seal(struct run *run, struct realm *realm, ipa_t ipa) {
    void *buffer = NULL;

    if (realm->sandbox.sealed) {
        return refuse(RSI_ERROR_STATE, "sealed");
    }
    const uint64_t status = rsi_buffer(run, realm, ipa, GRANULE_SIZE, &buffer);
    if (status == RSI_SUCCESS) {
        memcpy(&realm->sandbox.identity, buffer, sizeof(realm->sandbox.identity));
        realm->sandbox.sealed = true;
    }
    return status;
}

static uint64_t rsi_derive_key(struct rec *rec, const struct sandbox *sandbox, uint64_t version,
                               const void *label, struct reply *reply) {
    /* HKDF's info: the identity, with the version asked for, and the label for the manifest. */
    struct aster_identity info = sandbox->identity;

    if (!sandbox->sealed) {
        return refuse(RSI_ERROR_STATE, "not_sealed");
    }
    if (version > sandbox->identity.version) {
        return refuse(RSI_ERROR_INPUT, "newer_version");
    }

    info.version = (uint32_t)version;
    memcpy(info.manifest, label, sizeof(info.manifest));
    if (rec->token.state == TOKEN_NONE) {
        arena_reset(rec);
    }
    simd_begin();
    const bool derived = crypto_derive((uint8_t *)reply->x, ASTER_KEY_SIZE,
                                       boot_info.sealing_secret, &info, sizeof(info));
    simd_end();
    if (!derived) {
        return refuse(RSI_ERROR_UNKNOWN, "derivation");
    }
    reply->count = ASTER_KEY_SIZE / sizeof(uint64_t);
    return RSI_SUCCESS;
}

uint64_t rsi_sandbox_call(struct run *run, uint32_t fid, struct reply *reply) {
    struct realm *realm = realm_lock(run->rec->rd);
    const uint64_t *x = run->rec->regs.x;

    if (!is_sandbox(realm)) {
        return refuse(RSI_ERROR_STATE, "not_sandbox");
    }
    switch (fid) {
    case RSI_EX_ACCESS:
        return rsi_ex_access(run, realm, x[1], x[2], x[3]);
    case RSI_MMIO:
        return rsi_mmio(realm, x[1], x[2], x[3]);
    case RSI_INTERRUPT:
        return rsi_interrupt(&realm->sandbox, x[1]);
    case RSI_SANDBOX_INFO:
        return rsi_sandbox_info(run, realm, x[1]);
    case RSI_SEAL:
        return rsi_seal(run, realm, x[1]);
    default:
        return rsi_derive_key(run->rec, &realm->sandbox, x[1], &x[2], reply);
    }
}
