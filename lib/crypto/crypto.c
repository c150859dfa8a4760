/* Hashes, key derivation and randomness, and what Mbed TLS needs of its platform. */
#include "lib/crypto/crypto.h"

#include <string.h>

#include <mbedtls/hkdf.h>
#include <mbedtls/platform_util.h>
#include <mbedtls/sha256.h>
#include <mbedtls/sha512.h>

#include "lib/check/check.h"
#include "platform/cpu.h"

#define RANDOM_TRIES 16

union crypto_slot {
    union crypto_slot *next;
    uint8_t bytes[256];
};

void crypto_arena_add(struct crypto_arena *arena, void *memory, size_t size) {
    union crypto_slot *slots = memory;

    for (size_t i = 0; i < size / sizeof(*slots); i++) {
        slots[i].next = arena->free;
        arena->free = &slots[i];
    }
}

void *crypto_calloc(size_t count, size_t size) {
    struct crypto_arena *arena = crypto_arena();
    union crypto_slot *slot = arena->free;

    if (slot == NULL || __builtin_mul_overflow(count, size, &size) || size > sizeof(*slot)) {
        return NULL;
    }
    arena->free = slot->next;
    return memset(slot, 0, size);
}

void crypto_free(void *memory) {
    if (memory != NULL) {
        crypto_arena_add(crypto_arena(), memory, sizeof(union crypto_slot));
    }
}

void crypto_wipe(void *memory, size_t size) {
    memset(memory, 0, size);
    __asm__ volatile("" : : "r"(memory) : "memory");
}

void mbedtls_platform_zeroize(void *buf, size_t len) {
    if (len > 0) {
        crypto_wipe(buf, len);
    }
}

void crypto_hash(uint8_t *digest, size_t digest_size, const void *data, size_t size) {
    if (digest_size == SHA256_SIZE) {
        CHECK(mbedtls_sha256(data, size, digest, false) == 0);
    } else {
        CHECK(mbedtls_sha512(data, size, digest, digest_size == SHA384_SIZE) == 0);
    }
}

bool crypto_derive(uint8_t *key, size_t key_size, const uint8_t *secret, const void *info,
                   size_t info_size) {
    return mbedtls_hkdf(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), NULL, 0, secret, SHA256_SIZE,
                        info, info_size, key, key_size) == 0;
}

int crypto_random(void *unused, unsigned char *output, size_t size) {
    (void)unused;
    for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
        uint64_t word;
        for (unsigned tries = 1; !cpu_random(&word); tries++) {
            if (tries == RANDOM_TRIES) {
                return -1;
            }
        }
        memcpy(output + done, &word, min_u64(sizeof(word), size - done));
    }
    return 0;
}
