/* Runs a list of tests in one boot, and gives orders to puppet realms. */
#pragma once

#include "lib/host/exit.h"
#include "lib/host/guest.h"
#include "tests/system/host/puppet.h"

#define PATIENCE_MS 60000

struct test {
    const char *name;
    void (*run)(void);
};

/* tests/system/test_host.py finds the names by this macro. */
#define TEST(function) {#function, function}

/* Prints "ok NAME" or "FAILED NAME" for each. A test that leaks a page fails. */
int run_tests(const struct test *tests, size_t count);

#define EXPECT(left, right) expect_equal(left, right, #left, __LINE__)
void expect_equal(uint64_t actual, uint64_t expected, const char *text, int line);

/* Loads the puppet into a new realm. Only the first `runnable` of its RECs are powered on. */
uint64_t puppet_populate(struct realm *realm, unsigned recs, unsigned runnable);

/* Makes an active realm, with each runnable REC waiting for its first order. */
void puppet_start(struct realm *realm, const struct realm_config *config, unsigned recs,
                  unsigned runnable);

void puppet_order(struct rec *rec, enum puppet_order order, uint64_t a, uint64_t b, uint64_t c);

/* Runs until the order is carried out, and returns its first result. */
uint64_t puppet_finish(struct rec *rec);
uint64_t puppet_do(struct rec *rec, enum puppet_order order, uint64_t a, uint64_t b, uint64_t c);

static inline uint64_t puppet_second_result(const struct rec *rec) {
    return rec->run->exit.gprs[1];
}
