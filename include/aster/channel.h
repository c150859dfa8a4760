/*
 * An encrypted, authenticated channel to the one peer on the service's network device:
 * Noise_XX_25519_ChaChaPoly_SHA256 in plain Ethernet frames. The peer authenticates the service by
 * an attestation token. The service authenticates the peer only if it is given the peer's key.
 *
 * A service has one channel at a time. Every error ends it, except SBS_IO_INVALID,
 * SBS_IO_TOO_LARGE and SBS_IO_CLOSED.
 */
#pragma once

#include <aster/io.h>

#define SBS_CHANNEL_KEY_SIZE 32        /* an X25519 public key */
#define SBS_CHANNEL_MESSAGE_SIZE 16384 /* the most that one message holds */

/* The public half of the key pair that this version of the service derives on this device. */
void sbs_channel_public_key(uint8_t key[SBS_CHANNEL_KEY_SIZE]);

/*
 * Connects, proves who this service is, and waits for the peer to accept that. With a NULL
 * `peer_key` the peer can be anyone, the host included. Any channel that was open is dropped.
 */
enum sbs_io sbs_channel_open(const uint8_t peer_key[SBS_CHANNEL_KEY_SIZE]);

enum sbs_io sbs_channel_send(const void *data, size_t size);

/*
 * Takes the next message, whole, and sets *size. SBS_IO_CLOSED, and nothing else, means that all
 * the peer's messages have arrived. SBS_IO_TOO_LARGE sets *size and keeps the message.
 */
enum sbs_io sbs_channel_receive(void *buffer, size_t capacity, size_t *size);

/* Tells the peer that nothing follows, and wipes the keys. */
enum sbs_io sbs_channel_close(void);
