/* Loads and stores under probe_call. */
#include "lib/bare/probe.h"

/* Plain instructions without write-back, so that a host can emulate them. */
static uint64_t load(uint64_t address, uint64_t value) {
    __asm__ volatile("ldr %0, [%1]" : "=r"(value) : "r"(address) : "memory");
    return value;
}

static uint64_t store(uint64_t address, uint64_t value) {
    __asm__ volatile("str %0, [%1]" : : "r"(value), "r"(address) : "memory");
    return 0;
}

struct probe probe_read(uint64_t address) {
    return probe_call(load, address, 0);
}

struct probe probe_write(uint64_t address, uint64_t value) {
    return probe_call(store, address, value);
}
