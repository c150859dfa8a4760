/* See harness.h. */
#include "tests/system/host/harness.h"

HOST_EMBED(puppet, "test-puppet.bin");

static atomic_uint failures;

void expect_equal(uint64_t actual, uint64_t expected, const char *text, int line) {
    if (actual != expected) {
        host_print("line %d: %s is 0x%lx, not 0x%lx\n", line, text, actual, expected);
        failures++;
    }
}

int run_tests(const struct test *tests, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const unsigned earlier_failures = failures;
        const uint64_t free_pages = pages_available();

        tests[i].run();
        EXPECT(pages_available(), free_pages);
        print("%s %s\n", failures == earlier_failures ? "ok" : "FAILED", tests[i].name);
    }
    return failures != 0;
}

uint64_t puppet_populate(struct realm *realm, unsigned recs, unsigned runnable) {
    uint64_t code = guest_populate(realm, puppet, HOST_EMBEDDED_SIZE(puppet), NULL, runnable);

    while (code == RMI_SUCCESS && realm->rec_count < recs) {
        code = realm_add_rec(realm, 0, NULL, false);
    }
    return code;
}

void puppet_start(struct realm *realm, const struct realm_config *config, unsigned recs,
                  unsigned runnable) {
    if (realm_create(realm, config) != RMI_SUCCESS ||
        puppet_populate(realm, recs, runnable) != RMI_SUCCESS ||
        realm_activate(realm) != RMI_SUCCESS) {
        realm_print_failure(realm);
        host_exit(1);
    }
    for (unsigned i = 0; i < runnable; i++) {
        puppet_finish(&realm->recs[i]);
    }
}

void puppet_order(struct rec *rec, enum puppet_order order, uint64_t a, uint64_t b, uint64_t c) {
    uint64_t *gprs = rec->run->enter.gprs;

    gprs[0] = order;
    gprs[1] = a;
    gprs[2] = b;
    gprs[3] = c;
}

uint64_t puppet_finish(struct rec *rec) {
    const enum realm_stop stop = guest_run(rec, host_after_ms(PATIENCE_MS));

    if (stop != REALM_HOST_CALL || rec->run->exit.imm != PUPPET_CALL) {
        realm_print_stop(rec, stop);
        host_exit(1);
    }
    return rec->run->exit.gprs[0];
}

uint64_t puppet_do(struct rec *rec, enum puppet_order order, uint64_t a, uint64_t b, uint64_t c) {
    puppet_order(rec, order, a, b, c);
    return puppet_finish(rec);
}
