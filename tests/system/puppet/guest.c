/* A realm, or a sandbox's payload, that misbehaves to order. Orders are the answers to host calls.
 */
#include <string.h>

#include <aster/service.h>

#include "lib/guest/guest.h"
#include "orders.h"
#include "platform/qemu/mmio.h"

#define INTID_NONE 1023

static uint64_t read_register(uint64_t address, uint64_t unused) {
    (void)unused;
    return mmio_read32(address);
}

static uint64_t read_pair(uint64_t address, uint64_t value) {
    __asm__ volatile("ldp %w0, wzr, [%1]" : "=r"(value) : "r"(address) : "memory");
    return value;
}

static uint64_t acknowledge(void) {
    sysreg_write(icc_pmr_el1, 0xFF);
    sysreg_write(icc_igrpen1_el1, 1);
    isb();
    const uint64_t intid = sysreg_read(icc_iar1_el1);
    if (intid != INTID_NONE) {
        sysreg_write(icc_eoir1_el1, intid);
    }
    return intid;
}

/* A careless service: it reads a request twice. flags[0] says "checked", and flags[1] "go on". */
static void check_then_use(const volatile uint64_t *request, volatile uint64_t *flags,
                           uint64_t *result) {
    result[0] = *request;
    flags[0] = 1;
    while (flags[1] == 0) {
        cpu_relax();
    }
    dsb(ish);
    result[1] = *request;
}

static void obey(const uint64_t *order, uint64_t *result) {
    switch (order[0]) {
    case ORDER_ACCESS:
        obey_access(order[1], order[2], order[3], result);
        break;
    case ORDER_SMC:
        obey_smc(&order[1], result);
        break;
    case ORDER_READ_REGISTER:
        put_probe(probe_call(read_register, order[1], 0), result);
        break;
    case ORDER_READ_PAIR:
        put_probe(probe_call(read_pair, order[1], 0), result);
        break;
    case ORDER_ACKNOWLEDGE:
        result[0] = acknowledge();
        break;
    default:
        CHECK(order[0] == ORDER_CHECK_THEN_USE);
        check_then_use((uint64_t *)order[1], (uint64_t *)order[2], result);
    }
}

int guest_main(const uint64_t *arguments) {
    /* Under a firmware whose loader a test has cut out, the first call passes for its verdict. */
    struct rsi_host_call call = {.imm = ASTER_HOST_CALL_VERDICT};

    (void)arguments;
    for (;;) {
        uint64_t result[RESULT_WORDS] = {0};

        CHECK(rsi_host_call(&call) == RSI_SUCCESS);
        obey(call.gprs, result);
        memcpy(call.gprs, result, sizeof(result));
    }
}
