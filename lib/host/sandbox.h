/*
 * Launches a signed service file as a sandbox. The launcher judges nothing: it builds what the
 * file describes, and the RMM and the trusted loader accept or refuse it.
 */
#pragma once

#include <aster/service.h>

#include "lib/host/realm.h"

#define SANDBOX_REASON_SIZE 200

/* 13 KiB: keep it off small stacks. It may not move while its realm exists. */
struct sandbox {
    struct realm realm; /* realm.window is the window, which is contiguous */
    struct aster_service service;
    _Alignas(8) uint8_t tree[ASTER_DTB_SIZE];
    const uint8_t *parts[ASTER_PARTS]; /* in the caller's file */
    struct realm_device empty_slots[2];

    /* Why it did not launch: in words, and as the loader or the RMM said it, if either did. */
    char reason[SANDBOX_REASON_SIZE];
    enum aster_verdict verdict;
    uint64_t detail;
    enum aster_refusal refusal;
};

/*
 * Builds the sandbox and runs its loader. On success the payload has not begun: add the devices
 * (virtio_attach, a GIC, a console), then realm_run(&sandbox->realm.recs[0], ...), and in the end
 * realm_destroy. The file is no longer needed. On failure sandbox->reason says why, and all memory
 * has been taken back.
 *
 * `attached` says which of ASTER_DEVICE_BLOCK and ASTER_DEVICE_NET the caller will attach if the
 * manifest allows them. The launcher fills the manifest's other slots with empty ones.
 */
bool sandbox_launch(struct sandbox *sandbox, const void *file, uint64_t size, unsigned attached);

/*
 * The steps of sandbox_launch in order, for a host that does more between them. One that fails
 * sets the reason and leaves realm_destroy to the caller.
 */
bool sandbox_open(struct sandbox *sandbox, const void *file, uint64_t size, unsigned attached);
bool sandbox_create(struct sandbox *sandbox, const struct realm_config *config); /* or NULL */
bool sandbox_add_loader(struct sandbox *sandbox);
bool sandbox_add_window(struct sandbox *sandbox);
bool sandbox_add_memory(struct sandbox *sandbox);
bool sandbox_add_recs(struct sandbox *sandbox);
bool sandbox_start(struct sandbox *sandbox);

/* Is `code`, from a realm_ function, zero? If not, sets the reason from the realm's failure. */
bool sandbox_check(struct sandbox *sandbox, uint64_t code);

/* Sets the reason from a verdict of the loader. */
void sandbox_explain(struct sandbox *sandbox, uint64_t verdict, uint64_t detail);

/* Sets the reason to `text`, and returns false. */
bool sandbox_fail(struct sandbox *sandbox, const char *text);
