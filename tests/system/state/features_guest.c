/* A realm that uses the CPU's optional features, with exits to the host in the middle. */
#include "lib/arch/sysreg.h"
#include "lib/guest/guest.h"
#include "tests/system/state/features.h"

#define CPACR_SME MASK(25, 24)
#define SCTLR_KEY_IA BIT(31)
#define MDSCR_BREAK_AT_EL1 (BIT(15) | BIT(13))
#define BREAK_AT_EL1 0x1E3
#define WATCH_STORES_AT_EL1 0x1FF3
#define EC_AUTHENTICATION 0x1C
#define EC_BREAKPOINT 0x31
#define EC_WATCHPOINT 0x35

#define REQUIRE(condition) require(condition, __LINE__)

uint64_t sum_of_lanes(uint64_t unused_a, uint64_t unused_b);
uint64_t start_streaming(uint64_t unused_a, uint64_t unused_b);
uint64_t sign_pointer(uint64_t pointer, uint64_t modifier);
uint64_t authenticate_pointer(uint64_t pointer, uint64_t modifier);
void pause(void);

static void require(bool condition, int line) {
    if (!condition) {
        guest_exit(line);
    }
}

void pause(void) {
    guest_host_call(CALL_PAUSE, 0, 0, 0);
}

static void try_sve(uint64_t bytes) {
    const uint64_t lanes = bytes / 8;

    REQUIRE(CPU_HAS_SVE() == (bytes != 0));
    if (bytes == 0) {
        REQUIRE(probe_call(sum_of_lanes, 0, 0).esr == ESR_UNDEFINED);
        return;
    }
    sysreg_write(zcr_el1, 0xF);
    isb();
    REQUIRE(sum_of_lanes(0, 0) == lanes * (lanes + 1) / 2);

    sysreg_write(zcr_el1, 0);
    isb();
    REQUIRE(sum_of_lanes(0, 0) == 1 + 2);
}

static void try_sme(void) {
    REQUIRE(!CPU_HAS_SME());
    sysreg_write(cpacr_el1, sysreg_read(cpacr_el1) | CPACR_SME);
    isb();
    REQUIRE(probe_call(start_streaming, 0, 0).esr == ESR_UNDEFINED);
    (void)sysreg_read(fpsr); /* and again, now that it has the vector registers */
    REQUIRE(probe_call(start_streaming, 0, 0).esr == ESR_UNDEFINED);
}

static void try_pauth(bool present) {
    const uint64_t pointer = GUEST_BASE;

    REQUIRE(CPU_HAS_PAUTH() == present);
    if (!present) {
        REQUIRE(probe_call(sign_pointer, pointer, 1).esr == ESR_UNDEFINED);
        return;
    }
    sysreg_write(apiakeylo_el1, 0x1234);
    sysreg_write(apiakeyhi_el1, 0x5678);
    sysreg_write(sctlr_el1, sysreg_read(sctlr_el1) | SCTLR_KEY_IA);
    isb();
    const uint64_t signed_pointer = sign_pointer(pointer, 1);
    REQUIRE(signed_pointer != pointer);
    pause();
    REQUIRE(authenticate_pointer(signed_pointer, 1) == pointer);
    REQUIRE(ESR_EC(probe_call(authenticate_pointer, signed_pointer, 2).esr) == EC_AUTHENTICATION);

    sysreg_write(apiakeyhi_el1, 0x5679);
    isb();
    REQUIRE(ESR_EC(probe_call(authenticate_pointer, signed_pointer, 1).esr) == EC_AUTHENTICATION);
}

static uint64_t add(uint64_t a, uint64_t b) {
    return a + b;
}

static void try_debug(uint64_t count) {
    static uint64_t watched;
    const uint64_t features = sysreg_read(id_aa64dfr0_el1);

    REQUIRE(FIELD(features, 15, 12) == count - 1 && FIELD(features, 23, 20) == count - 1);
    sysreg_write(oslar_el1, 0);
    sysreg_write(mdscr_el1, MDSCR_BREAK_AT_EL1);
    INSTRUCTION("msr daifclr, #8; isb");
    REQUIRE(probe_call(add, 1, 2).esr == 0 && probe_write((uint64_t)&watched, 1).esr == 0);

    sysreg_write(dbgbvr1_el1, add);
    sysreg_write(dbgbcr1_el1, BREAK_AT_EL1);
    sysreg_write(dbgwvr1_el1, &watched);
    sysreg_write(dbgwcr1_el1, WATCH_STORES_AT_EL1);
    pause();
    REQUIRE(ESR_EC(probe_call(add, 1, 2).esr) == EC_BREAKPOINT);
    REQUIRE(ESR_EC(probe_write((uint64_t)&watched, 2).esr) == EC_WATCHPOINT);
    REQUIRE(probe_read((uint64_t)&watched).value == 1);
}

/* Counter 0, whose event is still the software increment. */
static void start_counter(uint64_t value) {
    sysreg_write(pmcr_el0, PMU_ENABLE_AND_RESET);
    sysreg_write(pmevcntr0_el0, value);
    sysreg_write(pmcntenset_el0, 1);
    isb();
}

static void count_one(void) {
    sysreg_write(pmswinc_el0, 1);
    isb();
}

static void try_pmu(uint64_t counters) {
    REQUIRE((FIELD(sysreg_read(id_aa64dfr0_el1), 11, 8) != 0) == (counters != 0));
    if (counters != 0) {
        REQUIRE(FIELD(sysreg_read(pmcr_el0), 15, 11) == counters);
        start_counter(40);
        count_one();
        pause();
        count_one();
        REQUIRE(sysreg_read(pmevcntr0_el0) == 42);
    }
}

static void try_overflow(void) {
    start_counter(UINT32_MAX);
    sysreg_write(pmintenset_el1, 1);
    pause();
    count_one();
    REQUIRE(sysreg_read(pmovsclr_el0) == 1);
    sysreg_write(pmovsclr_el0, 1);
}

/* The host spins during the pause, and the realm after it. */
static void try_cycles(bool has_pmu) {
    if (has_pmu) {
        sysreg_write(pmcntenset_el0, PMU_CYCLE_COUNTER);
        sysreg_write(pmccfiltr_el0, PMU_COUNT_AT_EL2);
        sysreg_write(pmcr_el0, PMU_ENABLE_AND_RESET);
    }
    pause();
    REQUIRE(!has_pmu || sysreg_read(pmccntr_el0) < SPIN_TICKS / 2);
    spin();
    REQUIRE(!has_pmu || sysreg_read(pmccntr_el0) > SPIN_TICKS / 2);
}

int guest_main(const uint64_t *arguments) {
    switch ((enum trial)arguments[0]) {
    case TRIAL_SVE:
        try_sve(arguments[1]);
        break;
    case TRIAL_NO_SME:
        try_sme();
        break;
    case TRIAL_PAUTH:
        try_pauth(arguments[1] != 0);
        break;
    case TRIAL_DEBUG:
        try_debug(arguments[1]);
        break;
    case TRIAL_PMU:
        try_pmu(arguments[1]);
        break;
    case TRIAL_OVERFLOW:
        try_overflow();
        break;
    case TRIAL_CYCLES:
        try_cycles(arguments[1] != 0);
        break;
    }
    return 0;
}
