/* A service's calls to the RMM: host calls, its identity, keys and tokens. */
#include <string.h>

#include "lib/check/check.h"
#include "lib/crypto/crypto.h"
#include "lib/sbs/runtime.h"

union sbs_granule sbs_granule;
static struct aster_identity identity;

uint64_t sbs_rsi(uint64_t x[RSI_REGISTERS]) {
    __asm__ volatile("ldp x0, x1, [%0]; ldp x2, x3, [%0, #16]; ldp x4, x5, [%0, #32];"
                     "ldp x6, x7, [%0, #48]; ldr x8, [%0, #64];"
                     "smc #0;"
                     "stp x0, x1, [%0]; stp x2, x3, [%0, #16]; str x4, [%0, #32]"
                     :
                     : "r"(x)
                     : "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "memory");
    return x[0];
}

uint64_t sbs_host_call(enum rpc_host_call imm, const void *gprs, size_t size) {
    static struct rsi_host_call call;
    uint64_t x[RSI_REGISTERS] = {RSI_HOST_CALL, (uintptr_t)&call};

    memset(&call, 0, sizeof(call));
    memcpy(call.gprs, gprs, size);
    call.imm = imm;
    sbs_rsi(x);
    return call.gprs[0];
}

void sbs_yield(void) {
    sbs_host_call(RPC_HOST_YIELD, "", 0);
}

void sbs_identity_load(void) {
    uint64_t x[RSI_REGISTERS] = {RSI_SANDBOX_INFO, (uintptr_t)&sbs_granule};

    memset(&sbs_granule, 0, sizeof(sbs_granule)); /* makes the host supply the page */
    CHECK(sbs_rsi(x) == RSI_SUCCESS);
    identity = sbs_granule.info.identity;
}

const struct aster_identity *sbs_identity(void) {
    return &identity;
}

bool sbs_runtime_key(uint8_t key[ASTER_KEY_SIZE], const char *label, uint32_t version) {
    uint64_t x[RSI_REGISTERS] = {RSI_DERIVE_KEY, version};

    crypto_hash((uint8_t *)&x[2], SHA256_SIZE, label, strlen(label));
    const bool derived = sbs_rsi(x) == RSI_SUCCESS;
    memset(key, 0, ASTER_KEY_SIZE);
    if (derived) {
        memcpy(key, &x[1], ASTER_KEY_SIZE);
    }
    sbs_wipe(x, sizeof(x));
    return derived;
}

size_t sbs_runtime_token(uint8_t *token, size_t capacity,
                         const uint8_t challenge[SBS_CHALLENGE_SIZE]) {
    uint64_t start[RSI_REGISTERS] = {RSI_ATTESTATION_TOKEN_INIT};
    uint64_t status = RSI_INCOMPLETE;
    size_t size = 0;

    memcpy(&start[1], challenge, SBS_CHALLENGE_SIZE);
    if (sbs_rsi(start) != RSI_SUCCESS) {
        return 0;
    }
    while (status == RSI_INCOMPLETE) {
        uint64_t x[RSI_REGISTERS] = {RSI_ATTESTATION_TOKEN_CONTINUE, (uintptr_t)&sbs_granule, 0,
                                     sizeof(sbs_granule)};
        status = sbs_rsi(x);
        if ((status != RSI_SUCCESS && status != RSI_INCOMPLETE) || x[1] > capacity - size) {
            return 0;
        }
        memcpy(token + size, sbs_granule.bytes, x[1]);
        size += x[1];
    }
    return size;
}

static bool is_reserved(const void *bytes, size_t size) {
    const size_t prefix_size = strlen(SBS_RESERVED_PREFIX);

    return size >= prefix_size && memcmp(bytes, SBS_RESERVED_PREFIX, prefix_size) == 0;
}

bool sbs_derive_key(uint8_t key[ASTER_KEY_SIZE], const char *label, uint32_t version) {
    if (is_reserved(label, strlen(label))) {
        memset(key, 0, ASTER_KEY_SIZE);
        return false;
    }
    return sbs_runtime_key(key, label, version);
}

size_t sbs_token(uint8_t *token, size_t capacity, const uint8_t challenge[SBS_CHALLENGE_SIZE]) {
    uint8_t copy[SBS_CHALLENGE_SIZE]; /* the challenge may lie in the window */

    memcpy(copy, challenge, sizeof(copy));
    __asm__ volatile("" : : "r"(copy) : "memory"); /* from here on, only the copy is read */
    return is_reserved(copy, sizeof(copy)) ? 0 : sbs_runtime_token(token, capacity, copy);
}
