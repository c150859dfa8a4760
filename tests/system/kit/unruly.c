/* The service of IUnruly.aidl. */
#include <string.h>

#include "IUnruly.h"
#include "lib/arch/mmu.h"
#include "lib/sbs/runtime.h"

#define PI 3.141592653589793

static int32_t setups;

void sbs_setup(void) {
    setups++;
}

sbs_status unruly_setups(int32_t *result) {
    *result = setups;
    return SBS_OK;
}

__attribute__((noinline)) static int32_t answer(void) {
    return 42;
}

sbs_status unruly_address_of(const char *place, int64_t *result) {
    static int32_t data[2];
    static const int32_t constant[2] = {1, 2};
    const struct {
        const char *name;
        uintptr_t address;
    } places[] = {
        {"code", (uintptr_t)answer},
        {"constant", (uintptr_t)constant},
        {"data", (uintptr_t)data},
        {"stack", (uintptr_t)image_stacks_start + GRANULE_SIZE},
        {"scratch", (uintptr_t)sbs_arena.base + MIB},
        {"window", ASTER_WINDOW_BASE + GRANULE_SIZE},
        {"guard", (uintptr_t)image_stacks_start},
    };

    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        if (strcmp(place, places[i].name) == 0) {
            *result = (int64_t)places[i].address;
            return SBS_OK;
        }
    }
    return sbs_fail(1, "no such place");
}

sbs_status unruly_read(int64_t address, int32_t *result) {
    *result = *(volatile int32_t *)address;
    return SBS_OK;
}

sbs_status unruly_write(int64_t address, int32_t value) {
    *(volatile int32_t *)address = value;
    return SBS_OK;
}

sbs_status unruly_jump(int64_t address, int32_t *result) {
    *result = ((int32_t (*)(void))address)();
    return SBS_OK;
}

/* NOLINTNEXTLINE(misc-no-recursion): running out of stack is the point */
sbs_status unruly_recurse(int32_t depth, int32_t *result) {
    volatile int32_t frame[64] = {depth};

    if (depth > 0) {
        unruly_recurse(depth - 1, result);
    }
    *result += frame[0] > 0;
    return SBS_OK;
}

/* Without stack probes this would step over the guard page, into the data below it. */
sbs_status unruly_use_large_frame(int32_t *result) {
    volatile uint8_t frame[140 * KIB];

    frame[0] = 1;
    *result = frame[0];
    return SBS_OK;
}

sbs_status unruly_fill_array(int32_t size) {
    uint8_t array[16];

    sbs_wipe(array, (size_t)size);
    return SBS_OK;
}

sbs_status unruly_abort(const char *why) {
    sbs_abort(why);
}

sbs_status unruly_loop(bool yielding) {
    for (;;) {
        if (yielding) {
            sbs_yield();
        }
    }
}

sbs_status unruly_power_off(void) {
    uint64_t x[RSI_REGISTERS] = {PSCI_SYSTEM_OFF};

    sbs_rsi(x);
    return SBS_OK;
}

sbs_status unruly_host_call(int32_t imm, int64_t a, int64_t b, int64_t c, int64_t d) {
    const int64_t gprs[] = {a, b, c, d};

    sbs_host_call(imm, gprs, sizeof(gprs));
    return SBS_OK;
}

sbs_status unruly_window_alloc(int64_t size, int64_t *result) {
    *result = (intptr_t)sbs_window_alloc((size_t)size);
    return SBS_OK;
}

sbs_status unruly_window_free(int64_t address, int64_t size) {
    sbs_window_free((void *)address, (size_t)size);
    return SBS_OK;
}

sbs_status unruly_lock(int64_t address, int64_t size, bool *result) {
    *result = sbs_lock((const void *)address, (size_t)size);
    return SBS_OK;
}

sbs_status unruly_unlock(int64_t address, int64_t size, bool *result) {
    *result = sbs_unlock((const void *)address, (size_t)size);
    return SBS_OK;
}

sbs_status unruly_log(const char *text) {
    sbs_log("%s", text);
    return SBS_OK;
}

sbs_status unruly_key(const char *label, int32_t version, struct sbs_bytes *result) {
    static uint8_t key[ASTER_KEY_SIZE];

    *result = (struct sbs_bytes){key, sizeof(key)};
    return sbs_derive_key(key, label, (uint32_t)version) ? SBS_OK : sbs_fail(1, "no such key");
}

sbs_status unruly_random(int32_t size, struct sbs_bytes *result) {
    uint8_t *bytes = sbs_scratch((size_t)size);

    if (bytes == NULL) {
        return sbs_fail(1, "out of memory");
    }
    sbs_random(bytes, (size_t)size);
    *result = (struct sbs_bytes){bytes, (size_t)size};
    return SBS_OK;
}

sbs_status unruly_times_pi(int64_t value, int64_t *result) {
    *result = (int64_t)((double)value * PI);
    return SBS_OK;
}
