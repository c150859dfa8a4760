/* The sweep from the host, and then a realm that does the same. */
#include "lib/host/guest.h"
#include "tests/system/audit/sweep.h"

#define TIME_LIMIT_MS 150000

HOST_EMBED(guest, "audit-guest.bin");

int host_main(void) {
    static struct realm realm;

    sweep_calls("host");
    CHECK(guest_launch(&realm, guest, HOST_EMBEDDED_SIZE(guest), NULL) == RMI_SUCCESS);
    return guest_finish(&realm.recs[0], host_after_ms(TIME_LIMIT_MS));
}
