/* Writes CBOR and COSE_Sign1, as much as attestation tokens need. Nothing here reads either. */
#pragma once

#include "lib/crypto/crypto.h"

#define COSE_SIGNATURE_SIZE 96
#define COSE_SIGN1_OVERHEAD (11 + 2 + COSE_SIGNATURE_SIZE) /* for 256 to 65535 bytes of claims */

enum cbor_type {
    CBOR_UNSIGNED,
    CBOR_NEGATIVE,
    CBOR_BYTES,
    CBOR_TEXT,
    CBOR_ARRAY,
    CBOR_MAP,
    CBOR_TAG,
};

/* Our tokens have a largest size, so running out of room fails a CHECK. */
struct cbor {
    uint8_t *bytes;
    size_t capacity;
    size_t size;
};

void cbor_head(struct cbor *out, enum cbor_type type, uint32_t value);
void cbor_integer(struct cbor *out, int32_t value);
void cbor_string(struct cbor *out, enum cbor_type type, const void *bytes, size_t size);

/* A map's key and its value. */
void cbor_put_bytes(struct cbor *out, int32_t key, const void *bytes, size_t size);
void cbor_put_text(struct cbor *out, int32_t key, const char *text);
void cbor_put_head(struct cbor *out, int32_t key, enum cbor_type type, uint32_t value);

/* Writes an ES384 COSE_Sign1 whose last bytes are left for the signature of `digest`. */
void cose_sign1(struct cbor *out, const struct cbor *claims, uint8_t digest[SHA384_SIZE]);
