/*
 * The RMM's way to memory. CBMC is slow when a pointer may lead to objects of many types, so each
 * file is compiled with MAY_TOUCH, the kinds of granule that it uses. To touch another kind, or
 * another realm's granule, or one whose lock is not held, fails the proof.
 */
#pragma once

#include "rmm/rmm.h"

enum touch {
    TOUCH_RD = 1,
    TOUCH_REC = 2,
    TOUCH_RTT = 4,
    TOUCH_DATA = 8,
    TOUCH_IMAGE = 16,
};

void *model_memory(pa_t pa, unsigned kinds);
void *model_mailbox(pa_t pa);

/* The mailbox is told apart by the type of its address, which costs the solver nothing. */
#define mailbox() ((int64_t)(mailbox)())
#define phys_to_ptr(pa)                                                                            \
    _Generic((pa), int64_t: model_mailbox(pa), default: model_memory(pa, MAY_TOUCH))
