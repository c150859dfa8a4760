/* See sysregs.h. Each access is made by a few instructions that are written at run time. */
#include "tests/system/state/sysregs.h"

#include "lib/bare/probe.h"
#include "lib/check/check.h"
#include "platform/cpu.h"

#define MRS_X0 0xD5200000U
#define MSR_X0 0xD5000000U
#define LOAD_X0_FROM_12_BYTES_ON 0x58000060U
#define RET 0xD65F03C0U

#define ALL UINT64_MAX
#define EVEN_BITS UINT64_C(0x55555555)
#define PMU_FILTERS MASK(31, 26) /* the event stays SW_INCR, so nothing counts */
#define FAR_FUTURE BIT(62)       /* in every value, so that no timer fires */

#define ONE(op0, op1, crn, crm, op2)                                                               \
    ENCODING(op0, op1, crn, crm, op2), ENCODING(op0, op1, crn, crm, op2)

static const struct {
    uint16_t first;
    uint16_t last;
} restless[] = {
    {ENCODING(3, 3, 2, 4, 0), ENCODING(3, 3, 2, 4, 1)},     /* random numbers */
    {ONE(3, 3, 4, 2, 0)},                                   /* NZCV */
    {ONE(3, 0, 12, 1, 0)},                                  /* ISR_EL1 */
    {ENCODING(3, 0, 12, 8, 0), ENCODING(3, 0, 12, 8, 2)},   /* pending in group 0 */
    {ENCODING(3, 0, 12, 12, 0), ENCODING(3, 0, 12, 12, 2)}, /* pending in group 1 */
    {ENCODING(3, 3, 14, 0, 1), ENCODING(3, 3, 14, 0, 6)},   /* the counters */
    {ONE(3, 3, 14, 2, 0)},                                  /* each timer's TVAL */
    {ONE(3, 3, 14, 3, 0)},
    {ONE(3, 4, 14, 2, 0)},
    {ONE(3, 4, 14, 3, 0)},
};

/* The bits that a host and a realm may scramble. In any other register, all of them. */
static const struct {
    uint16_t first;
    uint16_t last;
    uint64_t host;
    uint64_t realm;
} limits[] = {
    {ONE(3, 0, 1, 0, 0), ALL, BIT(26) | BIT(15) | BIT(14)},        /* SCTLR_EL1 */
    {ONE(3, 0, 1, 0, 2), ALL, BIT(28)},                            /* CPACR_EL1 */
    {ONE(3, 0, 1, 2, 0), ALL, 0},                                  /* ZCR_EL1 */
    {ONE(3, 0, 2, 0, 0), ALL, MASK(55, 48)},                       /* TTBR0_EL1 */
    {ONE(3, 0, 2, 0, 2), ALL, MASK(21, 16)},                       /* TCR_EL1 */
    {ONE(3, 0, 4, 2, 0), 0, 0},                                    /* SPSel */
    {ONE(3, 0, 4, 6, 0), 0, ALL},                                  /* ICC_PMR_EL1 */
    {ONE(3, 0, 9, 14, 1), EVEN_BITS, EVEN_BITS},                   /* PMINTENSET_EL1 */
    {ONE(3, 0, 10, 2, 0), ALL, MASK(63, 8)},                       /* MAIR_EL1 */
    {ONE(3, 0, 12, 0, 0), ALL, 0},                                 /* VBAR_EL1 */
    {ENCODING(3, 0, 12, 8, 0), ENCODING(3, 0, 12, 12, 7), 0, ALL}, /* the GIC's CPU interface */
    {ENCODING(3, 3, 4, 2, 1), ENCODING(3, 3, 4, 2, 2), 0, 0},      /* DAIF and SVCR */
    {ONE(3, 3, 9, 12, 0), ~MASK(2, 1), ~MASK(2, 1)},               /* PMCR_EL0 */
    {ONE(3, 3, 9, 12, 1), MASK(30, 0), MASK(30, 0)},               /* PMCNTENSET_EL0 */
    {ONE(3, 3, 9, 12, 5), 1, 1},                                   /* PMSELR_EL0 */
    {ONE(3, 3, 9, 13, 1), PMU_FILTERS, PMU_FILTERS},               /* PMXEVTYPER_EL0 */
    {ONE(3, 3, 9, 14, 3), EVEN_BITS << 1, EVEN_BITS << 1},         /* PMOVSSET_EL0 */
    {ENCODING(3, 3, 14, 12, 0), ENCODING(3, 3, 14, 15, 7), PMU_FILTERS, PMU_FILTERS},
    {ONE(3, 4, 1, 0, 0), BIT(44) | BIT(31), 0}, /* SCTLR_EL2 */
    {ONE(3, 4, 1, 1, 0), ~BIT(34), 0},          /* HCR_EL2 */
    {ONE(3, 4, 1, 1, 1), ~MASK(4, 0), 0},       /* MDCR_EL2 */
    {ONE(3, 4, 1, 1, 2), BIT(31) | BIT(20), 0}, /* CPTR_EL2 */
    {ONE(3, 4, 1, 2, 0), 0, 0},                 /* ZCR_EL2 */
    {ONE(3, 4, 1, 2, 6), 0, 0},                 /* SMCR_EL2 */
    {ONE(3, 4, 2, 0, 0), BIT(0), 0},            /* TTBR0_EL2 */
    {ONE(3, 4, 2, 0, 2), BIT(20), 0},           /* TCR_EL2 */
    {ONE(3, 4, 10, 2, 0), MASK(63, 32), 0},     /* MAIR_EL2 */
    {ONE(3, 4, 12, 0, 0), 0, 0},                /* VBAR_EL2 */
    /* An entry may change the active priorities and list registers, but must leave them empty. */
    {ENCODING(3, 4, 12, 8, 0), ENCODING(3, 4, 12, 9, 7), 0, 0},
    {ENCODING(3, 4, 12, 12, 0), ENCODING(3, 4, 12, 13, 7), 0, 0},
    {ONE(3, 4, 12, 11, 0), ~BIT(0), 0},    /* ICH_HCR_EL2 */
    {ONE(3, 4, 14, 0, 3), MASK(15, 0), 0}, /* CNTVOFF_EL2 */
    {ONE(3, 4, 14, 0, 6), MASK(15, 0), 0}, /* CNTPOFF_EL2 */
    {ONE(3, 4, 14, 2, 1), 0, 0},           /* CNTHP_CTL_EL2, lib/host's */
};

