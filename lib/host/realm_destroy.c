/* Takes a realm apart. The RMM's `top` results find what it holds, so the host keeps no list. */
#include "lib/host/realm_internal.h"
#include "lib/host/vgic.h"

void rec_free(struct rec *rec) {
    if (rec->granule != 0) {
        granule_free(rec->granule);
    }
    for (unsigned i = 0; i < rec->aux_count; i++) {
        granule_free(rec->aux[i]);
    }
    if (rec->run != NULL) {
        pages_free((pa_t)rec->run, 1);
    }
    *rec = (struct rec){0};
}

/* Frees the page at `ipa`, if there is one, and returns where the next one may be. */
static ipa_t remove_page(const struct realm *realm, ipa_t ipa) {
    pa_t data = 0;
    ipa_t top = 0;

    if (rmi_data_destroy(realm->rd, ipa, &data, &top) == RMI_SUCCESS) {
        granule_free(data);
    }
    CHECK(top > ipa);
    return top;
}

/* A shared block can be unmapped whole. A protected one must become a table first. */
static void remove_block(struct realm *realm, ipa_t ipa, int level) {
    ipa_t top = 0;

    if (ipa >= realm->shared_bit) {
        CHECK(rmi_rtt_unmap_unprotected(realm->rd, ipa, level, &top) == RMI_SUCCESS);
    } else {
        CHECK(realm_add_table(realm, ipa, level + 1) == RMI_SUCCESS);
    }
}

/* Empties the entries of one level from `ipa` to `end`. Shared pages go with their table. */
/* NOLINTNEXTLINE(misc-no-recursion): one call deep for each level */
static void remove_entries(struct realm *realm, int level, ipa_t ipa, ipa_t end) {
    while (level == RMI_RTT_LAST_LEVEL && ipa < end) {
        ipa = remove_page(realm, ipa);
    }
    while (ipa < end) {
        pa_t table = 0;
        ipa_t top = 0;
        const uint64_t code = rmi_rtt_destroy(realm->rd, ipa, level + 1, &table, &top);

        CHECK(code == RMI_SUCCESS || RMI_STATUS(code) == RMI_ERROR_RTT);
        if (code == RMI_SUCCESS) {
            granule_free(table);
        } else if (code == RMI_CODE(RMI_ERROR_RTT, level + 1)) {
            remove_entries(realm, level + 1, ipa, ipa + RMI_RTT_SIZE(level));
        } else if (top == ipa) {
            remove_block(realm, ipa, level);
        }
        ipa = top;
    }
}

void realm_destroy(struct realm *realm) {
    if (realm->rd == 0) {
        return;
    }
    vgic_destroy(realm);
    for (unsigned i = 0; i < realm->rec_count; i++) {
        if (realm->recs[i].granule != 0) {
            CHECK(rmi_rec_destroy(realm->recs[i].granule) == RMI_SUCCESS);
        }
        rec_free(&realm->recs[i]);
    }
    remove_entries(realm, realm->start_level, 0, 2 * realm->shared_bit);
    CHECK(rmi_realm_destroy(realm->rd) == RMI_SUCCESS);

    granule_free(realm->rd);
    for (unsigned i = 0; i < realm->root_count; i++) {
        granule_free(realm->root + i * GRANULE_SIZE);
    }
    if (realm->window != NULL) {
        pages_free((pa_t)realm->window, pages_for(realm->window_size));
    }
    vmid_free(realm->vmid);
    *realm = (struct realm){.failure = realm->failure};
}
