/*
 * What the monitor promises, written without its tables. gpt.c and monitor.c prove it, and the
 * RMM's proofs rely on it.
 */
#pragma once

#include <aster/rmi.h>
#include <firmware/el3.h>

#include "lib/gpt/gpt.h"
#include "proof.h"

/* The state in which a transition leaves a granule, or GPT_INVALID if it is not allowed. */
static inline enum gpt_state state_after(enum gpt_transition transition, enum gpt_state state) {
    switch (transition) {
    case GPT_DELEGATE:
        return state == GPT_NORMAL ? GPT_DELEGATED : GPT_INVALID;
    case GPT_UNDELEGATE:
        return state == GPT_DELEGATED ? GPT_NORMAL : GPT_INVALID;
    case GPT_SHARE:
        return state == GPT_NORMAL ? GPT_SHARED : GPT_INVALID;
    case GPT_UNSHARE:
        return state == GPT_SHARED || state == GPT_EXCLUSIVE ? GPT_NORMAL : GPT_INVALID;
    case GPT_LOCK:
        return state == GPT_SHARED ? GPT_EXCLUSIVE : GPT_INVALID;
    case GPT_UNLOCK:
        return state == GPT_EXCLUSIVE ? GPT_SHARED : GPT_INVALID;
    default:
        return GPT_INVALID;
    }
}

struct request {
    enum gpt_transition transition; /* GPT_TRANSITIONS if the call asks for none */
    pa_t base;
    uint64_t size;
};

/* What a call from the RMM asks for. */
static inline struct request request_of(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3) {
    switch (fid) {
    case RMM_GTSI_DELEGATE:
        return (struct request){GPT_DELEGATE, x1, GRANULE_SIZE};
    case RMM_GTSI_UNDELEGATE:
        return (struct request){GPT_UNDELEGATE, x1, GRANULE_SIZE};
    case SMC_2GPT_NS_SHARE:
        return (struct request){GPT_SHARE, x1, x2};
    case SMC_2GPT_NS_UNSHARE:
        return (struct request){GPT_UNSHARE, x1, x2};
    case SMC_2GPT_EX_ACCESS:
        return (struct request){x3 != 0 ? GPT_LOCK : GPT_UNLOCK, x1, x2};
    default:
        return (struct request){GPT_TRANSITIONS, 0, 0};
    }
}

/* Does the host's call, with X0-X4 in `x`, consent to the request, or does that need no consent? */
static inline bool is_permitted(struct request request, const uint64_t *x) {
    switch (request.transition) {
    case GPT_DELEGATE:
        return x[0] == RMI_GRANULE_DELEGATE && request.base == x[1];
    case GPT_UNDELEGATE:
        return x[0] == RMI_GRANULE_UNDELEGATE && request.base == x[1];
    case GPT_SHARE:
        return x[0] == RMI_RTT_MAP_UNPROTECTED && x[3] >= 1 && x[3] <= 3 &&
               check_range(request.base, request.size, x[4] & RMI_DESC_ADDRESS,
                           (x[4] & RMI_DESC_ADDRESS) + RMI_RTT_SIZE(x[3]));
    default:
        return request.transition != GPT_TRANSITIONS;
    }
}
