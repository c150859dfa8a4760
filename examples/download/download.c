/*
 * Protected download. The channel binds the sandbox's public key into a token, and the server sends
 * the file only if it accepts that token. Neither the network nor the disk sees the plaintext.
 */
#include <aster/channel.h>
#include <aster/storage.h>

#include <mbedtls/sha256.h>

#include "IDownload.h"

#define RECORD "file"

/*
 * With no key here, anyone can play the server and supply another file, though nobody can read the
 * real one. A service that must trust what it gets names the key that `aster serve --key` prints,
 * as (const uint8_t[SBS_CHANNEL_KEY_SIZE]){0xe6, 0xde, ...}.
 */
static const uint8_t *const server_key = NULL;

sbs_status download_public_key(struct sbs_bytes *result) {
    static uint8_t key[SBS_CHANNEL_KEY_SIZE];

    sbs_channel_public_key(key);
    *result = (struct sbs_bytes){key, sizeof(key)};
    return SBS_OK;
}

/* The server sends the size as 8 bytes, little-endian, then the file, and closes. */
static sbs_status receive_file(struct sbs_bytes *file) {
    uint64_t size;
    size_t part;
    enum sbs_io result = sbs_channel_receive(&size, sizeof(size), &part);

    if (result != SBS_IO_OK) {
        return sbs_io_fail(result);
    }
    if (part != sizeof(size)) {
        return sbs_fail(DOWNLOAD_BAD_TRANSFER, "the server did not begin with the file's size");
    }
    uint8_t *data = sbs_scratch(size);
    if (data == NULL) {
        return sbs_fail(DOWNLOAD_TOO_LARGE, "the file does not fit in the sandbox's memory");
    }
    *file = (struct sbs_bytes){data, 0};
    while ((result = sbs_channel_receive(data + file->size, size - file->size, &part)) ==
           SBS_IO_OK) {
        file->size += part;
    }
    if (result != SBS_IO_CLOSED) {
        return sbs_io_fail(result);
    }
    return file->size == size ? SBS_OK : sbs_fail(DOWNLOAD_BAD_TRANSFER, "the file is incomplete");
}

sbs_status download_fetch(int64_t *result) {
    static const char receipt[] = "stored";
    struct sbs_bytes file = {0};
    sbs_status status = sbs_io_fail(sbs_channel_open(server_key));

    if (status == SBS_OK) {
        status = receive_file(&file);
    }
    if (status == SBS_OK) {
        status = sbs_io_fail(sbs_storage_put(RECORD, file.data, file.size));
    }
    if (status == SBS_OK) {
        sbs_channel_send(receipt, sizeof(receipt) - 1); /* if it is lost, the file is still here */
        *result = (int64_t)file.size;
    }
    sbs_channel_close();
    return status;
}

sbs_status download_digest(struct sbs_bytes *result) {
    static uint8_t digest[32];
    uint8_t *data = NULL;
    size_t size;
    enum sbs_io status = sbs_storage_get(RECORD, NULL, 0, &size);

    if (status == SBS_IO_TOO_LARGE) {
        data = sbs_scratch(size);
        if (data == NULL) {
            return sbs_fail(DOWNLOAD_TOO_LARGE, "the file does not fit in the sandbox's memory");
        }
        status = sbs_storage_get(RECORD, data, size, &size);
    }
    if (status != SBS_IO_OK) {
        return sbs_io_fail(status);
    }
    mbedtls_sha256(data, size, digest, false);
    *result = (struct sbs_bytes){digest, sizeof(digest)};
    return SBS_OK;
}
