/* RTTs and the RIPAS. */
#include <stdlib.h>

#include "tests/sim/model/internal.h"

static bool has_address(const struct entry *entry) {
    return entry->state == ASSIGNED || entry->state == ASSIGNED_NS;
}

struct place model_walk(const struct model_realm *realm, ipa_t ipa, int64_t level) {
    int at = (int)realm->params->rtt_level_start;
    pa_t table = realm->params->rtt_base + ipa / size_at(at - 1) * GRANULE_SIZE;

    for (;; at++) {
        const unsigned index = ipa / size_at(at) % RMI_RTT_ENTRIES;
        struct entry *entry = &granule_at(table)->entries[index];

        if (at == level || entry->state != TABLE) {
            return (struct place){entry, index, at, ipa - ipa % size_at(at)};
        }
        table = entry->address;
    }
}

pa_t model_private_pa(const struct model_realm *realm, ipa_t ipa) {
    const struct place place = model_walk(realm, ipa, 3);
    const bool usable = place.entry->state == ASSIGNED && place.entry->ripas == RIPAS_RAM;

    return usable ? place.entry->address + (ipa - place.base) : 0;
}

struct entry *table_create(struct model_realm *realm, pa_t pa, ipa_t ipa, int level) {
    struct granule *granule = granule_become(pa, RTT, realm);

    granule->ipa = ipa;
    granule->level = level;
    granule->entries = calloc(RMI_RTT_ENTRIES, sizeof(struct entry));
    return granule->entries;
}

bool table_is_live(pa_t pa) {
    const struct entry *entries = granule_at(pa)->entries;

    for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
        if (entries[i].state == ASSIGNED || entries[i].state == TABLE) {
            return true;
        }
    }
    return false;
}

void table_destroy(pa_t pa) {
    const struct granule *table = granule_at(pa);

    for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
        if (table->entries[i].state == ASSIGNED_NS) {
            occurs(table->level == table->realm->params->rtt_level_start,
                   "a realm dies with a share");
            occurs(table->level == 3, "a table dies with a share");
            end_mapping(&table->entries[i], table->level);
        }
    }
    granule_become(pa, DELEGATED, NULL);
}

ipa_t next_live(const struct place *place, ipa_t ipa) {
    unsigned passed = 0;

    while (place->index + passed < RMI_RTT_ENTRIES && !has_address(&place->entry[passed]) &&
           place->entry[passed].state != TABLE) {
        passed++;
    }
    return passed == 0 ? ipa : place->base + passed * size_at(place->level);
}

/* What CREATE, DESTROY and FOLD have in common. Returns the realm if no failure holds so far. */
static struct model_realm *need_position(pa_t rd, ipa_t ipa, int64_t level) {
    struct model_realm *realm = need_realm(rd);

    if (realm == NULL ||
        fails(level <= realm->params->rtt_level_start || level > 3, "level_bound", INPUT)) {
        return NULL;
    }
    fails(ipa % size_at(level - 1) != 0, "ipa_align", INPUT);
    fails(ipa >= 2 * half_of(realm), "ipa_bound", INPUT);
    return refused() ? NULL : realm;
}

void model_rtt_create(const uint64_t *x) {
    const int64_t level = (int64_t)x[4];

    need_granule(x[2], DELEGATED, "rtt");
    struct model_realm *realm = need_position(x[1], x[3], level);
    if (realm == NULL) {
        return;
    }
    const struct place parent = model_walk(realm, x[3], level - 1);
    if (fails(parent.level < level - 1, "rtt_walk", RTT_AT(parent.level)) ||
        fails(parent.entry->state == TABLE, "rtte_state", RTT_AT(parent.level))) {
        return;
    }

    struct entry *entries = table_create(realm, x[2], x[3], (int)level);
    occurs(parent.entry->state == ASSIGNED, "a protected block is split");
    occurs(parent.entry->state == ASSIGNED_NS, "an unprotected block is split");
    for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
        entries[i] = *parent.entry;
        entries[i].address += has_address(parent.entry) ? i * size_at(level) : 0;
    }
    *parent.entry = (struct entry){.state = TABLE, .address = x[2]};
}

static bool need_table(const struct place *parent, int64_t level, ipa_t top) {
    return !fails_with(parent->level < level - 1, "rtt_walk", RTT_AT(parent->level), 0, top) &&
           !fails_with(parent->entry->state != TABLE, "rtte_state", RTT_AT(parent->level), 0, top);
}

void model_rtt_destroy(const uint64_t *x) {
    const int64_t level = (int64_t)x[3];
    struct model_realm *realm = need_position(x[1], x[2], level);

    if (realm == NULL) {
        return;
    }
    const struct place parent = model_walk(realm, x[2], level - 1);
    const pa_t table = parent.entry->address;
    if (!need_table(&parent, level, next_live(&parent, x[2])) ||
        fails_with(table_is_live(table), "rtt_live", RTT_AT(level), 0, x[2])) {
        return;
    }
    table_destroy(table);
    *parent.entry = x[2] < half_of(realm) ? (struct entry){.ripas = RIPAS_DESTROYED}
                                          : (struct entry){.state = UNASSIGNED_NS};
    note_destruction(realm);
    verdict.success[1] = table;
    verdict.success[2] = next_live(&parent, x[2]);
}

static bool is_homogeneous(const struct entry *entries, int64_t level) {
    const uint64_t step = has_address(entries) ? size_at(level) : 0;

    for (unsigned i = 0; i < RMI_RTT_ENTRIES; i++) {
        if (entries[i].state != entries->state || entries[i].state == TABLE ||
            entries[i].ripas != entries->ripas || entries[i].attributes != entries->attributes ||
            entries[i].address != entries->address + i * step) {
            return false;
        }
    }
    return step == 0 || (level >= 2 && entries->address % size_at(level - 1) == 0);
}

