/* The granule table: a word for each granule of RAM, with its lock, its state and its shares. */
#include "rmm/granule.h"

#define LOCKED 1U
#define STATE(word) ((enum granule_state)FIELD(word, 4, 1))
#define SHARES(word) ((word) >> 5)
#define WORD(state, shares) ((shares) << 5 | (uint32_t)(state) << 1)

_Static_assert(sizeof(uint32_t) == GRANULE_TABLE_ENTRY, "the monitor has made room for this");

/* The most that one call takes: a new RD and its root tables. */
static struct held {
    _Alignas(4 * PER_CPU) uint64_t count;
    uint32_t *words[1 + MAX_ROOT_TABLES];
} held_by[MAX_CPUS];

void granules_init(void) {
    for (pa_t pa = GRANULE_TABLE_BASE; pa < boot_info.rmm_top; pa += GRANULE_SIZE) {
        granule_zero(pa);
    }
}

static uint32_t *word_of(pa_t pa) {
    return phys_to_ptr(GRANULE_TABLE_BASE + (pa - RAM_BASE) / GRANULE_SIZE * GRANULE_TABLE_ENTRY);
}

static bool acquire(uint32_t *word, enum granule_state first, enum granule_state last) {
    for (;;) {
        uint32_t value = __atomic_load_n(word, __ATOMIC_RELAXED) & ~LOCKED;

        if (STATE(value) < first || STATE(value) > last) {
            return false;
        }
        if (__atomic_compare_exchange_n(word, &value, value | LOCKED, false, __ATOMIC_ACQUIRE,
                                        __ATOMIC_RELAXED)) {
            return true;
        }
        cpu_relax();
    }
}

static void release(uint32_t *word) {
    __atomic_fetch_and(word, ~LOCKED, __ATOMIC_RELEASE);
}

bool granule_lock(pa_t pa, enum granule_state state) {
    struct held *held = &held_by[this_cpu()];

    if (!granules_delegable(pa, GRANULE_SIZE) || !acquire(word_of(pa), state, state)) {
        return false;
    }
    CHECK(held->count < ARRAY_SIZE(held->words));
    held->words[held->count++] = word_of(pa);
    return true;
}

static void sort(pa_t *addresses, unsigned count) {
    for (unsigned i = 1; i < count; i++) {
        const pa_t next = addresses[i];
        unsigned at = i;

        for (; at > 0 && addresses[at - 1] > next; at--) {
            addresses[at] = addresses[at - 1];
        }
        addresses[at] = next;
    }
}

bool granule_lock_several(pa_t *addresses, unsigned count, enum granule_state state) {
    sort(addresses, count);
    for (unsigned i = 0; i < count; i++) {
        if ((i > 0 && addresses[i] == addresses[i - 1]) || !granule_lock(addresses[i], state)) {
            return false;
        }
    }
    return true;
}

void granule_unlock_all(void) {
    struct held *held = &held_by[this_cpu()];

    for (uint64_t count = held->count; count > 0; count--) {
        release(held->words[count - 1]);
    }
    held->count = 0;
}

bool granule_lock_range(pa_t base, uint64_t size) {
    if (!granules_delegable(base, size)) {
        return false;
    }
    for (uint64_t done = 0; done < size; done += GRANULE_SIZE) {
        if (!acquire(word_of(base + done), GRANULE_UNDELEGATED, GRANULE_EXCLUSIVE)) {
            granule_unlock_range(base, done);
            return false;
        }
    }
    return true;
}

void granule_unlock_range(pa_t base, uint64_t size) {
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        release(word_of(pa));
    }
}

enum granule_state granule_state(pa_t pa) {
    return STATE(__atomic_load_n(word_of(pa), __ATOMIC_RELAXED));
}

uint32_t granule_shares(pa_t pa) {
    return SHARES(__atomic_load_n(word_of(pa), __ATOMIC_RELAXED));
}

/* Leaves the lock bit alone: the CPU that made this granule's owner may be releasing it just now.
 */
void granule_set(pa_t pa, enum granule_state state, uint32_t shares) {
    uint32_t *word = word_of(pa);
    const uint32_t change =
        (__atomic_load_n(word, __ATOMIC_RELAXED) & ~LOCKED) ^ WORD(state, shares);

    TRACE("granule", "set", pa, state, shares);
    __atomic_fetch_xor(word, change, __ATOMIC_RELEASE);
}
