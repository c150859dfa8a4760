/* A realm reads the RIPAS of its memory, and asks the host to change it. */
#include "rmm/rsi/rsi.h"
#include "rmm/rtt.h"

static bool is_protected_range(const struct realm *realm, ipa_t base, ipa_t top) {
    return top > base && check_granules(base, top - base, 0, protected_top(realm));
}

uint64_t rsi_ipa_state_get(struct run *run, ipa_t base, ipa_t top, struct reply *reply) {
    if (!is_protected_range(run->realm, base, top)) {
        return refuse(RSI_ERROR_INPUT, "range");
    }
    const struct walk walk = rtt_walk(realm_lock(run->rec->rd), base, RMI_RTT_LAST_LEVEL);
    const enum ripas ripas = rtte_ripas(walk.entry);
    ipa_t end = walk.base;

    for (unsigned i = walk.index; i < RMI_RTT_ENTRIES && end < top; i++) {
        if (rtte_kind(walk.table[i]) == RTTE_TABLE || rtte_ripas(walk.table[i]) != ripas) {
            break;
        }
        end += RMI_RTT_SIZE(walk.level);
    }
    reply->x[0] = min_u64(end, top);
    reply->x[1] = ripas;
    return RSI_SUCCESS;
}

uint64_t rsi_ipa_state_set(struct run *run, ipa_t base, ipa_t top, uint8_t ripas, uint64_t flags) {
    struct rec *rec = run->rec;

    if (!is_protected_range(run->realm, base, top)) {
        return refuse(RSI_ERROR_INPUT, "range");
    }
    if (ripas != RIPAS_EMPTY && ripas != RIPAS_RAM) {
        return refuse(RSI_ERROR_INPUT, "ripas_valid");
    }

    rec->pending = PENDING_RIPAS;
    run->exit->ripas_base = rec->ripas.next = base;
    run->exit->ripas_top = rec->ripas.top = top;
    run->exit->ripas_value = rec->ripas.value = ripas;
    rec->ripas.change_destroyed = (flags & RSI_CHANGE_DESTROYED) != 0;
    run_exit(run, RMI_EXIT_RIPAS_CHANGE);
    return RSI_SUCCESS;
}

/* The host may refuse to give RAM, but not to take it back. */
void ripas_change_complete(struct run *run) {
    struct rec *rec = run->rec;
    const bool rejected = (run->enter->flags & RMI_ENTER_RIPAS_REJECT) != 0 &&
                          rec->ripas.value == RIPAS_RAM && rec->ripas.next != rec->ripas.top;

    rec->regs.x[1] = rec->ripas.next;
    rec->regs.x[2] = rejected ? RSI_REJECT : RSI_ACCEPT;
}
