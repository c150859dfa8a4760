/*
 * Every constant that the RMM's proofs shrink. Each is redefined after the header that defines it
 * and before the code that uses it, so the firmware needs no switch for this.
 */
#pragma once

#include <aster/rmi.h>
#include <aster/sandbox.h>

#include "platform/qemu/memory_map.h"
#include "proof.h"

/* A table has 2 entries, for 512. There are still four levels, and granules of 4 KiB. */
#define ENTRY_BITS 1
#undef RMI_RTT_ENTRIES
#undef RMI_RTT_SHIFT
#undef RMI_RTT_SIZE
#define RMI_RTT_ENTRIES (1 << ENTRY_BITS)
#define SHIFT(level) (GRANULE_SHIFT + ENTRY_BITS * (3 - (level)))
#define RMI_RTT_SHIFT(level) shift_of_level(level)
#define RMI_RTT_SIZE(level) size_of_level(level)

/* A choice among constants is much less work for the solver than the formula. */
static inline int shift_of_level(int64_t level) {
    PROVE(level >= 0 && level <= 3, "a level is checked before it is used");
    return level == 3 ? SHIFT(3) : level == 2 ? SHIFT(2) : level == 1 ? SHIFT(1) : SHIFT(0);
}

static inline uint64_t size_of_level(int64_t level) {
    PROVE(level >= 0 && level <= 3, "a level is checked before it is used");
    return level == 3   ? BIT(SHIFT(3))
           : level == 2 ? BIT(SHIFT(2))
           : level == 1 ? BIT(SHIFT(1))
                        : BIT(SHIFT(0));
}

/* The host has 8 granules, all above the RMM. */
#define GRANULES 8
#define LAST_GRANULE (GRANULES - 1)
#define HOST_BASE (RMM_BASE + UINT64_C(0x200000))
#define HOST_TOP (HOST_BASE + GRANULES * GRANULE_SIZE)
#undef RAM_BASE
#define RAM_BASE RMM_BASE

/* The realm has its RD here, and its root too unless the call makes it. All else is anywhere. */
#define RD_GRANULE 0
#define ROOT_GRANULE 2

/* The loader is one page, for 64, and lies within the smallest realm. */
#undef ASTER_LOADER_BASE
#undef ASTER_LOADER_SIZE
#define ASTER_LOADER_BASE GRANULE_SIZE
#define ASTER_LOADER_SIZE GRANULE_SIZE

#include "rmm/granule.h"

enum {
    SHIPPED_ROOT_TABLES = MAX_ROOT_TABLES
};

/* A root is up to 2 tables, for 16. The widths run from two level 2 entries to a level 0 table. */
#undef MAX_ROOT_TABLES
#undef MIN_IPA_WIDTH
#undef MAX_IPA_WIDTH
#define MAX_ROOT_TABLES 2
#define MIN_IPA_WIDTH (SHIFT(2) + 1)
#define MAX_IPA_WIDTH (SHIFT(0) + ENTRY_BITS)

#include "rmm_model/memory.h"

#define MAY_TOUCH TOUCH_RD
#include "rmm/rec.h"
#undef MAY_TOUCH

/* There are 128 VMIDs, for 65,536. The RMM takes their number from UINT16_MAX. */
#define VMIDS 128
#undef UINT16_MAX
#define UINT16_MAX (VMIDS - 1)

/* The list of held locks is sized for a realm's root, and must have room for a new REC too. */
_Static_assert(1 + SHIPPED_ROOT_TABLES >= 2 + AUX_COUNT, "RMI_REC_CREATE can hold its locks");

/* A REC has 2 auxiliary granules, for 7. */
#define AUX_COUNT 2

/* The GIC has up to 4 list registers, for 16. RSI_EX_ACCESS lists up to 2 pages, for 512. */
#define MOST_LIST_REGISTERS 4
#define MOST_LISTED_PAGES 2
