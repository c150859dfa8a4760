/* A lock for short work, with interrupts masked. Zero is unlocked. */
#pragma once

#include "platform/cpu.h"

struct spinlock {
    uint32_t held;
};

static inline void spin_lock(struct spinlock *lock) {
    while (__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE) != 0) {
        cpu_relax();
    }
}

static inline void spin_unlock(struct spinlock *lock) {
    __atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}
