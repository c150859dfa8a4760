/* Private pages, and mappings of the host's memory. */
#include <string.h>

#include "tests/sim/model/internal.h"

static bool need_protected_page(const struct model_realm *realm, ipa_t ipa) {
    fails(ipa % GRANULE_SIZE != 0, "ipa_align", INPUT);
    fails(ipa >= half_of(realm), "ipa_bound", INPUT);
    return !refused();
}

/* Ends the checks of the three commands that add a page, and adds it if none has failed. */
static struct entry *assign(struct model_realm *realm, pa_t data, ipa_t ipa, bool loader) {
    const bool in_loader = ipa >= ASTER_LOADER_BASE && ipa < ASTER_LOADER_BASE + ASTER_LOADER_SIZE;

    if (!need_protected_page(realm, ipa) ||
        fails_with(realm->sandbox && in_loader != loader, "loader_range", INPUT,
                   ASTER_REFUSED_LOADER_RANGE, 0)) {
        return NULL;
    }
    const struct place place = model_walk(realm, ipa, 3);
    if (fails(place.level < 3, "rtt_walk", RTT_AT(place.level)) ||
        fails(place.entry->state != UNASSIGNED, "rtte_state", RTT_AT(3))) {
        return NULL;
    }
    granule_become(data, DATA, realm)->ipa = ipa;
    memset(memory_at(data), 0, GRANULE_SIZE);
    place.entry->state = ASSIGNED;
    place.entry->address = data;
    return place.entry;
}

void data_create(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);
    uint64_t body[2 + RSI_MEASUREMENT_SIZE / 8] = {x[3], x[5]};

    need_granule(x[2], DELEGATED, "data");
    need_host_page(x[4], "src");
    fails(x[5] > 1, "flags", INPUT);
    if (realm == NULL) {
        return;
    }
    fails(realm->state != NEW, "realm_state", RMI_ERROR_REALM);
    fails_with(realm->sandbox && x[5] == 0, "unmeasured", INPUT, ASTER_REFUSED_UNMEASURED, 0);
    struct entry *entry = assign(realm, x[2], x[3], false);
    if (entry == NULL) {
        return;
    }
    entry->ripas = RIPAS_RAM;
    memcpy(memory_at(x[2]), memory_at(x[4]), GRANULE_SIZE);
    if (x[5] == 1) {
        digest(realm, (uint8_t *)&body[2], memory_at(x[2]), GRANULE_SIZE);
    }
    extend_rim(realm, 0, body, sizeof(body));
}

void data_create_unknown(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);

    need_granule(x[2], DELEGATED, "data");
    if (realm != NULL) {
        assign(realm, x[2], x[3], false);
    }
}

void loader_create(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);
    const uint64_t offset = x[3] - ASTER_LOADER_BASE;

    if (!need_granule(x[2], DELEGATED, "data") || realm == NULL ||
        fails(realm->state != NEW, "realm_state", RMI_ERROR_REALM) ||
        fails_with(!realm->sandbox, "not_sandbox", RMI_ERROR_REALM, ASTER_REFUSED_NOT_SANDBOX, 0)) {
        return;
    }
    struct entry *entry = assign(realm, x[2], x[3], true);
    if (entry == NULL) {
        return;
    }
    entry->ripas = RIPAS_RAM;
    if (offset < SIM_LOADER_SIZE) {
        memcpy(memory_at(x[2]), sim_memory(RMM_BASE + GRANULE_SIZE + offset), GRANULE_SIZE);
    }
}

void data_destroy(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);

    if (realm == NULL || !need_protected_page(realm, x[2])) {
        return;
    }
    const struct place place = model_walk(realm, x[2], 3);
    const ipa_t top = next_live(&place, x[2]);
    if (fails_with(place.level < 3, "rtt_walk", RTT_AT(place.level), 0, top) ||
        fails_with(place.entry->state != ASSIGNED, "rtte_state", RTT_AT(3), 0, top)) {
        return;
    }
    verdict.success[1] = place.entry->address;
    granule_become(place.entry->address, DELEGATED, NULL);
    *place.entry = (struct entry){.ripas = place.entry->ripas == RIPAS_RAM ? RIPAS_DESTROYED
                                                                           : place.entry->ripas};
    note_destruction(realm);
    verdict.success[2] = next_live(&place, x[2]);
}

static struct model_realm *need_unprotected(pa_t rd, ipa_t ipa, int64_t level) {
    struct model_realm *realm = need_realm(rd);

