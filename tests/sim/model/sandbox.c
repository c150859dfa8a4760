/* The calls that only a sandbox has. */
#include <string.h>

#include <mbedtls/sha256.h>

#include "tests/sim/model/internal.h"

static struct model_realm *need_sandbox(void) {
    return fails(!caller->realm->sandbox, "not_sandbox", RSI_ERROR_STATE) ? NULL : caller->realm;
}

static struct granule *window_page(const struct model_realm *realm, ipa_t ipa) {
    if (ipa % GRANULE_SIZE != 0 || ipa < realm->window_base || ipa >= realm->window_top) {
        return NULL;
    }
    const struct place place = model_walk(realm, ipa, 3);
    return place.entry->state == ASSIGNED_NS ? granule_at(place.entry->address + ipa - place.base)
                                             : NULL;
}

void sandbox_ex_access(const uint64_t *x) {
    const struct model_realm *realm = need_sandbox();
    ipa_t list[GRANULE_SIZE / sizeof(ipa_t)];
    bool all_in_window = true;

    if (realm == NULL) {
        return;
    }
    fails(x[3] > 1, "lock_valid", INPUT);
    fails(x[2] == 0, "count_zero", INPUT);
    fails(x[2] > ARRAY_SIZE(list) || x[1] % GRANULE_SIZE / 8 + x[2] > ARRAY_SIZE(list),
          "list_crosses", INPUT);
    check_buffer(x[1], sizeof(ipa_t));
    const uint8_t *buffer = find_buffer(x[1]);
    if (buffer == NULL) {
        return;
    }
    memcpy(list, buffer, x[2] * sizeof(ipa_t));
    for (uint64_t i = 0; i < x[2]; i++) {
        all_in_window &= window_page(realm, list[i]) != NULL;
    }
    for (uint64_t i = 0; i < x[2] && all_in_window; i++) {
        window_page(realm, list[i])->exclusive = x[3] == 1;
    }
    fails(!all_in_window, "not_window", INPUT);
}

void sandbox_mmio(const uint64_t *x) {
    struct model_realm *realm = need_sandbox();
    const struct model_range range = {x[1], x[1] + x[2], x[3]};
    struct model_range *same = NULL;
    bool overlaps = false;

    if (realm == NULL || fails(range.top <= range.base, "size_valid", INPUT)) {
        return;
    }
    fails(range.base < half_of(realm) || range.top > 2 * half_of(realm), "range_bound", INPUT);
    fails(range.base < realm->window_top && range.top > realm->window_base, "in_window", INPUT);
    fails(range.id > UINT32_MAX, "id_bound", INPUT);
    fails(range.id != 0 && x[2] < 256, "too_small", INPUT);
    if (refused()) {
        return;
    }
    for (struct model_range *old = realm->mmio; old < realm->mmio + realm->mmio_count; old++) {
        same = old->base == range.base && old->top == range.top ? old : same;
        overlaps |= old != same && old->base < range.top && old->top > range.base;
    }
    fails(same == NULL && realm->mmio_count == ASTER_MAX_MMIO, "too_many", RSI_ERROR_STATE);
    fails(overlaps, "overlap", INPUT);
    fails(same != NULL && same->id != 0 && same->id != range.id, "pinned", RSI_ERROR_STATE);
    if (!refused()) {
        *(same != NULL ? same : &realm->mmio[realm->mmio_count++]) = range;
    }
}

void sandbox_interrupt(const uint64_t *x) {
    struct model_realm *realm = need_sandbox();

    if (realm != NULL && !fails(x[1] > 1019, "intid", INPUT)) {
        realm->interrupts[x[1]] = true;
    }
}

void sandbox_info(const uint64_t *x) {
    const struct model_realm *realm = need_sandbox();

    if (realm == NULL) {
        return;
    }
    check_buffer(x[1], GRANULE_SIZE);
    uint8_t *buffer = find_buffer(x[1]);
    if (buffer != NULL) {
        struct aster_sandbox_info *info = memset(buffer, 0, GRANULE_SIZE);

        info->window_base = realm->window_base;
        info->window_size = realm->window_top - realm->window_base;
        memcpy(info->loader, firmware_info()->loader_digest, sizeof(info->loader));
        info->identity = realm->identity;
        info->policy = firmware_info()->policy;
    }
}

void sandbox_seal(const uint64_t *x) {
    struct model_realm *realm = need_sandbox();

    if (realm == NULL) {
        return;
    }
    fails(realm->sealed, "sealed", RSI_ERROR_STATE);
    check_buffer(x[1], GRANULE_SIZE);
    const uint8_t *buffer = find_buffer(x[1]);
    if (buffer != NULL) {
        memcpy(&realm->identity, buffer, sizeof(realm->identity));
        realm->sealed = true;
    }
}

/* RFC 2104, for a 32-byte key and a short message. */
static void hmac(uint8_t out[32], const uint8_t key[32], const void *message, size_t size) {
    uint8_t inner[64 + 128];
    uint8_t outer[64 + 32];

    for (unsigned i = 0; i < 64; i++) {
        inner[i] = 0x36 ^ (i < 32 ? key[i] : 0);
        outer[i] = 0x5C ^ (i < 32 ? key[i] : 0);
    }
    memcpy(&inner[64], message, size);
    mbedtls_sha256(inner, 64 + size, &outer[64], false);
    mbedtls_sha256(outer, sizeof(outer), out, false);
}

void sandbox_derive_key(const uint64_t *x) {
    const struct model_realm *realm = need_sandbox();
    uint8_t key[32] = {0};
    struct {
        struct aster_identity identity;
        uint8_t block;
    } info = {.block = 1};

    if (realm == NULL || fails(!realm->sealed, "not_sealed", RSI_ERROR_STATE) ||
        fails(x[1] > realm->identity.version, "newer", INPUT)) {
        return;
    }
    info.identity = realm->identity;
    info.identity.version = (uint32_t)x[1];
    memcpy(info.identity.manifest, &x[2], sizeof(info.identity.manifest));
    hmac(key, key, firmware_info()->sealing_secret, ASTER_KEY_SIZE);
    hmac((uint8_t *)&verdict.success[1], key, &info, sizeof(info.identity) + 1);
    verdict.outputs = 5;
}
