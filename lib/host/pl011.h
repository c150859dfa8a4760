/* A realm's console: the SBSA subset of a PL011, joined to the host's own. */
#pragma once

#include "lib/host/realm.h"

struct pl011 {
    struct realm_device device; /* first, so that a pointer to it is one to all this */
    int input;                  /* the byte that is waiting, or -1 */
    uint32_t interrupt_mask;
};

/* Adds it at ASTER_CONSOLE_BASE. While REC 0 runs on CPU 0, the realm takes all console input. */
void pl011_attach(struct pl011 *uart, struct realm *realm);
