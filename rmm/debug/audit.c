/* Shows libcheck's auditor the live tables. No other CPU may be in the RMM meanwhile. */
#include <firmware/debug.h>

#include "lib/base/spinlock.h"
#include "rmm/debug/debug.h"
#include "rmm/rtt.h"

#define SLICE (32 * MIB / GRANULE_SIZE)

static enum audit_use read_use(pa_t pa, uint32_t *shares) {
    _Static_assert((int)AUDIT_DATA == GRANULE_DATA && (int)AUDIT_DELEGATED == GRANULE_DELEGATED,
                   "the two lists have one order");

    if (pa >= RMM_BASE && pa < boot_info.rmm_top) {
        *shares = 0;
        return AUDIT_FIRMWARE;
    }
    *shares = granule_shares(pa);
    return (enum audit_use)granule_state(pa);
}

static void read_gpis(pa_t pa, uint8_t gpis[GPT_VIEWS]) {
    const struct gpi_pair pair = debug_ask_gpis(SMC_DEBUG_GPI, pa);

    gpis[GPT_N] = (uint8_t)pair.n;
    gpis[GPT_RS] = (uint8_t)pair.rs;
}

static const uint64_t *read_contents(pa_t pa) {
    return phys_to_ptr(pa);
}

static void read_realm(pa_t rd, struct audit_realm *out) {
    const struct realm *realm = phys_to_ptr(rd);

    *out = (struct audit_realm){
        .root = realm->root,
        .root_count = realm->root_count,
        .start_level = realm->start_level,
        .ipa_width = realm->ipa_width,
        .rec_count = realm->rec_count,
        .active = realm->state != REALM_NEW,
        .window_base = realm->sandbox.window_base,
        .window_size = realm->sandbox.window_size,
        .mmio_count = realm->sandbox.mmio_count,
    };
    for (unsigned i = 0; i < ASTER_MAX_MMIO; i++) {
        out->mmio[i].base = realm->sandbox.mmio[i].base;
        out->mmio[i].size = realm->sandbox.mmio[i].size;
    }
}

static void read_rec(pa_t pa, struct audit_rec *out) {
    const struct rec *rec = phys_to_ptr(pa);

    *out = (struct audit_rec){.rd = rec->rd, .aux_count = AUX_COUNT};
    for (unsigned i = 0; i < AUX_COUNT; i++) {
        out->aux[i] = rec->aux[i];
    }
}

struct audit_source debug_audit_source(void) {
    return (struct audit_source){
        .base = RAM_BASE,
        .top = boot_info.ram_top,
        .assigned_mask = rtte_assigned(0, RIPAS_EMPTY, RMI_RTT_LAST_LEVEL),
        .use = read_use,
        .gpis = read_gpis,
        .contents = read_contents,
        .realm = read_realm,
        .rec = read_rec,
    };
}

uint64_t debug_audit(struct results *out) {
    static struct spinlock lock;
    static struct audit_granule slice[SLICE];
    const struct audit_source source = debug_audit_source();

    spin_lock(&lock);
    const struct audit_finding finding = audit_state(&source, slice, SLICE);
    spin_unlock(&lock);
    out->x1 = finding.pa;
    return finding.invariant;
}
