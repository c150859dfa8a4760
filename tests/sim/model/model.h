/*
 * An executable model of RMM 1.0 and of docs/abi.md. It has the specification's state and none of
 * the firmware's code: no descriptors, no locks, no GPT. A command is its failure conditions, and
 * then its effect. Where the conditions have no order, the model allows the result of any that
 * holds.
 */
#pragma once

#include <aster/rmi.h>
#include <aster/rsi.h>

#include "platform/sim/sim.h"

enum kind {
    UNDELEGATED,
    DELEGATED,
    RD,
    REC,
    REC_AUX,
    RTT,
    DATA,
    NOT_DELEGABLE,
};

struct entry {
    enum {
        UNASSIGNED,
        ASSIGNED,
        UNASSIGNED_NS,
        ASSIGNED_NS,
        TABLE
    } state;
    uint8_t ripas;
    uint8_t attributes;
    pa_t address;
};

struct model_realm {
    pa_t rd;
    enum {
        NEW,
        ACTIVE,
        SYSTEM_OFF
    } state;
    struct rmi_realm_params *params;
    unsigned rec_count;
    unsigned rec_index;
    uint8_t measurements[RSI_MEASUREMENTS][RSI_MEASUREMENT_SIZE];

    bool sandbox;
    bool tampered;
    bool sealed;
    ipa_t window_base;
    ipa_t window_top;
    struct aster_identity identity;
    bool interrupts[ASTER_MAX_INTID + 1];
    unsigned mmio_count;
    struct model_range {
        ipa_t base;
        ipa_t top;
        uint64_t id;
    } mmio[ASTER_MAX_MMIO];
};

struct model_rec {
    pa_t pa;
    struct model_realm *realm;
    uint64_t mpidr;
    bool runnable;
    bool running;
    struct realm_regs regs;
    uint64_t sysregs[BANK_ALIASES];
    uint64_t vectors; /* the seed of the pattern that they hold; 0 for zeros */

    /* What the latest exit left. */
    uint32_t psci_pending; /* the function */
    uint64_t psci_arguments[3];
    bool host_call_pending;
    ipa_t host_call;
    bool unprotected_abort;
    bool emulatable;
    struct sim_access aborted;
    bool ripas_pending;
    ipa_t ripas_addr;
    ipa_t ripas_top;
    uint8_t ripas_value;
    bool ripas_destroyed;
    unsigned timers_reported;

    struct {
        bool under_way;
        unsigned empty_steps;
        size_t bound;
        size_t size;
        uint8_t challenge[RSI_CHALLENGE_SIZE];
        uint8_t measurements[RSI_MEASUREMENTS][RSI_MEASUREMENT_SIZE];
        uint8_t bytes[GRANULE_SIZE];
    } token;

    /* While it runs. */
    pa_t run;
    uint64_t flags;
    bool exiting;
    bool must_retry; /* the instruction has trapped only for the RMM to load some registers */
    struct rmi_rec_exit *exit;
};

struct granule {
    unsigned mappings; /* unprotected ones */
    bool window;
    bool exclusive;
    struct model_realm *realm; /* of an RD, an RTT or DATA, or a REC's */
    struct model_rec *rec;     /* of a REC, or an auxiliary granule's */
    struct entry *entries;     /* of an RTT */
    ipa_t ipa;                 /* of an RTT or DATA */
    int level;                 /* of an RTT */
};

extern struct model {
    size_t count; /* of granules */
    uint64_t aux_count;
    uint8_t kinds[SIM_GRANULES];
    struct granule granules[SIM_GRANULES];
    _Alignas(8) uint8_t memory[SIM_GRANULES][GRANULE_SIZE]; /* of the host's granules and of DATA */
} model;

/* What a call may return: any one of its failures or, if there is none, its success. */
struct verdict {
    unsigned failure_count;
    struct {
        const char *name;
        uint64_t x[4];
    } failures[16];
    uint64_t success[9];
    unsigned outputs; /* the registers from this one on are kept */
};

/* Takes the machine as the simulator has just booted it. */
void model_reset(uint64_t aux_count);

/* A call from the host. An RMI_REC_ENTER that succeeds leaves the REC running. */
struct verdict model_call(const uint64_t *x);

struct instruction {
    enum {
        DO_SMC,
        DO_ACCESS,
        DO_SET_REGISTER, /* `number` gets `value` */
        DO_SET_VECTORS,  /* to the pattern of `value` */
        DO_SYSREG,       /* one that always traps; this and the next three have `esr` */
        DO_WAIT,
        DO_UNDEFINED,
        DO_INTERRUPT,
    } kind;
    struct sim_access access;
    ipa_t ipa;
    enum {
        FAULT_IF_DUE,
        FAULT_SPURIOUS, /* as if another CPU was changing the entry just then */
        FAULT_EXTERNAL,
        FAULT_ALIGNMENT, /* these two arise on memory that the host mapped uncached */
        FAULT_ATOMIC,
    } fault;
    bool stage1_changed;
    unsigned number;
    uint64_t value;
    bool sve;
    uint64_t esr;
    enum realm_exception exception;
};

/*
 * One instruction of a running REC. `trapped` says whether the RMM saw it, and `seen` holds the
 * realm's registers afterwards, or is NULL after an exit. The model takes from these only what the
 * specification leaves open.
 */
void model_execute(struct model_rec *rec, const struct instruction *instruction, bool trapped,
                   const struct realm_regs *seen);

/* Ends the entry, and returns its X0. */
uint64_t model_exit(struct model_rec *rec, uint64_t misr);

/* Bit 0 for the virtual timer, and bit 1 for the physical one. */
unsigned model_timer_outputs(const struct model_rec *rec);

/* Looking at the state. */

static inline size_t index_of(pa_t pa) {
    return (pa - RAM_BASE) / GRANULE_SIZE;
}

static inline pa_t address_of(size_t index) {
    return RAM_BASE + index * GRANULE_SIZE;
}

static inline enum kind kind_of(pa_t pa) {
    return index_of(pa) < model.count ? model.kinds[index_of(pa)] : NOT_DELEGABLE;
}

static inline struct granule *granule_at(pa_t pa) {
    return &model.granules[index_of(pa)];
}

static inline uint8_t *memory_at(pa_t pa) {
    return &model.memory[index_of(pa)][pa % GRANULE_SIZE];
}

static inline bool host_may_access(pa_t pa) {
    return kind_of(pa) == UNDELEGATED && !granule_at(pa)->exclusive;
}

static inline uint64_t size_at(int64_t level) {
    return GRANULE_SIZE << 9 * (3 - level);
}

/* The first unprotected IPA. */
static inline ipa_t half_of(const struct model_realm *realm) {
    return BIT(realm->params->s2sz - 1);
}

struct place {
    struct entry *entry;
    unsigned index; /* in its table */
    int level;
    ipa_t base;
};

struct place model_walk(const struct model_realm *realm, ipa_t ipa, int64_t level);

/* The PA that a realm reaches at this protected IPA, or 0. */
pa_t model_private_pa(const struct model_realm *realm, ipa_t ipa);

/* tally.c: how often each command succeeded, and failed for each condition alone. */
bool tally_is_complete(void);

/* Prints the outcomes that came up at most this often, and returns how many those are. */
unsigned tally_print(uint64_t most);
