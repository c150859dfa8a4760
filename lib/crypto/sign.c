/* ECDSA on P-384. */
#include "lib/crypto/sign.h"

#define SCALAR_SIZE 48

enum sign_result crypto_sign(mbedtls_ecdsa_restart_ctx *progress, const uint8_t key[48],
                             const uint8_t digest[SHA384_SIZE], uint8_t signature[96]) {
    mbedtls_ecp_group group;
    mbedtls_mpi d;
    mbedtls_mpi r;
    mbedtls_mpi s;
    int error = MBEDTLS_ERR_ECP_ALLOC_FAILED;

    mbedtls_ecp_group_init(&group);
    mbedtls_mpi_init(&d);
    mbedtls_mpi_init(&r);
    mbedtls_mpi_init(&s);
    if (mbedtls_ecp_group_load(&group, MBEDTLS_ECP_DP_SECP384R1) == 0 &&
        mbedtls_mpi_read_binary(&d, key, SCALAR_SIZE) == 0) {
        error = mbedtls_ecdsa_sign_restartable(&group, &r, &s, &d, digest, SHA384_SIZE,
                                               crypto_random, NULL, crypto_random, NULL, progress);
    }
    const bool done = error == 0 && mbedtls_mpi_write_binary(&r, signature, SCALAR_SIZE) == 0 &&
                      mbedtls_mpi_write_binary(&s, signature + SCALAR_SIZE, SCALAR_SIZE) == 0;
    mbedtls_mpi_free(&s);
    mbedtls_mpi_free(&r);
    mbedtls_mpi_free(&d);
    mbedtls_ecp_group_free(&group);

    if (error == MBEDTLS_ERR_ECP_IN_PROGRESS) {
        return SIGN_AGAIN;
    }
    return done ? SIGN_DONE : SIGN_FAILED;
}
