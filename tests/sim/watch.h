/* The auditor, on the RMM's live tables. Each function fails if an invariant is broken. */
#pragma once

#include "lib/check/audit.h"

void watch_reset(void);

/* With no call, checks only the present state. */
void watch_step(const struct audit_call *call);

void watch_mmio_exit(pa_t rd, ipa_t ipa, uint64_t size);
