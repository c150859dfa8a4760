/* Device registers. One plain load or store each, so that a hypervisor can emulate it. */
#pragma once

#include <stdint.h>

static inline uint32_t mmio_read32(uint64_t address) {
    uint32_t value;

    __asm__ volatile("ldr %w0, [%1]" : "=r"(value) : "r"(address) : "memory");
    return value;
}

static inline void mmio_write32(uint64_t address, uint32_t value) {
    __asm__ volatile("str %w0, [%1]" : : "r"(value), "r"(address) : "memory");
}
