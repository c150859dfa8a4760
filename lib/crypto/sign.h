/* ECDSA on P-384, in steps if the image has called mbedtls_ecp_set_max_ops. */
#pragma once

#include <mbedtls/ecdsa.h>

#include "lib/crypto/crypto.h"

enum sign_result {
    SIGN_DONE,
    SIGN_AGAIN,
    SIGN_FAILED
};

/* `progress` starts as zeros, and points into the arena for as long as the result is SIGN_AGAIN. */
enum sign_result crypto_sign(mbedtls_ecdsa_restart_ctx *progress, const uint8_t key[48],
                             const uint8_t digest[SHA384_SIZE], uint8_t signature[96]);
