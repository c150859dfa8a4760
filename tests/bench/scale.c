/* Whether costs grow with the size of a realm, or with the number of realms. */
#include <libfdt.h>

#include "tests/bench/bench.h"
#include "tests/bench/guest.h"

#define MANY_REALMS 64

static struct realm realms[MANY_REALMS];
static struct samples samples;

/* The mean over every page, with its delegation and its share of the tables. */
static void bench_size(uint64_t size, const char *name) {
    bench_create(&realms[0], RMI_HASH_SHA_256);
    const uint64_t start = now();
    CHECK(realm_add_ram(&realms[0], GUEST_BASE, size) == 0);
    for (ipa_t ipa = GUEST_BASE; ipa < GUEST_BASE + size; ipa += GRANULE_SIZE) {
        CHECK(realm_add_page(&realms[0], RMI_DATA_CREATE_UNKNOWN, ipa) == 0);
    }
    CHECK(realm_activate(&realms[0]) == 0); /* or removal would need no invalidation */
    realm_destroy(&realms[0]);
    report(name, (now() - start) / (size / GRANULE_SIZE));
}

static void bench_entry(const struct realm *realm, const char *name) {
    for (unsigned i = 0; i < GUEST_EXITS; i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_REC_ENTER, realm->recs[0].granule,
                   (pa_t)realm->recs[0].run);
        CHECK(realm->recs[0].run->exit.exit_reason == RMI_EXIT_HOST_CALL);
    }
    report_median(&samples, name);
}

static void report_reserved(void) {
    const int node = fdt_path_offset(host_machine.dtb, "/reserved-memory/rmm");
    const fdt64_t *reg = fdt_getprop(host_machine.dtb, node, "reg", NULL);

    CHECK(reg != NULL);
    report("reserved", fdt64_ld(&reg[1]));
}

void bench_scale(void) {
    report_reserved();
    bench_size(16 * MIB, "a page's life in a 16 MiB realm");
    bench_size(GIB, "a page's life in a 1 GiB realm");
    for (unsigned i = 0; i < MANY_REALMS; i++) {
        bench_start_guest(&realms[i]);
        if (i == 0 || i == MANY_REALMS - 1) {
            bench_entry(&realms[i], i == 0 ? "entry with 1 realm" : "entry with 64 realms");
        }
    }
}
