/* Measurements, hashes and the time that signing takes. test_measure.py judges the output. */
#include <string.h>

#include "lib/host/guest.h"
#include "platform/cpu.h"
#include "tests/system/measure/jobs.h"

#define EXAMPLE_BASE UINT64_C(0x80000000)

/* Each timer is due soon after the entry begins, so a step is seen from very near its start. */
#define TIMER_TICKS 5000

HOST_EMBED(guest, "measure-guest.bin");

static struct realm realm;

static void add_data(ipa_t ipa, uint64_t flags) {
    static _Alignas(GRANULE_SIZE) uint8_t page[GRANULE_SIZE];

    memset(page, 0xA5, sizeof(page));
    CHECK(realm_add_tables(&realm, ipa, RMI_RTT_LAST_LEVEL) == RMI_SUCCESS);
    CHECK(rmi_data_create(realm.rd, granule_alloc(), ipa, (pa_t)page, flags) == RMI_SUCCESS);
}

/* The example cannot run and so cannot read its RIM. The test reads its RD through QEMU. */
static void show_step(uint8_t hash, unsigned step) {
    print("hash %u step %u rd 0x%lx\n", hash, step, realm.rd);
    console_getc();
}

static void build_example(uint8_t hash) {
    const uint64_t gprs[8] = {EXAMPLE_BASE + GRANULE_SIZE};

    CHECK(realm_create(&realm, &(struct realm_config){.s2sz = 40, .hash_algo = hash}) ==
          RMI_SUCCESS);
    show_step(hash, 0);
    CHECK(realm_add_ram(&realm, EXAMPLE_BASE, 2 * MIB) == RMI_SUCCESS);
    show_step(hash, 1);
    add_data(EXAMPLE_BASE, RMI_MEASURE_CONTENT);
    show_step(hash, 2);
    add_data(EXAMPLE_BASE + GRANULE_SIZE, 0);
    show_step(hash, 3);
    CHECK(realm_add_rec(&realm, EXAMPLE_BASE, gprs, true) == RMI_SUCCESS);
    show_step(hash, 4);
    realm_destroy(&realm);
}

static void begin(enum job job, uint8_t hash) {
    const uint64_t arguments[8] = {job};

    CHECK(realm_create(&realm, &(struct realm_config){.hash_algo = hash}) == RMI_SUCCESS);
    CHECK(guest_populate(&realm, guest, HOST_EMBEDDED_SIZE(guest), arguments, 1) == RMI_SUCCESS);
    CHECK(realm_activate(&realm) == RMI_SUCCESS);
}

static void finish(void) {
    CHECK(guest_finish(&realm.recs[0], HOST_FOREVER) == 0);
    realm_destroy(&realm);
}

static void time_signing(void) {
    struct rec *rec = &realm.recs[0];
    uint64_t longest = 0;
    unsigned interrupts = 0;

    begin(JOB_TOKEN, RMI_HASH_SHA_256);
    CHECK(guest_run(rec, HOST_FOREVER) == REALM_HOST_CALL && rec->run->exit.imm == CALL_MARK);

    const uint64_t start = host_time();
    do {
        const uint64_t due = host_time() + TIMER_TICKS;

        host_set_timer(due);
        CHECK(rmi_rec_enter(rec->granule, rec->run) == RMI_SUCCESS);
        const uint64_t now = host_time();
        longest = now > due + longest ? now - due : longest;
        interrupts += rec->run->exit.exit_reason == RMI_EXIT_IRQ;
    } while (rec->run->exit.exit_reason == RMI_EXIT_IRQ);
    CHECK(rec->run->exit.exit_reason == RMI_EXIT_HOST_CALL && rec->run->exit.imm == CALL_MARK);

    print("signing: %lu ticks, %u interrupts, longest wait %lu\n", host_time() - start, interrupts,
          longest);
    finish();
}

int host_main(void) {
    for (unsigned hash = RMI_HASH_SHA_256; hash <= RMI_HASH_SHA_512; hash++) {
        build_example((uint8_t)hash);
        begin(JOB_MEASUREMENTS, (uint8_t)hash);
        finish();
    }
    begin(JOB_PORTABLE_DIGESTS, RMI_HASH_SHA_256);
    finish();
    begin(JOB_ARMV8_DIGESTS, RMI_HASH_SHA_256);
    finish();
    time_signing();
    return 0;
}
