/* The state table, the transitions, and changes to the entries of live tables. */
#include "lib/gpt/gpt.h"

#include "lib/check/check.h"
#include "lib/gpt/encoding.h"

/* clang-format off */
const uint8_t gpt_gpis[GPT_INVALID][GPT_VIEWS] = {
    /*                 GPT_n           GPT_rs */
    [GPT_NORMAL]    = {GPI_NON_SECURE, GPI_NONE},
    [GPT_DELEGATED] = {GPI_REALM,      GPI_REALM},
    [GPT_SHARED]    = {GPI_NON_SECURE, GPI_REALM},
    [GPT_EXCLUSIVE] = {GPI_NONE,       GPI_REALM},
    [GPT_CLOSED]    = {GPI_NONE,       GPI_NONE},
    [GPT_SECURE]    = {GPI_SECURE,     GPI_SECURE},
    [GPT_ROOT]      = {GPI_ROOT,       GPI_ROOT},
    [GPT_OPEN]      = {GPI_ANY,        GPI_ANY},
};

const struct gpt_rule gpt_rules[GPT_TRANSITIONS] = {
    /*                  from                                  to             needs consent */
    [GPT_DELEGATE]   = {BIT(GPT_NORMAL),                      GPT_DELEGATED, true},
    [GPT_UNDELEGATE] = {BIT(GPT_DELEGATED),                   GPT_NORMAL,    true},
    [GPT_SHARE]      = {BIT(GPT_NORMAL),                      GPT_SHARED,    true},
    [GPT_UNSHARE]    = {BIT(GPT_SHARED) | BIT(GPT_EXCLUSIVE), GPT_NORMAL,    false},
    [GPT_LOCK]       = {BIT(GPT_SHARED),                      GPT_EXCLUSIVE, false},
    [GPT_UNLOCK]     = {BIT(GPT_EXCLUSIVE),                   GPT_SHARED,    false},
};
/* clang-format on */

static inline enum gpi read_gpi(const struct gpt *gpt, enum gpt_view view, pa_t pa) {
    return __atomic_load_n(entry_of(gpt, view, pa), __ATOMIC_RELAXED) >> shift_of(pa) & GPI_MASK;
}

static inline enum gpt_state state_of(enum gpi n, enum gpi rs) {
    enum gpt_state state = GPT_NORMAL;

#pragma GCC unroll 8
    for (; state < GPT_INVALID; state++) {
        if (gpt_gpis[state][GPT_N] == n && gpt_gpis[state][GPT_RS] == rs) {
            break;
        }
    }
    return state;
}

enum gpi gpt_gpi(const struct gpt *gpt, enum gpt_view view, pa_t pa) {
    return pa < gpt->top ? read_gpi(gpt, view, pa) : gpt_gpis[GPT_NORMAL][view];
}

enum gpt_state gpt_state(const struct gpt *gpt, pa_t pa) {
    return state_of(gpt_gpi(gpt, GPT_N, pa), gpt_gpi(gpt, GPT_RS, pa));
}

bool gpt_allows(const struct gpt *gpt, enum gpt_transition transition, pa_t base, uint64_t size) {
    if (transition >= GPT_TRANSITIONS || !check_granules(base, size, 0, gpt->top)) {
        return false;
    }
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        const enum gpt_state state = state_of(read_gpi(gpt, GPT_N, pa), read_gpi(gpt, GPT_RS, pa));

        if ((gpt_rules[transition].from & BIT(state)) == 0) {
            return false;
        }
    }
    return true;
}

static uint64_t with_gpi(uint64_t entry, unsigned shift, uint64_t gpi) {
    return (entry & ~(GPI_MASK << shift)) | gpi << shift;
}

void gpt_set(const struct gpt *gpt, pa_t base, uint64_t size, enum gpt_state state) {
    for (uint64_t done = 0; done < size; done += GRANULE_SIZE) {
        const unsigned shift = shift_of(base + done);
        uint64_t *n = entry_of(gpt, GPT_N, base + done);
        uint64_t *rs = entry_of(gpt, GPT_RS, base + done);
        const uint64_t new_n = with_gpi(*n, shift, gpt_gpis[state][GPT_N]);
        const uint64_t new_rs = with_gpi(*rs, shift, gpt_gpis[state][GPT_RS]);

        /* One store each, as the hardware may read an entry at any time. */
        __atomic_store_n(n, new_n, __ATOMIC_RELAXED);
        __atomic_store_n(rs, new_rs, __ATOMIC_RELAXED);
    }
}
