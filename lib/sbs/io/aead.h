/* ChaCha20-Poly1305 and HKDF-SHA-256 from Mbed TLS, as storage and the channel use them. */
#pragma once

#include <aster/sbs.h>

#define AEAD_KEY_SIZE 32U
#define AEAD_NONCE_SIZE 12U
#define AEAD_TAG_SIZE 16U

/* For an Mbed TLS call that no input can make fail. */
void aead_require(int status);

/*
 * In place, with the tag straight after the `size` bytes. The nonce is four zero bytes and the
 * counter, little-endian. A failure to open leaves zeros.
 */
void aead_seal(const uint8_t *key, uint64_t counter, struct sbs_bytes associated, uint8_t *data,
               size_t size);
bool aead_open(const uint8_t *key, uint64_t counter, struct sbs_bytes associated, uint8_t *data,
               size_t size);

/* With a 32-byte salt, and no info. */
void aead_derive(uint8_t *output, size_t size, const uint8_t *salt, struct sbs_bytes secret);
