/* Picks arguments from a few places, so that calls meet; and spoils them, just past each bound. */
#include <string.h>

#include "tests/sim/harness.h"

/* The first granule of this kind from `from` on, going round. Returns model.count if none. */
static size_t find_kind(enum kind kind, size_t from) {
    const uint8_t *found = memchr(&model.kinds[from], kind, model.count - from);

    found = found != NULL ? found : memchr(model.kinds, kind, from);
    return found != NULL ? (size_t)(found - model.kinds) : model.count;
}

static size_t next_of_kind(enum kind kind, size_t index) {
    return find_kind(kind, (index + 1) % model.count);
}

pa_t pick_granule(enum kind kind) {
    size_t index = find_kind(kind, choose(model.count));

    /* Those at the start of a run would otherwise come up far more often. */
    for (uint64_t skip = choose(4); skip > 0 && index < model.count; skip--) {
        index = next_of_kind(kind, index);
    }
    return index < model.count ? address_of(index) : 0;
}

/* Outside the last block, which is kept for mappings of whole blocks, unless nothing else is left.
 */
pa_t pick_host_page(void) {
    const size_t first = find_kind(UNDELEGATED, choose(model.count - BLOCK / GRANULE_SIZE - 64));
    size_t index = first;

    while (index < model.count && model.granules[index].mappings > 0) {
        index = next_of_kind(UNDELEGATED, index);
        index = index == first ? model.count : index;
    }
    return index < model.count ? address_of(index) : 0;
}

static size_t collect(enum kind kind, struct granule **found, size_t capacity) {
    size_t count = 0;

    for (const uint8_t *at = memchr(model.kinds, kind, model.count); at != NULL && count < capacity;
         at = memchr(at + 1, kind, (size_t)(model.kinds + model.count - at - 1))) {
        found[count++] = &model.granules[at - model.kinds];
    }
    return count;
}

struct model_realm *pick_realm(bool (*wanted)(const struct model_realm *realm)) {
    struct granule *found[32];
    const size_t count = collect(RD, found, ARRAY_SIZE(found));
    const size_t first = count > 0 ? choose(count) : 0;

    for (size_t i = 0; i < count; i++) {
        if (wanted == NULL || wanted(found[(first + i) % count]->realm)) {
            return found[(first + i) % count]->realm;
        }
    }
    return NULL;
}

struct model_rec *pick_rec(bool (*wanted)(const struct model_rec *rec)) {
    struct granule *found[64];
    const size_t count = collect(REC, found, ARRAY_SIZE(found));
    const size_t first = count > 0 ? choose(count) : 0;

    for (size_t i = 0; i < count; i++) {
        if (wanted == NULL || wanted(found[(first + i) % count]->rec)) {
            return found[(first + i) % count]->rec;
        }
    }
    return NULL;
}

ipa_t pick_protected(const struct model_realm *realm) {
    const ipa_t block =
        ONE_OF(0, 0, 0, 0, BLOCK, BLOCK, GIB, ASTER_LOADER_BASE, half_of(realm) - BLOCK);

    return block + ONE_OF(0, 0, 1, 2, 3, 4, 5, 63, 64, 511) * GRANULE_SIZE;
}

ipa_t pick_unprotected(const struct model_realm *realm) {
    if (realm->sandbox && !one_in(4)) {
        return (realm->window_base + choose(5) * GRANULE_SIZE) % half_of(realm) + half_of(realm);
    }
    return half_of(realm) + pick_protected(realm);
}

static pa_t spoil_address(pa_t pa) {
    switch (choose(4)) {
    case 0:
        return pa + ONE_OF(1, 8, 0x800);
    case 1:
        return ONE_OF(0, UART_BASE, GPT_BASE, RAM_BASE - GRANULE_SIZE, RMM_BASE, MAILBOX_BASE,
                      SIM_RMM_TOP - GRANULE_SIZE, sim_config.ram_top, pa + BIT(32), pa + BIT(48),
                      pa + BIT(63), -GRANULE_SIZE);
    default:
        return pick_granule(choose(NOT_DELEGABLE));
    }
}

static ipa_t spoil_ipa(ipa_t ipa, const struct model_realm *realm) {
    const ipa_t half = half_of(realm);

    return ONE_OF(ipa + 1, ipa + 4, ipa + 0x80, ipa + 0x804, ipa + GRANULE_SIZE, ipa - GRANULE_SIZE,
                  ipa + BLOCK, ipa ^ half, ipa + 2 * half, 0, half, half + GRANULE_SIZE, 2 * half,
                  -GRANULE_SIZE, pick_protected(realm), pick_unprotected(realm));
}

uint64_t spoil(char type, uint64_t value, const struct model_realm *realm) {
    if (one_in(64)) {
        return choose(UINT64_MAX);
    }
    if (type == 'g') {
        return spoil_address(value);
    }
    if (type == 'i' && realm != NULL) {
        return spoil_ipa(value, realm);
    }
    if (type == 'l') {
        return ONE_OF(UINT64_MAX, 0, 1, 2, 3, 4, value + BIT(32), BIT(63));
    }
    if (type == 'd') {
        return ONE_OF(value ^ BIT(choose(64)), value ^ BIT(choose(12)),
                      (value & ~MASK(4, 2)) | 4 << 2,
                      (spoil_address(value) & MASK(47, 12)) | RMI_DESC_RAM,
                      spoil_address(0) | RMI_DESC_RAM, value + GRANULE_SIZE);
    }
    return ONE_OF(0, value + 1, value - 1, value + GRANULE_SIZE, value + BIT(32),
                  value ^ BIT(choose(64)), 2, UINT64_MAX);
}
