/* A REC holds one of these. No code under proof looks inside it. */
#pragma once

typedef struct {
    void *opaque;
} mbedtls_ecdsa_restart_ctx;
