/*
 * The run-time of a tiny program at realm EL1, for tests and benchmarks; services use lib/sbs.
 * Stage 1 maps the first 512 GiB at their own addresses and forbids nothing, so every fault comes
 * from stage 2 or a GPT. print() goes to the host's console, a line at a time.
 * Build one with aster_guest_image and run it with lib/host/guest.h.
 */
#pragma once

#include <aster/rsi.h>

#include "lib/bare/probe.h"
#include "lib/bare/smc.h"
#include "lib/base/print.h"
#include "lib/check/check.h"
#include "lib/guest/abi.h"
#include "platform/cpu.h"

/* The program supplies this. Every REC starts here, with its X0-X7; the result is its status. */
int guest_main(const uint64_t *arguments);

/* The program may supply this, and unmask IRQs. */
void guest_irq(void);

/* The first instruction, which is also the entry point to give to PSCI_CPU_ON. */
extern char image_start[];

_Noreturn void guest_exit(int status);
unsigned guest_rec_index(void);

/* The top IPA bit, which makes an address unprotected. */
ipa_t guest_shared_bit(void);

/* A host call with gprs[0..2]; returns the host's gprs[0]. */
uint64_t guest_host_call(uint16_t imm, uint64_t a, uint64_t b, uint64_t c);

/* Each returns an RSI status. For the other calls, use SMC(RSI_..., ...). */
uint64_t rsi_host_call(struct rsi_host_call *call);
uint64_t rsi_measurement_read(unsigned index, uint8_t value[RSI_MEASUREMENT_SIZE]);

/* Repeats RSI_IPA_STATE_SET over the whole range. RSI_ERROR_STATE if the host rejects it. */
uint64_t rsi_set_ripas(ipa_t base, ipa_t top, uint64_t ripas);

/* Fetches a whole token into a granule-aligned buffer. RSI_INCOMPLETE if it does not fit. */
uint64_t rsi_token(const uint8_t challenge[RSI_CHALLENGE_SIZE], void *buffer, uint64_t capacity,
                   uint64_t *size);
