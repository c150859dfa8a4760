/* What the debug image adds to the RMM. None of it is in the release. */
#pragma once

#include "rmm/rmi/rmi.h"

/* probe.c */
uint64_t debug_probe(uint64_t access, pa_t pa, uint64_t value, struct results *out);
