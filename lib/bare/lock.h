/* A spin lock. Zero is unlocked. */
#pragma once

#include <stdatomic.h>

#include "platform/cpu.h"

struct spinlock {
    atomic_bool held;
};

static inline void spin_lock(struct spinlock *lock) {
    while (atomic_exchange_explicit(&lock->held, true, memory_order_acquire)) {
        cpu_relax();
    }
}

static inline void spin_unlock(struct spinlock *lock) {
    atomic_store_explicit(&lock->held, false, memory_order_release);
}
