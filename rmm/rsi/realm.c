/* What a realm may ask about itself, and its calls to the host. */
#include <string.h>

#include "rmm/measure.h"
#include "rmm/rsi/rsi.h"
#include "rmm/rtt.h"

/* A shared page has an unprotected IPA, so it can never be a buffer. */
uint64_t rsi_buffer(struct run *run, const struct realm *realm, ipa_t ipa, uint64_t alignment,
                    void **buffer) {
    if (!is_aligned(ipa, alignment) || ipa >= protected_top(realm)) {
        return refuse(RSI_ERROR_INPUT, "buffer");
    }
    const struct walk walk = rtt_walk(realm, ipa, RMI_RTT_LAST_LEVEL);
    if (rtte_ripas(walk.entry) == RIPAS_EMPTY) {
        return refuse(RSI_ERROR_INPUT, "buffer_empty");
    }
    if ((walk.entry & RTTE_VALID) == 0) {
        abort_exit(run, ESR_OF(EC_DATA_ABORT) | FAULT_TRANSLATION(walk.level), ipa);
        return RSI_LATER;
    }
    *buffer = phys_to_ptr(rtte_address(walk.entry) + (ipa - walk.base));
    return RSI_SUCCESS;
}

uint64_t rsi_realm_config(struct run *run, ipa_t ipa) {
    const struct realm *realm = realm_lock(run->rec->rd);
    void *buffer = NULL;
    const uint64_t status = rsi_buffer(run, realm, ipa, GRANULE_SIZE, &buffer);

    if (status == RSI_SUCCESS) {
        struct rsi_realm_config *config = memset(buffer, 0, GRANULE_SIZE);
        config->ipa_width = realm->ipa_width;
        config->hash_algo = realm->hash_size == SHA256_SIZE ? RMI_HASH_SHA_256 : RMI_HASH_SHA_512;
        memcpy(config->rpv, realm->rpv, sizeof(config->rpv));
    }
    return status;
}

uint64_t rsi_measurement_read(struct run *run, uint64_t index, struct reply *reply) {
    if (index >= RSI_MEASUREMENTS) {
        return refuse(RSI_ERROR_INPUT, "index_bound");
    }
    memcpy(reply->x, realm_lock(run->rec->rd)->measurements[index], RSI_MEASUREMENT_SIZE);
    reply->count = RSI_MEASUREMENT_SIZE / sizeof(uint64_t);
    return RSI_SUCCESS;
}

uint64_t rsi_measurement_extend(struct run *run, uint64_t index, uint64_t size, const void *value) {
    if (index == 0 || index >= RSI_MEASUREMENTS) {
        return refuse(RSI_ERROR_INPUT, "index_bound");
    }
    if (size > RSI_MEASUREMENT_SIZE) {
        return refuse(RSI_ERROR_INPUT, "size_bound");
    }
    measure_extend(realm_lock(run->rec->rd), (unsigned)index, value, size);
    return RSI_SUCCESS;
}

uint64_t rsi_host_call(struct run *run, ipa_t ipa) {
    void *buffer = NULL;
    const uint64_t status =
        rsi_buffer(run, realm_lock(run->rec->rd), ipa, sizeof(struct rsi_host_call), &buffer);

    if (status == RSI_SUCCESS) {
        const struct rsi_host_call *call = buffer;
        run->exit->imm = call->imm;
        memcpy(run->exit->gprs, call->gprs, sizeof(call->gprs));
        TRACE_ARRAY("exit", "gprs", run->exit->gprs);
        run->rec->pending = PENDING_HOST_CALL;
        run->rec->host_call = ipa;
        run_exit(run, RMI_EXIT_HOST_CALL);
    }
    return status;
}

/* The page may have gone meanwhile. If the realm itself gave it up, the answer is dropped. */
void host_call_complete(struct run *run) {
    void *buffer = NULL;
    const uint64_t status = rsi_buffer(run, realm_lock(run->rec->rd), run->rec->host_call,
                                       sizeof(struct rsi_host_call), &buffer);

    if (status == RSI_SUCCESS) {
        struct rsi_host_call *call = buffer;
        memcpy(call->gprs, run->enter->gprs, sizeof(call->gprs));
    } else if (status == RSI_LATER) {
        run->rec->pending = PENDING_HOST_CALL;
    }
}
