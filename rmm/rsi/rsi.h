/* The calls that a realm can make. Each returns X0, or RSI_LATER. */
#pragma once

#include "rmm/run/run.h"

/* The call has not finished, and the realm's registers are to stay as they are. */
#define RSI_LATER BIT(63)

/* X1-X3 come back zero, and the others unchanged, unless a call says otherwise. */
struct reply {
    uint64_t x[8]; /* from X1 */
    unsigned count;
};

/*
 * Finds the private memory at a protected, aligned IPA. `realm` is locked, so it stays mapped.
 * If the host has yet to supply the page, it is asked for it and the result is RSI_LATER.
 */
uint64_t rsi_buffer(struct run *run, const struct realm *realm, ipa_t ipa, uint64_t alignment,
                    void **buffer);

/* realm.c */
uint64_t rsi_realm_config(struct run *run, ipa_t ipa);
uint64_t rsi_measurement_read(struct run *run, uint64_t index, struct reply *reply);
uint64_t rsi_measurement_extend(struct run *run, uint64_t index, uint64_t size, const void *value);
uint64_t rsi_host_call(struct run *run, ipa_t ipa);

/* ripas.c */
uint64_t rsi_ipa_state_get(struct run *run, ipa_t base, ipa_t top, struct reply *reply);
uint64_t rsi_ipa_state_set(struct run *run, ipa_t base, ipa_t top, uint8_t ripas, uint64_t flags);

/* token.c */
uint64_t rsi_token_init(struct run *run, const void *challenge, struct reply *reply);
uint64_t rsi_token_continue(struct run *run, ipa_t ipa, uint64_t offset, uint64_t size,
                            struct reply *reply);
void arena_reset(struct rec *rec);

/* psci.c */
uint64_t psci_handle(struct run *run, uint32_t fid);

/* sandbox.c */
uint64_t rsi_sandbox_call(struct run *run, uint32_t fid, struct reply *reply);
