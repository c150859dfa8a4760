/* What the debug image adds to the RMM. None of it is in the release. */
#pragma once

#include "lib/check/audit.h"
#include "rmm/rmi/rmi.h"

struct gpi_pair {
    uint64_t n;
    uint64_t rs;
};

/* access.S: an SMC with two results. */
struct gpi_pair debug_ask_gpis(uint64_t fid, pa_t pa);

/* audit.c */
struct audit_source debug_audit_source(void);
uint64_t debug_audit(struct results *out);

/* probe.c */
uint64_t debug_probe(uint64_t access, pa_t pa, uint64_t value, struct results *out);