void model_rtt_fold(const uint64_t *x) {
    const int64_t level = (int64_t)x[3];
    const struct model_realm *realm = need_position(x[1], x[2], level);

    if (realm == NULL) {
        return;
    }
    const struct place parent = model_walk(realm, x[2], level - 1);
    const pa_t table = parent.entry->address;
    if (!need_table(&parent, level, 0) ||
        fails(!is_homogeneous(granule_at(table)->entries, level), "rtt_homo", RTT_AT(level))) {
        return;
    }
    *parent.entry = granule_at(table)->entries[0];
    occurs(parent.entry->state == ASSIGNED, "data is folded");
    occurs(parent.entry->state == ASSIGNED_NS, "shares are folded");
    granule_become(table, DELEGATED, NULL);
    verdict.success[1] = table;
}

void model_rtt_read_entry(const uint64_t *x) {
    static const uint8_t reported[] = {[ASSIGNED] = 1, [ASSIGNED_NS] = 1, [TABLE] = 2};
    const struct model_realm *realm = need_realm(x[1]);
    const int64_t level = (int64_t)x[3];

    if (realm == NULL ||
        fails(level < realm->params->rtt_level_start || level > 3, "level_bound", INPUT)) {
        return;
    }
    fails(x[2] % size_at(level) != 0, "ipa_align", INPUT);
    fails(x[2] >= 2 * half_of(realm), "ipa_bound", INPUT);
    if (refused()) {
        return;
    }
    const struct place place = model_walk(realm, x[2], level);
    verdict.success[1] = (uint64_t)place.level;
    verdict.success[2] = reported[place.entry->state];
    verdict.success[3] = place.entry->address | place.entry->attributes;
    verdict.success[4] = place.entry->ripas;
    verdict.outputs = 5;
}

/* How many entries from the place on end at or below `top`, before one that stops the change. */
static unsigned entries_to_change(const struct place *place, ipa_t top, bool stop_at_assigned,
                                  bool stop_at_destroyed) {
    unsigned count = 0;

    for (const struct entry *entry = place->entry;
         place->index + count < RMI_RTT_ENTRIES &&
         place->base + (count + 1) * size_at(place->level) <= top && entry->state != TABLE &&
         !(stop_at_assigned && entry->state == ASSIGNED) &&
         !(stop_at_destroyed && entry->ripas == RIPAS_DESTROYED);
         entry++) {
        count++;
    }
    return count;
}

void model_rtt_init_ripas(const uint64_t *x) {
    struct model_realm *realm = need_realm(x[1]);
    const ipa_t base = x[2];
    const ipa_t top = x[3];

    if (realm == NULL) {
        return;
    }
    fails(top <= base, "size_valid", INPUT);
    fails(top > half_of(realm), "top_bound", INPUT);
    fails(top % GRANULE_SIZE != 0, "top_gran_align", INPUT);
    fails(base % GRANULE_SIZE != 0, "base_gran_align", INPUT);
    fails(realm->state != NEW, "realm_state", RMI_ERROR_REALM);
    if (refused()) {
        return;
    }
    const struct place place = model_walk(realm, base, 3);
    const unsigned count = entries_to_change(&place, top, true, true);
    if (fails(base != place.base, "base_align", RTT_AT(place.level)) ||
        fails(place.entry->state != UNASSIGNED, "rtte_state", RTT_AT(place.level)) ||
        fails(place.entry->ripas == RIPAS_DESTROYED, "destroyed", RTT_AT(place.level)) ||
        fails(count == 0, "no_progress", RTT_AT(place.level))) {
        return;
    }
    for (unsigned i = 0; i < count; i++) {
        const ipa_t range[] = {base + i * size_at(place.level),
                               base + (i + 1) * size_at(place.level)};

        place.entry[i].ripas = RIPAS_RAM;
        extend_rim(realm, 2, range, sizeof(range));
        verdict.success[1] = range[1];
    }
}

void model_rtt_set_ripas(const uint64_t *x) {
    const struct model_realm *realm = need_realm(x[1]);
    struct model_rec *rec = need_rec(x[2], "rec");
    const ipa_t base = x[3];
    const ipa_t top = x[4];

    if (realm == NULL || rec == NULL || fails(rec->running, "rec_running", RMI_ERROR_REC) ||
        fails(rec->realm != realm, "rec_owner", RMI_ERROR_REC)) {
        return;
    }
    fails(top <= base, "size_valid", INPUT);
    fails(base != rec->ripas_addr, "base_bound", INPUT);
    fails(top > rec->ripas_top, "top_bound", INPUT);
    fails(top % GRANULE_SIZE != 0, "top_gran_align", INPUT);
    if (refused()) {
        return;
    }
    const struct place place = model_walk(realm, base, 3);
    const bool differs = place.entry->ripas != rec->ripas_value;
    const unsigned count = entries_to_change(&place, top, false, !rec->ripas_destroyed);
    if (fails(differs && base != place.base, "base_align", RTT_AT(place.level)) ||
        fails(differs && count == 0, "no_progress", RTT_AT(place.level))) {
        return;
    }
    for (unsigned i = 0; i < count; i++) {
        place.entry[i].ripas = rec->ripas_value;
    }
    rec->ripas_addr = min_u64(top, place.base + (count > 0 ? count : 1) * size_at(place.level));
    verdict.success[1] = rec->ripas_addr;
}
