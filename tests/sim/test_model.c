/* The model's own control: it gives the RIMs that follow from the specification's rules. */
#include <stdio.h>

#include "tests/sim/support.h"

#define IPA 0x80000000
#define PARAMETERS RAM_BASE

static void assert_rim(uint8_t hash, const char *expected) {
    const pa_t rd = RAM_BASE + MIB;
    const struct rmi_realm_params params = {.s2sz = 40,
                                            .num_bps = 1,
                                            .num_wps = 1,
                                            .hash_algo = hash,
                                            .rtt_base = rd + GRANULE_SIZE,
                                            .rtt_num_start = 1};
    struct rmi_rec_params rec = {
        .flags = 1, .pc = IPA, .gprs = {IPA + GRANULE_SIZE}, .num_aux = model.aux_count};
    uint8_t page[GRANULE_SIZE];
    char text[2 * RSI_MEASUREMENT_SIZE + 1];

    for (unsigned i = 0; i < 8 + RMI_MAX_AUX; i++) {
        CALL(RMI_GRANULE_DELEGATE, rd + i * GRANULE_SIZE);
        rec.aux[i % RMI_MAX_AUX] = rd + i * GRANULE_SIZE;
    }
    host_write(PARAMETERS, &params, sizeof(params));
    CALL(RMI_REALM_CREATE, rd, PARAMETERS);
    CALL(RMI_RTT_CREATE, rd, rd + 2 * GRANULE_SIZE, 0, 1);
    CALL(RMI_RTT_CREATE, rd, rd + 3 * GRANULE_SIZE, IPA, 2);
    CALL(RMI_RTT_INIT_RIPAS, rd, IPA, IPA + BLOCK);
    CALL(RMI_RTT_CREATE, rd, rd + 4 * GRANULE_SIZE, IPA, 3);
    host_write(PARAMETERS, memset(page, 0xA5, sizeof(page)), sizeof(page));
    CALL(RMI_DATA_CREATE, rd, rd + 5 * GRANULE_SIZE, IPA, PARAMETERS, 1);
    CALL(RMI_DATA_CREATE, rd, rd + 6 * GRANULE_SIZE, IPA + GRANULE_SIZE, PARAMETERS, 0);
    host_write(PARAMETERS, &rec, sizeof(rec));
    CALL(RMI_REC_CREATE, rd, rd + 7 * GRANULE_SIZE, PARAMETERS);

    for (size_t i = 0; i < strlen(expected) / 2; i++) {
        snprintf(&text[2 * i], 3, "%02x", granule_at(rd)->realm->measurements[0][i]);
    }
    assert_string_equal(text, expected);
    tear_down();
}

static void the_rim_is_the_specifications(void **state) {
    (void)state;
    assert_rim(RMI_HASH_SHA_256,
               "a6377fd9b4ed71f359df9bbd94878fbea1ea30851e766c368eb0bc76f5f08b28");
    assert_rim(RMI_HASH_SHA_512,
               "42bc2c49b47dc56eaa1c0e202c009f086b8f6c79902ed9266a8fc8545be27664"
               "04dde962838a84bb5535dcc5b7211e92ed52167c0734a2672c80daff3eeb6426");
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(the_rim_is_the_specifications)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
