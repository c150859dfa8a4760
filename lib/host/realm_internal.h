/* What the files behind realm.h call in each other. */
#pragma once

#include "lib/host/realm.h"

#define VMID_NONE 0xFFFF

void vmid_free(uint16_t vmid);

/* Records a failure and returns its code. */
uint64_t realm_fail(struct realm *realm, uint32_t fid, uint64_t code, uint64_t x1);

/* Creates the level `level` table over `ipa`. It is no failure if another CPU just has. */
uint64_t realm_add_table(struct realm *realm, ipa_t ipa, int level);

/* Gives back what the REC holds, but for the REC object itself. */
void rec_free(struct rec *rec);

/* Did a walk stop above the last level, so that a table is needed? */
static inline bool needs_table(uint64_t code) {
    return RMI_STATUS(code) == RMI_ERROR_RTT && RMI_INDEX(code) < RMI_RTT_LAST_LEVEL;
}
