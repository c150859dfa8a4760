/* A realm that shows and scrambles its state on the host's orders. Until then it touches none. */
#include "lib/guest/guest.h"

#include "lib/arch/sysreg.h"
#include "tests/system/state/state.h"

/* The whole of the length that the realm was given. */
static enum vector_form open_vectors(void) {
    if (!CPU_HAS_SVE()) {
        return FORM_NEON;
    }
    sysreg_write(zcr_el1, 0xF);
    isb();
    return FORM_SVE_WITH_FFR;
}

static void call_with_all_registers(uint64_t *x, uint64_t seed) {
    struct rsi_host_call call = {.imm = CALL_WITH_ALL_REGISTERS};

    for (unsigned i = 0; i < GPRS; i++) {
        x[i] = pattern(seed, i);
    }
    x[0] = RSI_HOST_CALL;
    x[1] = (uint64_t)&call;
    smc_with_all_registers(x);
}

static void touch_vectors(void) {
    (void)sysreg_read(fpsr);
}

static void hash(uint64_t seed) {
    touch_vectors(); /* so that the realm's own are loaded when the RMM wants them */
    CHECK(SMC(RSI_MEASUREMENT_EXTEND, 1, sizeof(seed), seed).x[0] == RSI_SUCCESS);
    touch_vectors();
    CHECK(SMC(RSI_ATTESTATION_TOKEN_INIT, seed).x[0] == RSI_SUCCESS);
    CHECK(SMC(RSI_MEASUREMENT_EXTEND, 2, sizeof(seed), seed).x[0] == RSI_SUCCESS);
}

static void obey(enum order order, uint64_t seed, struct window *window) {
    if (order == ORDER_NARROW) {
        sysregs_narrow(&window->list);
    } else if (order == ORDER_READ) {
        state_read(&window->list, open_vectors(), &window->state);
    } else if (order == ORDER_SCRAMBLE) {
        state_scramble(&window->list, open_vectors(), seed);
    } else if (order == ORDER_HASH) {
        hash(seed);
    } else if (order == ORDER_CALL_WITH_ALL_REGISTERS) {
        call_with_all_registers(window->gprs, seed);
    }
}

int guest_main(const uint64_t *arguments) {
    struct window *window = (struct window *)(guest_shared_bit() + WINDOW_OFFSET);

    (void)arguments;
    for (;;) {
        struct rsi_host_call call = {.imm = CALL_READY};

        CHECK(rsi_host_call(&call) == RSI_SUCCESS);
        obey((enum order)call.gprs[0], call.gprs[1], window);
    }
}