    if (realm == NULL || fails(level < 1 || level < realm->params->rtt_level_start || level > 3,
                               "level_bound", INPUT)) {
        return NULL;
    }
    fails(ipa % size_at(level) != 0, "ipa_align", INPUT);
    fails(ipa < half_of(realm), "ipa_protected", INPUT);
    fails(ipa >= 2 * half_of(realm), "ipa_bound", INPUT);
    return refused() ? NULL : realm;
}

static void check_memory(const struct model_realm *realm, pa_t base, uint64_t size) {
    const uint64_t cause = realm->sandbox ? ASTER_REFUSED_WINDOW_PAGE : 0;
    bool in_window = false;
    bool mapped = false;
    pa_t pa = base;

    for (; pa < base + size && kind_of(pa) == UNDELEGATED; pa += GRANULE_SIZE) {
        in_window |= granule_at(pa)->window;
        mapped |= granule_at(pa)->mappings > 0 && !granule_at(pa)->window;
    }
    fails_with(pa < base + size && kind_of(pa) == NOT_DELEGABLE, "not_ram", INPUT, cause, 0);
    fails_with(pa < base + size && kind_of(pa) != NOT_DELEGABLE, "not_hosts", INPUT, cause, 0);
    fails_with(in_window, "in_a_window", INPUT, cause, 0);
    fails_with(mapped && realm->sandbox, "mapped_elsewhere", INPUT, cause, 0);
}

static bool suits_sandbox(const struct model_realm *realm, ipa_t ipa, uint64_t size,
                          uint64_t desc) {
    return !fails_with(realm->state != NEW, "window_fixed", RMI_ERROR_REALM,
                       ASTER_REFUSED_WINDOW_FIXED, 0) &&
           !fails_with(ipa < realm->window_base || ipa + size > realm->window_top, "outside_window",
                       INPUT, ASTER_REFUSED_OUTSIDE_WINDOW, 0) &&
           !fails_with(desc % GRANULE_SIZE != 0xD8, "window_attributes", INPUT,
                       ASTER_REFUSED_WINDOW_PAGE, 0);
}

void map_unprotected(const uint64_t *x) {
    const int64_t level = (int64_t)x[3];
    const struct model_realm *realm = need_unprotected(x[1], x[2], level);
    const pa_t base = x[4] & MASK(47, 12);

    if (realm == NULL) {
        return;
    }
    fails((x[4] & ~(MASK(47, 12) | MASK(7, 6) | MASK(4, 2))) != 0, "attr_bits", INPUT);
    fails(FIELD(x[4], 4, 2) == 4, "attr_reserved", INPUT);
    fails(base % size_at(level) != 0, "addr_align", INPUT);
    if (refused()) {
        return;
    }
    const struct place place = model_walk(realm, x[2], level);
    if (!fails(place.level < level, "rtt_walk", RTT_AT(place.level))) {
        fails(place.entry->state != UNASSIGNED_NS, "rtte_state", RTT_AT(level));
    }
    if (!realm->sandbox || suits_sandbox(realm, x[2], size_at(level), x[4])) {
        check_memory(realm, base, size_at(level));
    }
    if (refused()) {
        return;
    }
    *place.entry =
        (struct entry){.state = ASSIGNED_NS, .attributes = (uint8_t)x[4], .address = base};
    occurs(granule_at(base)->mappings > 0, "a granule is mapped again");
    for (pa_t pa = base; pa < base + size_at(level); pa += GRANULE_SIZE) {
        granule_at(pa)->mappings++;
        granule_at(pa)->window = realm->sandbox;
    }
}

void end_mapping(const struct entry *entry, int level) {
    for (pa_t pa = entry->address; pa < entry->address + size_at(level); pa += GRANULE_SIZE) {
        struct granule *granule = granule_at(pa);

        if (occurs(granule->exclusive, "the host takes back a locked page")) {
            memset(memory_at(pa), 0, GRANULE_SIZE);
        }
        *granule = (struct granule){.mappings = granule->mappings - 1};
    }
}

void unmap_unprotected(const uint64_t *x) {
    const int64_t level = (int64_t)x[3];
    struct model_realm *realm = need_unprotected(x[1], x[2], level);

    if (realm == NULL) {
        return;
    }
    const struct place place = model_walk(realm, x[2], level);
    const ipa_t top = next_live(&place, x[2]);
    if (fails_with(place.level < level, "rtt_walk", RTT_AT(place.level), top, 0) ||
        fails_with(place.entry->state != ASSIGNED_NS, "rtte_state", RTT_AT(level), top, 0)) {
        return;
    }
    end_mapping(place.entry, place.level);
    *place.entry = (struct entry){.state = UNASSIGNED_NS};
    note_destruction(realm);
    verdict.success[1] = next_live(&place, x[2]);
}
