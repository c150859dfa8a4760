/* The puppet host's realms and sandboxes. Each runs guest.c. */
#include <string.h>

#include "host.h"
#include "lib/host/sandbox.h"

#define SLOTS 4
#define ORDER_TIME_LIMIT_MS 120000

static struct sandbox *sandbox_in(uint64_t slot) {
    static struct sandbox sandboxes[SLOTS];

    CHECK(slot < SLOTS);
    return &sandboxes[slot];
}

static enum realm_stop run(struct realm *realm) {
    return guest_run(&realm->recs[0], host_after_ms(ORDER_TIME_LIMIT_MS));
}

static void run_to_first_order(struct realm *realm, uint64_t *out) {
    CHECK(run(realm) == REALM_HOST_CALL);
    out[0] = realm->rd;
    out[1] = realm->recs[0].granule;
    out[2] = (pa_t)realm->recs[0].run;
    out[3] = realm->root;
    out[4] = realm->recs[0].aux[0];
    out[5] = (pa_t)realm->window;
}

void command_realm(const uint64_t *in, uint64_t *out) {
    struct realm *realm = &sandbox_in(in[0])->realm;

    CHECK(puppet_launch_realm(realm) == RMI_SUCCESS);
    run_to_first_order(realm, out);
}

void command_sandbox(const uint64_t *in, uint64_t *out) {
    struct sandbox *sandbox = sandbox_in(in[0]);
    struct host_file file;

    CHECK(host_file_load(&file, "opt/aster/service"));
    if (!sandbox_launch(sandbox, file.data, file.size, 0)) {
        panic(__FILE__, __LINE__, sandbox->reason);
    }
    host_file_free(&file);
    run_to_first_order(&sandbox->realm, out);
}

void command_order(const uint64_t *in, uint64_t *out) {
    struct realm *realm = &sandbox_in(in[0])->realm;
    struct rmi_rec_run *page = realm->recs[0].run;

    memcpy(page->enter.gprs, &in[1], ORDER_WORDS * sizeof(*in));
    out[0] = run(realm);
    if (out[0] == REALM_ERROR) {
        out[1] = realm->failure.code;
        out[2] = realm->failure.x1;
    } else {
        memcpy(&out[1], page->exit.gprs, RESULT_WORDS * sizeof(*out));
    }
}

void command_tables(const uint64_t *in, uint64_t *out) {
    out[0] = realm_add_tables(&sandbox_in(in[0])->realm, in[1], (int)in[2]);
}

void command_destroy(const uint64_t *in, uint64_t *out) {
    realm_destroy(&sandbox_in(in[0])->realm);
    out[0] = pages_available();
}
