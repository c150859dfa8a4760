/* The commands that build, run and take apart a realm. */
#include "tests/bench/bench.h"
#include "tests/bench/guest.h"

HOST_EMBED(guest_image, "bench-guest.bin");

#define PAGES 256

static struct samples samples;
static struct realm realm;
static _Alignas(GRANULE_SIZE) uint8_t source[GRANULE_SIZE];

void bench_create(struct realm *created, uint8_t hash) {
    CHECK(realm_create(created,
                       &(struct realm_config){.s2sz = BENCH_IPA_WIDTH, .hash_algo = hash}) == 0);
}

void bench_start_guest(struct realm *started) {
    const uint64_t arguments[8] = {tracing};

    bench_create(started, RMI_HASH_SHA_256);
    CHECK(guest_populate(started, guest_image, HOST_EMBEDDED_SIZE(guest_image), arguments, 1) == 0);
    CHECK(realm_activate(started) == 0);
    CHECK(guest_run(&started->recs[0], HOST_FOREVER) == REALM_HOST_CALL);
}

static void bench_realm_create(uint8_t hash, const char *name) {
    static struct rmi_realm_params params;
    const pa_t rd = granule_alloc();

    params = (struct rmi_realm_params){.s2sz = BENCH_IPA_WIDTH,
                                       .num_bps = 1,
                                       .num_wps = 1,
                                       .hash_algo = hash,
                                       .rtt_base = granule_alloc(),
                                       .rtt_num_start = 1};
    for (unsigned i = 0; i < repeats(32); i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_REALM_CREATE, rd, (pa_t)&params);
        CHECK(rmi_realm_destroy(rd) == RMI_SUCCESS);
    }
    report_median(&samples, name);
    granule_free(params.rtt_base);
    granule_free(rd);
}

static void bench_rec_create(uint8_t hash, const char *name) {
    static struct rmi_rec_params params = {.flags = RMI_REC_RUNNABLE, .pc = GUEST_BASE};
    const pa_t rec = granule_alloc();

    bench_create(&realm, hash);
    CHECK(rmi_rec_aux_count(realm.rd, &params.num_aux) == RMI_SUCCESS);
    for (unsigned i = 0; i < params.num_aux; i++) {
        params.aux[i] = granule_alloc();
    }
    for (unsigned i = 0; i < repeats(32); i++) {
        params.mpidr = i / 16 << 8 | i % 16;
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_REC_CREATE, realm.rd, rec, (pa_t)&params);
        CHECK(rmi_rec_destroy(rec) == RMI_SUCCESS);
    }
    report_median(&samples, name);
    for (unsigned i = 0; i < params.num_aux; i++) {
        granule_free(params.aux[i]);
    }
    granule_free(rec);
    realm_destroy(&realm);
}

static void bench_rtt_create(void) {
    bench_create(&realm, RMI_HASH_SHA_256);
    CHECK(realm_add_tables(&realm, GUEST_BASE, 2) == 0);
    for (unsigned i = 0; i < repeats(64); i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_RTT_CREATE, realm.rd, granule_alloc(),
                   GUEST_BASE + i * RMI_RTT_SIZE(2), 3);
    }
    report_median(&samples, "RTT_CREATE level 3");
    realm_destroy(&realm);
}

/* Leaves the realm with its pages. */
static void bench_data(uint8_t hash, uint32_t fid, uint64_t flags, const char *name) {
    realm_destroy(&realm);
    bench_create(&realm, hash);
    CHECK(realm_add_ram(&realm, GUEST_BASE, 2 * MIB) == 0);
    CHECK(realm_add_tables(&realm, GUEST_BASE, 3) == 0);
    for (unsigned i = 0; i < repeats(PAGES); i++) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, fid, realm.rd, granule_alloc(),
                   GUEST_BASE + i * GRANULE_SIZE, (pa_t)source, flags);
    }
    report_median(&samples, name);
}

