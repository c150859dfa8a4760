/*
 * The service's end of the channel. It is the initiator of a Noise XX handshake, whose last payload
 * is a token over the handshake's hash and the service's public key:
 *
 *   -> e        <- e, ee, s, es        -> s, se, token
 *
 * Each later message begins with a type. The peer's first one accepts or refuses the token.
 */
#include <aster/channel.h>

#include <string.h>

#include "lib/sbs/io/noise.h"
#include "lib/sbs/io/wire.h"
#include "lib/sbs/runtime.h"

#define PROTOCOL "Noise_XX_25519_ChaChaPoly_SHA256"
#define PROLOGUE "aster channel 1"
#define KEY_LABEL SBS_RESERVED_PREFIX "channel"
#define CHALLENGE_LABEL SBS_RESERVED_PREFIX "ch"

#define SEALED_KEY_SIZE (NOISE_KEY_SIZE + AEAD_TAG_SIZE)
#define REPLY_SIZE (NOISE_KEY_SIZE + SEALED_KEY_SIZE + AEAD_TAG_SIZE)
#define BUFFER_SIZE (1 + SBS_CHANNEL_MESSAGE_SIZE + AEAD_TAG_SIZE)

enum message_type {
    MESSAGE_DATA,
    MESSAGE_CLOSE,
    MESSAGE_ACCEPT,
    MESSAGE_REFUSE,
};

static struct {
    bool open;
    struct wire wire;
    struct noise_cipher sending, receiving;
    size_t waiting; /* the size, with its type, of a message in `incoming` that nobody has taken */
    uint8_t incoming[BUFFER_SIZE];
    uint8_t outgoing[BUFFER_SIZE];
} channel;

struct handshake {
    struct noise_handshake noise;
    uint8_t own_key[NOISE_KEY_SIZE]; /* these two are private keys */
    uint8_t ephemeral_key[NOISE_KEY_SIZE];
    uint8_t peer_ephemeral_key[NOISE_KEY_SIZE];
};

/* sbs_token refuses the label, so no method of the service can vouch for another's key. */
struct challenge {
    char label[8];
    uint8_t hash[24]; /* the start of the handshake's */
    uint8_t public_key[NOISE_KEY_SIZE];
};

_Static_assert(sizeof(struct challenge) == SBS_CHALLENGE_SIZE, "it fills a token's challenge");

static void derive_own_key(uint8_t key[NOISE_KEY_SIZE]) {
    if (!sbs_runtime_key(key, KEY_LABEL, sbs_identity()->version)) {
        sbs_abort("the service cannot derive its own key");
    }
}

void sbs_channel_public_key(uint8_t key[SBS_CHANNEL_KEY_SIZE]) {
    uint8_t private_key[NOISE_KEY_SIZE];

    derive_own_key(private_key);
    noise_public_key(key, private_key);
    sbs_wipe(private_key, sizeof(private_key));
}

static enum sbs_io send_hello(struct handshake *handshake) {
    uint8_t hello[NOISE_KEY_SIZE];

    noise_begin(&handshake->noise, PROTOCOL);
    noise_mix_hash(&handshake->noise, PROLOGUE, strlen(PROLOGUE));
    sbs_random(handshake->ephemeral_key, NOISE_KEY_SIZE);
    noise_public_key(hello, handshake->ephemeral_key);
    noise_mix_hash(&handshake->noise, hello, sizeof(hello));
    noise_mix_hash(&handshake->noise, "", 0); /* the empty payload */
    return wire_send(&channel.wire, hello, sizeof(hello));
}

static enum sbs_io receive_reply(struct handshake *handshake, const uint8_t *expected_key) {
    struct noise_handshake *noise = &handshake->noise;
    uint8_t reply[REPLY_SIZE];
    uint8_t *peer_key = reply + NOISE_KEY_SIZE;
    size_t size;

    SBS_IO_TRY(wire_receive(&channel.wire, reply, sizeof(reply), &size));
    if (size != sizeof(reply)) {
        return SBS_IO_TAMPERED;
    }
    memcpy(handshake->peer_ephemeral_key, reply, NOISE_KEY_SIZE);
    noise_mix_hash(noise, reply, NOISE_KEY_SIZE);
    if (!noise_mix_keys(noise, handshake->ephemeral_key, handshake->peer_ephemeral_key) ||
        !noise_decrypt_and_hash(noise, peer_key, NOISE_KEY_SIZE) ||
        !noise_mix_keys(noise, handshake->ephemeral_key, peer_key) ||
        !noise_decrypt_and_hash(noise, peer_key + SEALED_KEY_SIZE, 0)) {
        return SBS_IO_TAMPERED;
    }
    if (expected_key != NULL && memcmp(peer_key, expected_key, NOISE_KEY_SIZE) != 0) {
        return SBS_IO_WRONG_PEER;
    }
    return SBS_IO_OK;
}

/* The hash covers the peer's ephemeral key, so no token serves for a second handshake. */
static enum sbs_io send_proof(struct handshake *handshake) {
    struct noise_handshake *noise = &handshake->noise;
    uint8_t *token = channel.outgoing + SEALED_KEY_SIZE;
    struct challenge challenge;

