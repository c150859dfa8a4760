/* Runs the file opt/guest in a SHA-256 realm and then in a SHA-512 one, with opt/challenge. */
#include "lib/host/guest.h"

#define TIME_LIMIT_MS 120000

static int attest(uint8_t hash_algo, const struct host_file *image, const uint64_t *challenge) {
    static struct realm realm;
    const struct realm_config config = {.hash_algo = hash_algo, .rpv = {0xAB, 0xCD}};

    CHECK(realm_create(&realm, &config) == RMI_SUCCESS);
    CHECK(guest_populate(&realm, image->data, image->size, challenge, 1) == RMI_SUCCESS);
    CHECK(realm_activate(&realm) == RMI_SUCCESS);
    const int status = guest_finish(&realm.recs[0], host_after_ms(TIME_LIMIT_MS));
    realm_destroy(&realm);
    return status;
}

int host_main(void) {
    struct host_file image;
    struct host_file challenge;

    CHECK(host_file_load(&image, "opt/guest") && host_file_load(&challenge, "opt/challenge"));
    const int status = attest(RMI_HASH_SHA_256, &image, (const uint64_t *)challenge.data);
    return status != 0 ? status
                       : attest(RMI_HASH_SHA_512, &image, (const uint64_t *)challenge.data);
}