static void bench_data_destroy(const char *name) {
    for (unsigned i = 0; i < repeats(PAGES); i++) {
        struct rmi_rtt_entry entry;

        CHECK(rmi_rtt_read_entry(realm.rd, GUEST_BASE + i * GRANULE_SIZE, 3, &entry) == 0);
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_DATA_DESTROY, realm.rd,
                   GUEST_BASE + i * GRANULE_SIZE);
        granule_free(entry.descriptor);
    }
    report_median(&samples, name);
}

static void bench_unprotected(void) {
    const pa_t memory = pages_alloc(PAGES);

    CHECK(realm_activate(&realm) == 0); /* or unmapping would need no invalidation */
    CHECK(realm_add_tables(&realm, realm.shared_bit, 3) == 0);
    for (uint64_t offset = 0; offset < repeats(PAGES) * GRANULE_SIZE; offset += GRANULE_SIZE) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_RTT_MAP_UNPROTECTED, realm.rd,
                   realm.shared_bit + offset, 3, (memory + offset) | RMI_DESC_RAM);
    }
    report_median(&samples, "RTT_MAP_UNPROTECTED");
    for (uint64_t offset = 0; offset < repeats(PAGES) * GRANULE_SIZE; offset += GRANULE_SIZE) {
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_RTT_UNMAP_UNPROTECTED, realm.rd,
                   realm.shared_bit + offset, 3);
    }
    report_median(&samples, "RTT_UNMAP_UNPROTECTED ascending");
    pages_free(memory, PAGES);
}

static void bench_entries(const struct rec *rec, enum rmi_exit_reason reason, const char *name) {
    for (unsigned i = 0; i < repeats(GUEST_EXITS); i++) {
        rec->run->enter.flags =
            rec->run->exit.exit_reason == RMI_EXIT_SYNC ? RMI_ENTER_EMUL_MMIO : 0;
        SAMPLE_SMC(&samples, RMI_SUCCESS, RMI_REC_ENTER, rec->granule, (pa_t)rec->run);
        CHECK(rec->run->exit.exit_reason == reason);
    }
    report_median(&samples, name);
}

static void bench_guest(void) {
    struct rec *rec = &realm.recs[0];

    bench_start_guest(&realm);
    bench_entries(rec, RMI_EXIT_HOST_CALL, "REC_ENTER + RSI_HOST_CALL");
    bench_entries(rec, RMI_EXIT_SYNC, "REC_ENTER + MMIO write");
    rec->run->enter.flags = RMI_ENTER_EMUL_MMIO;
    CHECK(rmi_rec_enter(rec->granule, rec->run) == RMI_SUCCESS);
    rec->run->enter.flags = 0;
    CHECK(guest_finish(rec, HOST_FOREVER) == 0);
    realm_destroy(&realm);
}

void bench_realms(void) {
    bench_realm_create(RMI_HASH_SHA_256, "REALM_CREATE sha256");
    bench_realm_create(RMI_HASH_SHA_512, "REALM_CREATE sha512");
    bench_rec_create(RMI_HASH_SHA_256, "REC_CREATE sha256");
    bench_rec_create(RMI_HASH_SHA_512, "REC_CREATE sha512");
    bench_rtt_create();
    bench_data(RMI_HASH_SHA_256, RMI_DATA_CREATE, 1, "DATA_CREATE measured sha256");
    CHECK(realm_activate(&realm) == 0);
    bench_data_destroy("DATA_DESTROY ascending");
    bench_data(RMI_HASH_SHA_256, RMI_DATA_CREATE, 0, "DATA_CREATE unmeasured sha256");
    bench_data_destroy("DATA_DESTROY before activation");
    bench_data(RMI_HASH_SHA_512, RMI_DATA_CREATE, 1, "DATA_CREATE measured sha512");
    bench_data(RMI_HASH_SHA_512, RMI_DATA_CREATE, 0, "DATA_CREATE unmeasured sha512");
    bench_data(RMI_HASH_SHA_256, RMI_DATA_CREATE_UNKNOWN, 0, "DATA_CREATE_UNKNOWN");
    bench_unprotected();
    realm_destroy(&realm);
    bench_guest();
}
