/* Seals bytes onto the disk and back, a chunk at a time. No key is used twice, so no nonce varies.
 */
#include <string.h>

#include <mbedtls/chachapoly.h>
#include <mbedtls/constant_time.h>

#include "lib/sbs/io/store.h"

static uint8_t chunk[16 * KIB];

static void begin(mbedtls_chachapoly_context *cipher, const struct store_blob *blob,
                  mbedtls_chachapoly_mode_t mode) {
    static const uint8_t nonce[AEAD_NONCE_SIZE];

    mbedtls_chachapoly_init(cipher);
    aead_require(mbedtls_chachapoly_setkey(cipher, blob->key));
    aead_require(mbedtls_chachapoly_starts(cipher, nonce, mode));
}

static void end(mbedtls_chachapoly_context *cipher, uint8_t tag[AEAD_TAG_SIZE]) {
    aead_require(mbedtls_chachapoly_finish(cipher, tag));
    mbedtls_chachapoly_free(cipher);
}

enum sbs_io store_write_blob(struct store_blob *blob, const void *data) {
    mbedtls_chachapoly_context cipher;
    enum sbs_io result = SBS_IO_OK;

    sbs_random(blob->key, sizeof(blob->key));
    begin(&cipher, blob, MBEDTLS_CHACHAPOLY_ENCRYPT);
    for (uint64_t done = 0; result == SBS_IO_OK && done < blob->size; done += sizeof(chunk)) {
        const size_t size = min_u64(blob->size - done, sizeof(chunk));
        const size_t padded = align_up(size, SECTOR_SIZE);

        memcpy(chunk, (const uint8_t *)data + done, size);
        memset(chunk + size, 0, padded - size);
        aead_require(mbedtls_chachapoly_update(&cipher, padded, chunk, chunk));
        result = sbs_disk_write(blob->sector + done / SECTOR_SIZE, chunk, padded / SECTOR_SIZE);
    }
    end(&cipher, blob->tag);
    return result;
}

enum sbs_io store_read_blob(const struct store_blob *blob, void *data) {
    mbedtls_chachapoly_context cipher;
    uint8_t tag[AEAD_TAG_SIZE];
    enum sbs_io result = SBS_IO_OK;

    begin(&cipher, blob, MBEDTLS_CHACHAPOLY_DECRYPT);
    for (uint64_t done = 0; result == SBS_IO_OK && done < blob->size; done += sizeof(chunk)) {
        const size_t size = min_u64(blob->size - done, sizeof(chunk));
        const size_t padded = align_up(size, SECTOR_SIZE);

        result = sbs_disk_read(blob->sector + done / SECTOR_SIZE, chunk, padded / SECTOR_SIZE);
        aead_require(mbedtls_chachapoly_update(&cipher, padded, chunk, chunk));
        memcpy((uint8_t *)data + done, chunk, size);
        sbs_wipe(chunk, padded);
    }
    end(&cipher, tag);
    if (result == SBS_IO_OK && mbedtls_ct_memcmp(tag, blob->tag, sizeof(tag)) != 0) {
        result = SBS_IO_DAMAGED;
    }
    if (result != SBS_IO_OK && blob->size > 0) {
        sbs_wipe(data, blob->size);
    }
    return result;
}
