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

enum gpi gpt_gpi(const struct gpt *gpt, enum gpt_view view, pa_t pa) {
    if (pa >= gpt->top) {
        return gpt_gpis[GPT_NORMAL][view];
    }
    return __atomic_load_n(entry_of(gpt, view, pa), __ATOMIC_RELAXED) >> shift_of(pa) & GPI_MASK;
}

enum gpt_state gpt_state(const struct gpt *gpt, pa_t pa) {
    const enum gpi n = gpt_gpi(gpt, GPT_N, pa);
    const enum gpi rs = gpt_gpi(gpt, GPT_RS, pa);
    enum gpt_state state = GPT_NORMAL;

    while (state < GPT_INVALID && (gpt_gpis[state][GPT_N] != n || gpt_gpis[state][GPT_RS] != rs)) {
        state++;
    }
    return state;
}

bool gpt_allows(const struct gpt *gpt, enum gpt_transition transition, pa_t base, uint64_t size) {
    if (transition >= GPT_TRANSITIONS || !check_granules(base, size, 0, gpt->top)) {
        return false;
    }
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        if ((gpt_rules[transition].from & BIT(gpt_state(gpt, pa))) == 0) {
            return false;
        }
    }
    return true;
}

/* One store, as the hardware may read the entry at any time. */
static void set_gpi(uint64_t *entry, unsigned shift, uint64_t gpi) {
    __atomic_store_n(entry, (*entry & ~(GPI_MASK << shift)) | gpi << shift, __ATOMIC_RELAXED);
}

void gpt_set(const struct gpt *gpt, pa_t base, uint64_t size, enum gpt_state state) {
    for (pa_t pa = base; pa < base + size; pa += GRANULE_SIZE) {
        set_gpi(entry_of(gpt, GPT_N, pa), shift_of(pa), gpt_gpis[state][GPT_N]);
        set_gpi(entry_of(gpt, GPT_RS, pa), shift_of(pa), gpt_gpis[state][GPT_RS]);
    }
}
