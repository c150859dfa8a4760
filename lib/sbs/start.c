/* Starts a service, then answers its host's requests for ever. */
#include "lib/check/check.h"
#include "lib/sbs/runtime.h"

/* This much of the window, or half of a small one, is for devices and sbs_window_alloc. */
#define WINDOW_RESERVE (256 * KIB)

__attribute__((weak)) void sbs_setup(void) {}

static void set_exclusive(const struct rpc_server *server, size_t size, bool exclusive) {
    if (!(exclusive ? sbs_lock(server->buffer, size) : sbs_unlock(server->buffer, size))) {
        sbs_abort("the host has taken back a page of the window");
    }
}

void sbs_start(void) {
    sbs_identity_load();
    sbs_mmu_enable();

    /* The canary may change only here, in the one live frame, which never returns. */
    uint64_t canary;
    sbs_random(&canary, sizeof(canary));
    sbs_canary = canary;

    const uint64_t window = sbs_window_size();
    const size_t capacity = window - min_u64(WINDOW_RESERVE, align_down(window / 2, GRANULE_SIZE));
    const struct rpc_server server = {
        .interface = &rpc_service_interface,
        .buffer = sbs_window_reserve(capacity),
        .capacity = capacity,
        .arena = &sbs_arena,
        .set_exclusive = set_exclusive,
    };
    CHECK(server.buffer != NULL);

    sbs_setup();
    parcel_arena_reset(&sbs_arena);

    for (size_t reply_size = 0;;) {
        const uint64_t ready[] = {RPC_VERSION, (uintptr_t)server.buffer - ASTER_WINDOW_BASE,
                                  capacity, reply_size};
        reply_size = rpc_serve(&server, sbs_host_call(RPC_HOST_READY, ready, sizeof(ready)));
    }
}