    derive_own_key(handshake->own_key);
    noise_public_key(challenge.public_key, handshake->own_key);
    memcpy(channel.outgoing, challenge.public_key, NOISE_KEY_SIZE);
    noise_encrypt_and_hash(noise, channel.outgoing, NOISE_KEY_SIZE);
    if (!noise_mix_keys(noise, handshake->own_key, handshake->peer_ephemeral_key)) {
        return SBS_IO_TAMPERED;
    }
    memcpy(challenge.label, CHALLENGE_LABEL, sizeof(challenge.label));
    memcpy(challenge.hash, noise->hash, sizeof(challenge.hash));
    const size_t size = sbs_runtime_token(token, SBS_TOKEN_SIZE, (const uint8_t *)&challenge);
    if (size == 0) {
        sbs_abort("the firmware gave no token");
    }
    noise_encrypt_and_hash(noise, token, size);
    noise_split(noise, &channel.sending, &channel.receiving);
    return wire_send(&channel.wire, channel.outgoing, SEALED_KEY_SIZE + size + AEAD_TAG_SIZE);
}

static enum sbs_io send_message(enum message_type type, const void *data, size_t size) {
    channel.outgoing[0] = (uint8_t)type;
    if (size > 0) {
        memcpy(channel.outgoing + 1, data, size);
    }
    aead_seal(channel.sending.key, channel.sending.counter++, (struct sbs_bytes){NULL, 0},
              channel.outgoing, 1 + size);
    return wire_send(&channel.wire, channel.outgoing, 1 + size + AEAD_TAG_SIZE);
}

/* The counter is the nonce, so a message opens only once and only in its place. */
static enum sbs_io receive_message(void) {
    size_t size;

    SBS_IO_TRY(wire_receive(&channel.wire, channel.incoming, sizeof(channel.incoming), &size));
    if (size <= AEAD_TAG_SIZE ||
        !aead_open(channel.receiving.key, channel.receiving.counter++, (struct sbs_bytes){NULL, 0},
                   channel.incoming, size - AEAD_TAG_SIZE)) {
        return SBS_IO_TAMPERED;
    }
    channel.waiting = size - AEAD_TAG_SIZE;
    return SBS_IO_OK;
}

static enum sbs_io shake_hands(struct handshake *handshake, const uint8_t *expected_key) {
    SBS_IO_TRY(send_hello(handshake));
    SBS_IO_TRY(receive_reply(handshake, expected_key));
    SBS_IO_TRY(send_proof(handshake));
    SBS_IO_TRY(receive_message());
    channel.waiting = 0;
    if (channel.incoming[0] == MESSAGE_ACCEPT) {
        return SBS_IO_OK;
    }
    return channel.incoming[0] == MESSAGE_REFUSE ? SBS_IO_REFUSED : SBS_IO_TAMPERED;
}

static enum sbs_io drop_on_error(enum sbs_io result) {
    if (result != SBS_IO_OK) {
        wire_abort(&channel.wire);
        sbs_wipe(&channel, sizeof(channel));
    }
    return result;
}

enum sbs_io sbs_channel_open(const uint8_t peer_key[SBS_CHANNEL_KEY_SIZE]) {
    struct handshake handshake;

    if (channel.open) {
        drop_on_error(SBS_IO_CUT_SHORT);
    }
    SBS_IO_TRY(wire_open(&channel.wire));
    const enum sbs_io result = drop_on_error(shake_hands(&handshake, peer_key));
    sbs_wipe(&handshake, sizeof(handshake));
    channel.open = result == SBS_IO_OK;
    return result;
}

enum sbs_io sbs_channel_send(const void *data, size_t size) {
    if (!channel.open || size > SBS_CHANNEL_MESSAGE_SIZE || (data == NULL && size > 0)) {
        return SBS_IO_INVALID;
    }
    return drop_on_error(send_message(MESSAGE_DATA, data, size));
}

enum sbs_io sbs_channel_receive(void *buffer, size_t capacity, size_t *size) {
    *size = 0;
    if (!channel.open) {
        return SBS_IO_INVALID;
    }
    if (channel.waiting == 0) {
        SBS_IO_TRY(drop_on_error(receive_message()));
    }
    if (channel.incoming[0] != MESSAGE_DATA) {
        return channel.incoming[0] == MESSAGE_CLOSE ? SBS_IO_CLOSED
                                                    : drop_on_error(SBS_IO_TAMPERED);
    }
    *size = channel.waiting - 1;
    if (*size > capacity) {
        return SBS_IO_TOO_LARGE;
    }
    if (*size > 0) {
        memcpy(buffer, channel.incoming + 1, *size);
    }
    sbs_wipe(channel.incoming, channel.waiting);
    channel.waiting = 0;
    return SBS_IO_OK;
}

enum sbs_io sbs_channel_close(void) {
    if (!channel.open) {
        return SBS_IO_INVALID;
    }
    const enum sbs_io result = send_message(MESSAGE_CLOSE, NULL, 0);

    sbs_wipe(&channel, sizeof(channel));
    return result;
}
