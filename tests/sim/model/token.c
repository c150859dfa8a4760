/*
 * The attestation token. Its bytes and its pace are the RMM's to choose, so the model takes them
 * as they come, and checks the bounds and that the claims are there. `aster verify` checks the
 * rest.
 */
#define _GNU_SOURCE
#include <string.h>

#include "tests/sim/model/internal.h"

#define MOST_EMPTY_STEPS 1000

void token_init(const uint64_t *x) {
    memset(&caller->token, 0, sizeof(caller->token));
    caller->token.under_way = true;
    caller->token.bound = caller_after != NULL ? min_u64(caller_after->x[1], GRANULE_SIZE) : 0;
    memcpy(caller->token.challenge, &x[1], RSI_CHALLENGE_SIZE);
    memcpy(caller->token.measurements, caller->realm->measurements,
           sizeof(caller->token.measurements));
    verdict.success[1] = caller->token.bound;
}

static void require_claim(const void *value, size_t size) {
    if (memmem(caller->token.bytes, caller->token.size, value, size) == NULL) {
        sim_fail("the token lacks a claim");
    }
}

static void check_token(void) {
    require_claim(caller->token.challenge, RSI_CHALLENGE_SIZE);
    require_claim(caller->realm->params->rpv, sizeof(caller->realm->params->rpv));
    require_claim(firmware_info()->platform_token, firmware_info()->platform_token_size);
    for (unsigned i = 0; i < RSI_MEASUREMENTS; i++) {
        require_claim(caller->token.measurements[i], digest_size(caller->realm));
    }
}

static bool is_still_signing(void) {
    return caller->token.size == 0 && caller_after != NULL && caller_after->x[1] == 0 &&
           (caller_after->x[0] == RSI_INCOMPLETE ||
            (sim_random_fails && caller_after->x[0] == RSI_ERROR_UNKNOWN)) &&
           caller->token.empty_steps++ < MOST_EMPTY_STEPS;
}

void token_continue(const uint64_t *x) {
    fails(x[1] % GRANULE_SIZE != 0, "addr_align", INPUT);
    fails(x[1] >= half_of(caller->realm), "addr_bound", INPUT);
    if (!fails(x[2] >= GRANULE_SIZE, "offset_bound", INPUT) &&
        !fails(x[2] + x[3] < x[2], "size_overflow", INPUT)) {
        fails(x[2] + x[3] > GRANULE_SIZE, "size_bound", INPUT);
    }
    fails(!caller->token.under_way, "state", RSI_ERROR_STATE);
    if (refused()) {
        return;
    }
    if (is_still_signing()) {
        caller->token.under_way =
            !fails(caller_after->x[0] != RSI_INCOMPLETE, "unknown", RSI_ERROR_UNKNOWN);
        verdict.success[0] = RSI_INCOMPLETE;
        return;
    }
    fails(model_walk(caller->realm, x[1], 3).entry->ripas == RIPAS_EMPTY, "buffer_empty", INPUT);
    uint8_t *buffer = find_buffer(x[1]);
    if (buffer == NULL || caller_after == NULL) {
        return;
    }

    const size_t size =
        min_u64(caller_after->x[1], min_u64(x[3], caller->token.bound - caller->token.size));
    const void *written = sim_memory(model_private_pa(caller->realm, x[1]) + x[2]);
    memcpy(buffer + x[2], written, size);
    memcpy(&caller->token.bytes[caller->token.size], written, size);
    caller->token.size += size;
    verdict.success[1] = size;
    if (occurs(caller_after->x[0] == RSI_SUCCESS, "a token is complete")) {
        check_token();
        caller->token.under_way = false;
    } else {
        verdict.success[0] = RSI_INCOMPLETE;
    }
}
