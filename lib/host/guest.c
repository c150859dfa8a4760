/* The host's side of lib/guest. */
#include "lib/host/guest.h"

uint64_t guest_populate(struct realm *realm, const void *image, uint64_t size,
                        const uint64_t *arguments, unsigned rec_count) {
    uint64_t code = realm_add_ram(realm, GUEST_BASE, GUEST_RAM_SIZE);

    if (code == RMI_SUCCESS) {
        code = realm_load(realm, GUEST_BASE, image, size);
    }
    for (unsigned i = 0; code == RMI_SUCCESS && i < rec_count; i++) {
        code = realm_add_rec(realm, GUEST_BASE, arguments, true);
    }
    return code;
}

uint64_t guest_launch(struct realm *realm, const void *image, uint64_t size,
                      const uint64_t *arguments) {
    uint64_t code = realm_create(realm, NULL);

    if (code == RMI_SUCCESS) {
        code = guest_populate(realm, image, size, arguments, 1);
    }
    return code == RMI_SUCCESS ? realm_activate(realm) : code;
}

enum realm_stop guest_run(struct rec *rec, uint64_t deadline) {
    struct rmi_rec_exit *exit = &rec->run->exit;
    char *text = (char *)exit->gprs;

    for (;;) {
        const enum realm_stop stop = realm_run_and_sleep(rec, deadline);

        if (stop != REALM_HOST_CALL || exit->imm != GUEST_CALL_PRINT) {
            return stop;
        }
        text[sizeof(exit->gprs) - 1] = '\0';
        host_print("%s", text);
        if (host_time() >= deadline) {
            return REALM_TIMEOUT;
        }
    }
}

int guest_finish(struct rec *rec, uint64_t deadline) {
    const enum realm_stop stop = guest_run(rec, deadline);

    if (stop == REALM_HOST_CALL && rec->run->exit.imm == GUEST_CALL_EXIT) {
        return (int)rec->run->exit.gprs[0];
    }
    realm_print_stop(rec, stop);
    return -1;
}
