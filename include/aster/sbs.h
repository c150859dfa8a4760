/* The runtime of a sandboxed service. A service has one CPU and takes no interrupts. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <aster/sandbox.h>

/* What a method returns: SBS_OK, or the result of sbs_fail. */
typedef int32_t sbs_status;
#define SBS_OK 0

/* Bytes that somebody else owns. */
struct sbs_bytes {
    const uint8_t *data;
    size_t size;
};

/* Ends a method with an error: `return sbs_fail(2, "no such account")`. The host sees both. */
sbs_status sbs_fail(int32_t code, const char *message);

/* Zeroed private memory that is wiped when the current call ends. NULL if there is no more. */
void *sbs_scratch(size_t size);

/* A service may define this. It runs once, before the first call. */
void sbs_setup(void);

/* The signer, name, version and flags that the loader sealed. */
const struct aster_identity *sbs_identity(void);

/* Prints a line if the sandbox is a debug one. Formats: %s, %c, and %d, %u, %x with 0, width, l. */
void sbs_log(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Stops the service for good. The host learns why only if the sandbox is a debug one. */
_Noreturn void sbs_abort(const char *why);

/* Random bytes from the CPU, which the host can neither see nor choose. */
void sbs_random(void *output, size_t size);

/* The same, as Mbed TLS calls for it. */
int sbs_rng(void *unused, unsigned char *output, size_t size);

/* A memset to zero that the compiler may not leave out. */
void sbs_wipe(void *memory, size_t size);

/*
 * Labels and challenges that begin so belong to sealed storage and the channel. The next two calls
 * refuse them, so a method may let its caller choose either without giving those two away.
 */
#define SBS_RESERVED_PREFIX "aster "

/*
 * The secret for `label` of this signer, name and debug flag on this device. `version` is the
 * service's own or an older one's; a newer one fails. A failure leaves zeros.
 */
bool sbs_derive_key(uint8_t key[ASTER_KEY_SIZE], const char *label, uint32_t version);

#define SBS_CHALLENGE_SIZE 64
#define SBS_TOKEN_SIZE 4096 /* enough for any token of this firmware */

/* Writes a CCA attestation token over `challenge`. Returns its size, or 0 on failure. */
size_t sbs_token(uint8_t *token, size_t capacity, const uint8_t challenge[SBS_CHALLENGE_SIZE]);

/* Since an arbitrary start. The host decides when the service runs, so this is only for limits. */
uint64_t sbs_milliseconds(void);

/* Lets the host run, and serve devices, for a moment. Call it in every loop that polls. */
void sbs_yield(void);

/*
 * Whole zeroed pages of the window, or NULL. The host can read and change them at any time: copy
 * a value out once, check it, then use it.
 */
void *sbs_window_alloc(size_t size);
void sbs_window_free(void *memory, size_t size);

/* The address by which a device knows a byte of the window. */
ipa_t sbs_window_ipa(const void *memory);

/*
 * Takes from the host, or gives back, the window pages that hold these bytes: all of them or none.
 * Locks do not nest: a lock that fails may give back pages of an earlier one that it overlaps.
 * Never lock a page that a device uses, and wipe and unlock a page before freeing it.
 */
bool sbs_lock(const void *memory, size_t size);
bool sbs_unlock(const void *memory, size_t size);
