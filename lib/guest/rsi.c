/* The RSI commands that take more than one SMC or more than plain registers. */
#include <string.h>

#include "lib/guest/guest.h"

uint64_t rsi_host_call(struct rsi_host_call *call) {
    return SMC(RSI_HOST_CALL, (ipa_t)call).x[0];
}

ipa_t guest_shared_bit(void) {
    static _Alignas(GRANULE_SIZE) union {
        struct rsi_realm_config config;
        uint8_t granule[GRANULE_SIZE];
    } page;
    static ipa_t bit;

    if (bit == 0) {
        CHECK(SMC(RSI_REALM_CONFIG, (ipa_t)&page).x[0] == RSI_SUCCESS);
        bit = BIT(page.config.ipa_width - 1);
    }
    return bit;
}

uint64_t rsi_measurement_read(unsigned index, uint8_t value[RSI_MEASUREMENT_SIZE]) {
    const struct smc_registers result = SMC(RSI_MEASUREMENT_READ, index);

    memcpy(value, &result.x[1], RSI_MEASUREMENT_SIZE);
    return result.x[0];
}

uint64_t rsi_set_ripas(ipa_t base, ipa_t top, uint64_t ripas) {
    while (base != top) {
        const struct smc_registers result = SMC(RSI_IPA_STATE_SET, base, top, ripas);

        if (result.x[0] != RSI_SUCCESS) {
            return result.x[0];
        }
        if (result.x[2] == RSI_REJECT) {
            return RSI_ERROR_STATE;
        }
        base = result.x[1];
    }
    return RSI_SUCCESS;
}

uint64_t rsi_token(const uint8_t challenge[RSI_CHALLENGE_SIZE], void *buffer, uint64_t capacity,
                   uint64_t *size) {
    struct smc_registers call = {{RSI_ATTESTATION_TOKEN_INIT}};

    *size = 0;
    memcpy(&call.x[1], challenge, RSI_CHALLENGE_SIZE);
    smc_call(&call);
    if (call.x[0] != RSI_SUCCESS) {
        return call.x[0];
    }
    do {
        const uint64_t offset = *size % GRANULE_SIZE;

        call = SMC(RSI_ATTESTATION_TOKEN_CONTINUE, (ipa_t)buffer + *size - offset, offset,
                   min_u64(GRANULE_SIZE - offset, capacity - *size));
        *size += call.x[1];
    } while (call.x[0] == RSI_INCOMPLETE && *size < capacity);
    return call.x[0];
}
