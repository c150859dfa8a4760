/* The trusted images' way into Mbed TLS. Hashing uses the vector registers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SHA256_SIZE 32
#define SHA384_SIZE 48
#define SHA512_SIZE 64

/* Mbed TLS's fixed arena: a list of free slots of one size. Zero is an empty arena. */
struct crypto_arena {
    union crypto_slot *free;
};

void crypto_arena_add(struct crypto_arena *arena, void *memory, size_t size);

/* The arena that this CPU is to use now. Each image supplies it. */
struct crypto_arena *crypto_arena(void);

/* SHA-256, SHA-384 or SHA-512, by the size of the digest. Needs no arena. */
void crypto_hash(uint8_t *digest, size_t digest_size, const void *data, size_t size);

/* HKDF-SHA-256 of a 32-byte secret, without salt. */
bool crypto_derive(uint8_t *key, size_t key_size, const uint8_t *secret, const void *info,
                   size_t info_size);

/* The CPU's random numbers, in the form that Mbed TLS calls for. Returns 0 on success. */
int crypto_random(void *unused, unsigned char *output, size_t size);

/* A memset to zero that the compiler may not leave out. */
void crypto_wipe(void *memory, size_t size);
