/* Builds and runs realms whose program uses lib/guest. */
#pragma once

#include "lib/guest/abi.h"
#include "lib/host/realm.h"

/*
 * After realm_create: GUEST_RAM_SIZE of RAM, the image, and `rec_count` runnable RECs, each with
 * `arguments` (8 words, or NULL) in X0-X7. The realm is left for the caller to activate.
 */
uint64_t guest_populate(struct realm *realm, const void *image, uint64_t size,
                        const uint64_t *arguments, unsigned rec_count);

/* realm_create with the defaults, guest_populate with one REC, and realm_activate. */
uint64_t guest_launch(struct realm *realm, const void *image, uint64_t size,
                      const uint64_t *arguments);

/* realm_run_and_sleep, but prints what the program prints instead of returning for it. */
enum realm_stop guest_run(struct rec *rec, uint64_t deadline);

/* Runs the program to its end and returns its status. If it stops otherwise, says why: -1. */
int guest_finish(struct rec *rec, uint64_t deadline);
