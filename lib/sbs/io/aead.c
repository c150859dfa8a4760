/* ChaCha20-Poly1305 and HKDF-SHA-256 from Mbed TLS, as storage and the channel use them. */
#include "lib/sbs/io/aead.h"

#include <string.h>

#include <mbedtls/chachapoly.h>
#include <mbedtls/hkdf.h>

void aead_require(int status) {
    if (status != 0) {
        sbs_abort("Mbed TLS failed: it may be out of memory");
    }
}

static void begin(mbedtls_chachapoly_context *cipher, uint8_t nonce[AEAD_NONCE_SIZE],
                  const uint8_t *key, uint64_t counter) {
    memset(nonce, 0, AEAD_NONCE_SIZE);
    memcpy(nonce + AEAD_NONCE_SIZE - sizeof(counter), &counter, sizeof(counter));
    mbedtls_chachapoly_init(cipher);
    aead_require(mbedtls_chachapoly_setkey(cipher, key));
}

void aead_seal(const uint8_t *key, uint64_t counter, struct sbs_bytes associated, uint8_t *data,
               size_t size) {
    mbedtls_chachapoly_context cipher;
    uint8_t nonce[AEAD_NONCE_SIZE];

    begin(&cipher, nonce, key, counter);
    aead_require(mbedtls_chachapoly_encrypt_and_tag(&cipher, size, nonce, associated.data,
                                                    associated.size, data, data, data + size));
    mbedtls_chachapoly_free(&cipher);
}

bool aead_open(const uint8_t *key, uint64_t counter, struct sbs_bytes associated, uint8_t *data,
               size_t size) {
    mbedtls_chachapoly_context cipher;
    uint8_t nonce[AEAD_NONCE_SIZE];

    begin(&cipher, nonce, key, counter);
    const int status = mbedtls_chachapoly_auth_decrypt(&cipher, size, nonce, associated.data,
                                                       associated.size, data + size, data, data);
    mbedtls_chachapoly_free(&cipher);
    return status == 0;
}

void aead_derive(uint8_t *output, size_t size, const uint8_t *salt, struct sbs_bytes secret) {
    aead_require(mbedtls_hkdf(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), salt, AEAD_KEY_SIZE,
                              secret.data, secret.size, NULL, 0, output, size));
}
