/* Trace points. They exist in the debug image and the simulator, and cost the release nothing. */
#pragma once

#include "lib/base/bits.h"

#ifdef ASTER_DEBUG
#define DEBUG_IMAGE true
#else
#define DEBUG_IMAGE false
#endif

extern bool trace_enabled;
void trace_event(const char *event, const char *detail, const uint64_t *values, size_t count);

#define TRACE(event, detail, ...)                                                                  \
    (DEBUG_IMAGE ? trace_event(event, detail, (const uint64_t[]){__VA_ARGS__},                     \
                               ARRAY_SIZE(((const uint64_t[]){__VA_ARGS__})))                      \
                 : (void)0)
