/* Every SMC that a realm can make. None of them is passed on to the monitor. */
#include "rmm/rsi/rsi.h"

#define SMCCC_VERSION_1_2 0x10002

static uint64_t version(uint64_t wanted, uint64_t ours, struct reply *reply) {
    reply->x[0] = reply->x[1] = ours;
    return wanted == ours ? RSI_SUCCESS : refuse(RSI_ERROR_INPUT, "version");
}

static uint64_t call(struct run *run, uint32_t fid, const uint64_t *x, struct reply *reply) {
    switch (fid) {
    case RSI_VERSION:
        return version(x[1], RSI_ABI_VERSION, reply);
    case RSI_FEATURES:
        return RSI_SUCCESS;
    case RSI_MEASUREMENT_READ:
        return rsi_measurement_read(run, x[1], reply);
    case RSI_MEASUREMENT_EXTEND:
        return rsi_measurement_extend(run, x[1], x[2], &x[3]);
    case RSI_ATTESTATION_TOKEN_INIT:
        return rsi_token_init(run, &x[1], reply);
    case RSI_ATTESTATION_TOKEN_CONTINUE:
        return rsi_token_continue(run, x[1], x[2], x[3], reply);
    case RSI_REALM_CONFIG:
        return rsi_realm_config(run, x[1]);
    case RSI_IPA_STATE_SET:
        return rsi_ipa_state_set(run, x[1], x[2], (uint8_t)x[3], x[4]);
    case RSI_IPA_STATE_GET:
        return rsi_ipa_state_get(run, x[1], x[2], reply);
    case RSI_HOST_CALL:
        return rsi_host_call(run, x[1]);
    case RSI_ASTER_VERSION:
        reply->x[2] = is_sandbox(run->realm);
        return version(x[1], ASTER_ABI_VERSION, reply);
    case RSI_EX_ACCESS:
    case RSI_MMIO:
    case RSI_INTERRUPT:
    case RSI_SANDBOX_INFO:
    case RSI_SEAL:
    case RSI_DERIVE_KEY:
        return rsi_sandbox_call(run, fid, reply);
    case SMCCC_VERSION:
        return SMCCC_VERSION_1_2;
    default:
        return psci_handle(run, fid);
    }
}

void rsi_handle(struct run *run) {
    uint64_t *x = run->rec->regs.x;
    const uint32_t fid = (uint32_t)x[0] & ~SMCCC_SVE_HINT;
    struct reply reply;

    reply.x[0] = reply.x[1] = reply.x[2] = 0;
    reply.count = 3;
    TRACE("call", "realm", fid, x[1], x[2], x[3], x[4]);
    const uint64_t status = call(run, fid, x, &reply);
    /* A derived key is no business of a trace. */
    TRACE("return", "realm", status, fid == RSI_DERIVE_KEY ? 0 : reply.x[0],
          fid == RSI_DERIVE_KEY ? 0 : reply.x[1]);
    if (status == RSI_LATER) {
        return;
    }
    x[0] = status;
    x[1] = reply.x[0];
    x[2] = reply.x[1];
    x[3] = reply.x[2];
    for (unsigned i = 3; i < reply.count; i++) {
        x[1 + i] = reply.x[i];
    }
    skip_instruction(run->rec);
}
