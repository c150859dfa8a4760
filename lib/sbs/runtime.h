/* What the files of the service runtime share. */
#pragma once

#include <aster/rpc.h>
#include <aster/rsi.h>
#include <aster/service.h>

#define RSI_REGISTERS 9

/* x[0] is the FID, and becomes the status, which is also returned. */
uint64_t sbs_rsi(uint64_t x[RSI_REGISTERS]);

/* Gives the host `size` bytes as the first gprs, and zeros as the rest. Returns its gprs[0]. */
uint64_t sbs_host_call(enum rpc_host_call imm, const void *gprs, size_t size);

/* A private granule for the arguments and results of one RSI call. */
extern union sbs_granule {
    _Alignas(GRANULE_SIZE) uint8_t bytes[GRANULE_SIZE];
    ipa_t pages[GRANULE_SIZE / sizeof(ipa_t)];
    struct aster_sandbox_info info;
} sbs_granule;

/* The RAM that the image leaves free: for the arguments of a call, and sbs_scratch. */
extern struct parcel_arena sbs_arena;

static inline const struct aster_manifest *sbs_manifest(void) {
    return (const struct aster_manifest *)ASTER_SERVICE_BASE;
}

/* Called by entry.S. */
_Noreturn void sbs_start(void);
_Noreturn void sbs_fault(void);

void sbs_mmu_enable(void);
void sbs_identity_load(void);

/* sbs_derive_key and sbs_token for the runtime itself, which may use SBS_RESERVED_PREFIX. */
bool sbs_runtime_key(uint8_t key[ASTER_KEY_SIZE], const char *label, uint32_t version);
size_t sbs_runtime_token(uint8_t *token, size_t capacity,
                         const uint8_t challenge[SBS_CHALLENGE_SIZE]);

/* As much of the window as the allocator can hand out. */
uint64_t sbs_window_size(void);

/* sbs_window_alloc without the zeroing. */
void *sbs_window_reserve(size_t size);

/* The stack protector, under the names that the compiler uses. */
extern uint64_t sbs_canary __asm__("__stack_chk_guard");
_Noreturn void sbs_canary_changed(void) __asm__("__stack_chk_fail");
