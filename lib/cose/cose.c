/* CBOR (RFC 8949) and COSE_Sign1 (RFC 9052), written in their shortest forms. */
#include "lib/cose/cose.h"

#include <string.h>

#include "lib/check/check.h"

#define TAG_SIGN1 18

static uint8_t *reserve(struct cbor *out, size_t size) {
    CHECK(size <= out->capacity - out->size);
    out->size += size;
    return &out->bytes[out->size - size];
}

void cbor_head(struct cbor *out, enum cbor_type type, uint32_t value) {
    if (value < 24) {
        *reserve(out, 1) = (uint8_t)(type << 5 | value);
        return;
    }
    const unsigned log_size = (value > UINT8_MAX) + (value > UINT16_MAX);
    *reserve(out, 1) = (uint8_t)(type << 5 | (24 + log_size));
    for (unsigned byte = 1U << log_size; byte-- > 0;) {
        *reserve(out, 1) = (uint8_t)(value >> 8 * byte);
    }
}

void cbor_integer(struct cbor *out, int32_t value) {
    cbor_head(out, value < 0 ? CBOR_NEGATIVE : CBOR_UNSIGNED, value < 0 ? -1 - value : value);
}

void cbor_string(struct cbor *out, enum cbor_type type, const void *bytes, size_t size) {
    cbor_head(out, type, size);
    memcpy(reserve(out, size), bytes, size);
}

void cbor_put_bytes(struct cbor *out, int32_t key, const void *bytes, size_t size) {
    cbor_integer(out, key);
    cbor_string(out, CBOR_BYTES, bytes, size);
}

void cbor_put_text(struct cbor *out, int32_t key, const char *text) {
    cbor_integer(out, key);
    cbor_string(out, CBOR_TEXT, text, strlen(text));
}

void cbor_put_head(struct cbor *out, int32_t key, enum cbor_type type, uint32_t value) {
    cbor_integer(out, key);
    cbor_head(out, type, value);
}

void cose_sign1(struct cbor *out, const struct cbor *claims, uint8_t digest[SHA384_SIZE]) {
    static const uint8_t header[] = {0xA1, 0x01, 0x38, 0x22}; /* {algorithm: ES384} */
    static const char context[] = "Signature1";

    /* The message that is signed is put together where the result will then go. */
    struct cbor message = {&out->bytes[out->size], out->capacity - out->size, 0};
    cbor_head(&message, CBOR_ARRAY, 4);
    cbor_string(&message, CBOR_TEXT, context, strlen(context));
    cbor_string(&message, CBOR_BYTES, header, sizeof(header));
    cbor_head(&message, CBOR_BYTES, 0);
    cbor_string(&message, CBOR_BYTES, claims->bytes, claims->size);
    crypto_hash(digest, SHA384_SIZE, message.bytes, message.size);

    cbor_head(out, CBOR_TAG, TAG_SIGN1);
    cbor_head(out, CBOR_ARRAY, 4);
    cbor_string(out, CBOR_BYTES, header, sizeof(header));
    cbor_head(out, CBOR_MAP, 0);
    cbor_string(out, CBOR_BYTES, claims->bytes, claims->size);
    cbor_head(out, CBOR_BYTES, COSE_SIGNATURE_SIZE);
    reserve(out, COSE_SIGNATURE_SIZE);
}
