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

#define TRACE_ARRAY(event, detail, values)                                                         \
    (DEBUG_IMAGE ? trace_event(event, detail, values, ARRAY_SIZE(values)) : (void)0)
#define TRACE(event, detail, ...) TRACE_ARRAY(event, detail, ((const uint64_t[]){__VA_ARGS__}))