/* One for each place in a list, and in pages of their own, so that QEMU translates each once. */
static struct accessor {
    uint32_t read[3];
    uint32_t write[3];
    uint64_t value;
} accessors[MAX_SYSREGS] __attribute__((aligned(4096)));

static bool in_realm(void) {
    return FIELD(sysreg_read(currentel), 3, 2) == 1;
}

static bool is_restless(uint16_t encoding) {
    for (size_t i = 0; i < ARRAY_SIZE(restless); i++) {
        if (encoding >= restless[i].first && encoding <= restless[i].last) {
            return true;
        }
    }
    return false;
}

static uint64_t free_bits(uint16_t encoding) {
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        if (encoding >= limits[i].first && encoding <= limits[i].last) {
            return in_realm() ? limits[i].realm : limits[i].host;
        }
    }
    return ALL;
}

static struct accessor *accessor_for(unsigned place, uint16_t encoding) {
    struct accessor *accessor = &accessors[place];
    const uint32_t operand = (uint32_t)encoding << 5;

    if (accessor->read[0] != (MRS_X0 | operand)) {
        *accessor = (struct accessor){.read = {MRS_X0 | operand, RET},
                                      .write = {LOAD_X0_FROM_12_BYTES_ON, MSR_X0 | operand, RET}};
    }
    return accessor;
}

/* A probe borrows this level's TPIDR, so that one is reached directly. */
static bool is_own_tpidr(uint16_t encoding) {
    return encoding == (in_realm() ? ENCODING(3, 0, 13, 0, 4) : ENCODING(3, 4, 13, 0, 2));
}

static struct probe try_read(unsigned place, uint16_t encoding) {
    if (is_own_tpidr(encoding)) {
        return (struct probe){0, in_realm() ? sysreg_read(tpidr_el1) : sysreg_read(tpidr_el2)};
    }
    return probe_execute((uint64_t)accessor_for(place, encoding)->read);
}

static bool try_write(unsigned place, uint16_t encoding, uint64_t value) {
    if (!is_own_tpidr(encoding)) {
        struct accessor *accessor = accessor_for(place, encoding);

        accessor->value = value;
        return probe_execute((uint64_t)accessor->write).esr == 0;
    }
    if (in_realm()) {
        sysreg_write(tpidr_el1, value);
    } else {
        sysreg_write(tpidr_el2, value);
    }
    return true;
}

static void add_if_readable(struct sysreg_list *list, uint16_t encoding) {
    const unsigned place = list->count;

    CHECK(place < MAX_SYSREGS);
    const struct probe read = try_read(place, encoding);
    if (read.esr == 0) {
        list->entries[place].encoding = encoding;
        list->entries[place].writable =
            free_bits(encoding) != 0 && try_write(place, encoding, read.value);
        list->count++;
    }
}

void sysregs_find(struct sysreg_list *list) {
    list->count = 0;
    for (unsigned encoding = ENCODING(2, 0, 0, 0, 0); encoding <= UINT16_MAX; encoding++) {
        const bool is_above_el2 = FIELD(encoding, 13, 11) > 4;

        if (!is_above_el2 && !is_restless((uint16_t)encoding)) {
            add_if_readable(list, (uint16_t)encoding);
        }
    }
}

void sysregs_narrow(struct sysreg_list *list) {
    const unsigned count = list->count;

    list->count = 0;
    for (unsigned i = 0; i < count; i++) {
        add_if_readable(list, list->entries[i].encoding);
    }
}

static uint64_t read_place(const struct sysreg_list *list, unsigned place) {
    const struct probe read = try_read(place, list->entries[place].encoding);

    CHECK(read.esr == 0);
    return read.value;
}

void sysregs_read(const struct sysreg_list *list, uint64_t *values) {
    for (unsigned i = 0; i < list->count; i++) {
        values[i] = read_place(list, i);
    }
}

void sysregs_scramble(const struct sysreg_list *list, uint64_t seed) {
    for (unsigned i = 0; i < list->count; i++) {
        const uint16_t encoding = list->entries[i].encoding;
        const uint64_t bits = free_bits(encoding);
        const uint64_t value = pattern(seed, encoding) | FAR_FUTURE;

        if (list->entries[i].writable) {
            CHECK(try_write(i, encoding, (read_place(list, i) & ~bits) | (value & bits)));
        }
    }
    sysreg_write(oslar_el1, seed & 1); /* write-only; OSLSR_EL1 shows it */
    isb();
}
