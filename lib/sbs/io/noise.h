/* The steps of a Noise handshake (revision 34, section 5), with 25519, ChaChaPoly and SHA256. */
#pragma once

#include "lib/sbs/io/aead.h"

#define NOISE_KEY_SIZE 32U
#define NOISE_HASH_SIZE 32U

struct noise_cipher {
    uint8_t key[AEAD_KEY_SIZE];
    uint64_t counter;
};

struct noise_handshake {
    uint8_t chaining_key[NOISE_HASH_SIZE];
    uint8_t hash[NOISE_HASH_SIZE]; /* of all that has been sent and received */
    struct noise_cipher cipher;
};

void noise_public_key(uint8_t *public_key, const uint8_t *private_key);

/* The protocol's name is exactly NOISE_HASH_SIZE characters. */
void noise_begin(struct noise_handshake *handshake, const char *protocol);
void noise_mix_hash(struct noise_handshake *handshake, const void *data, size_t size);

/* MixKey of a Diffie-Hellman result. False for a public key of small order. */
bool noise_mix_keys(struct noise_handshake *handshake, const uint8_t *private_key,
                    const uint8_t *public_key);

/* In place, with the tag after the `size` bytes. Only after noise_mix_keys. */
void noise_encrypt_and_hash(struct noise_handshake *handshake, uint8_t *data, size_t size);
bool noise_decrypt_and_hash(struct noise_handshake *handshake, uint8_t *data, size_t size);

/* The first cipher is for what the initiator sends. */
void noise_split(const struct noise_handshake *handshake, struct noise_cipher *first,
                 struct noise_cipher *second);
