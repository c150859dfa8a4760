/* Adds two numbers, and proves on request that it is the signed adder that does so. */
#include "IAdder.h"

sbs_status adder_add(int64_t a, int64_t b, int64_t *result) {
    if (__builtin_add_overflow(a, b, result)) {
        return sbs_fail(ADDER_OVERFLOW, "the sum does not fit in a long");
    }
    sbs_log("%ld + %ld = %ld", a, b, *result);
    return SBS_OK;
}

/* The caller chooses the challenge, so the token says only that this adder is running now. */
sbs_status adder_attest(struct sbs_bytes challenge, struct sbs_bytes *result) {
    static uint8_t token[SBS_TOKEN_SIZE];

    if (challenge.size != SBS_CHALLENGE_SIZE) {
        return sbs_fail(ADDER_BAD_CHALLENGE, "a challenge has 64 bytes");
    }
    *result = (struct sbs_bytes){token, sbs_token(token, sizeof(token), challenge.data)};
    return result->size > 0
               ? SBS_OK
               : sbs_fail(ADDER_NO_TOKEN, "no token: the challenge may be a reserved one");
}
