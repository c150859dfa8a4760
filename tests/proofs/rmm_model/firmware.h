/* The shipped files that are under proof, and what each may touch. */
#pragma once

#include <string.h>

#include "rmm_model/bounds.h"

void *model_memcpy(void *to, const void *from, size_t size);
void model_store(const uint64_t *slot, uint64_t entry);
#define memcpy model_memcpy

#define MAY_TOUCH TOUCH_IMAGE
#include "rmm/loader_image.h"
#undef MAY_TOUCH

/*
 * granule.c reaches memory only in word_of(pa), and granule_table.c proves that this gives each
 * granule a word of its own. With one CPU, its atomic operations are plain ones.
 */
static uint32_t words[GRANULES];
uint32_t *model_word(pa_t pa);

#pragma push_macro("MAX_ROOT_TABLES")
#undef MAX_ROOT_TABLES
#define MAX_ROOT_TABLES (1 + AUX_COUNT) /* here it only sizes the list of held locks */
#pragma push_macro("phys_to_ptr")
#undef phys_to_ptr
#define phys_to_ptr(address) model_word(pa)
#define WORD_AT(at) words[__CPROVER_POINTER_OFFSET(at) >> 2 & LAST_GRANULE]
#define __atomic_load_n(at, order) (WORD_AT(at))
#define __atomic_fetch_and(at, value, order) (WORD_AT(at) &= (value))
#define __atomic_fetch_xor(at, value, order) (WORD_AT(at) ^= (value))
#define __atomic_compare_exchange_n(at, expected, value, weak, order, failure_order)               \
    (WORD_AT(at) == *(expected) ? (WORD_AT(at) = (value), true) : false)
#include "rmm/granule.c"
#undef __atomic_fetch_and
#pragma pop_macro("phys_to_ptr")
#pragma pop_macro("MAX_ROOT_TABLES")

#define MAY_TOUCH TOUCH_RTT
#define __atomic_store_n(slot, entry, order) model_store(slot, entry)
#include "rmm/rmi/sandbox.c"
#include "rmm/rmi/tables.c"
#include "rmm/rmi/unprotected.c"
#include "rmm/rtt.c"
#include "rmm/share.c"
#undef __atomic_store_n
#undef MAY_TOUCH

#define MAY_TOUCH TOUCH_DATA
#include "rmm/rmi/data.c"
#include "rmm/rmi/delegate.c"
#include "rmm/rsi/realm.c"
#include "rmm/rsi/sandbox.c"
#undef MAY_TOUCH

#define MAY_TOUCH TOUCH_RD
#include "rmm/rmi/dispatch.c"
#include "rmm/rmi/realm.c"
#undef MAY_TOUCH

#define MAY_TOUCH TOUCH_REC
#define lock_granules lock_rec_granules /* realm.c has a function of this name too */
#include "rmm/rmi/rec.c"
#include "rmm/rsi/ripas.c"
#include "rmm/run/enter.c"
#include "rmm/run/inject.c"
#include "rmm/run/mmio.c"
#include "rmm/run/vgic.c"
#undef lock_granules
#undef MAY_TOUCH

#define MAY_TOUCH (TOUCH_RD | TOUCH_REC)
#include "rmm/rmi/ripas.c"
#undef MAY_TOUCH
