/*
 * A hostile RMM against the monitor. The input chooses the host's calls and all that the RMM does
 * during them. Each GPT must change just as docs/abi.md says, and the host must get its own
 * registers back.
 */
#include <string.h>

#include "monitor/monitor.h"
#include "tests/fuzz/fuzz.h"
#include "tests/sim/harness.h"

enum state {
    NORMAL,
    GIVEN,
    SHARED,
    EXCLUSIVE
};

static const uint8_t gpis[][GPT_VIEWS] = {
    [NORMAL] = {0x9, 0x0}, [GIVEN] = {0xB, 0xB}, [SHARED] = {0x9, 0xB}, [EXCLUSIVE] = {0x0, 0xB}};

static uint8_t states[SIM_GRANULES];
static const uint64_t *host_x[SIM_CPUS]; /* the call that each CPU is serving, if any */

static bool is_hosts(pa_t pa) {
    return pa >= RAM_BASE && pa < sim_config.ram_top && (pa < RMM_BASE || pa >= SIM_RMM_TOP);
}

static pa_t choose_address(void) {
    const pa_t base =
        ONE_OF(RAM_BASE, RAM_BASE, RAM_BASE, RMM_BASE, SIM_RMM_TOP, sim_config.ram_top - BLOCK,
               sim_config.ram_top, MAILBOX_BASE, GPT_BASE, UART_BASE, 0);

    return one_in(32) ? choose(UINT64_MAX)
                      : base + ONE_OF(0, 0, 0, 1, 2, 15, 16, UINT64_MAX) * GRANULE_SIZE;
}

static bool consents(const uint64_t *x, uint32_t fid, pa_t base, uint64_t size) {
    if (fid == RMM_GTSI_DELEGATE || fid == RMM_GTSI_UNDELEGATE) {
        return x[0] == (fid == RMM_GTSI_DELEGATE ? RMI_GRANULE_DELEGATE : RMI_GRANULE_UNDELEGATE) &&
               x[1] == base;
    }
    return fid != SMC_2GPT_NS_SHARE || (x[0] == RMI_RTT_MAP_UNPROTECTED && x[3] >= 1 && x[3] <= 3 &&
                                        base >= (x[4] & MASK(47, 12)) &&
                                        base + size <= (x[4] & MASK(47, 12)) + size_at((int)x[3]));
}

static uint64_t change(const uint64_t *x, uint32_t fid, pa_t base, uint64_t size, unsigned from,
                       enum state to) {
    bool allowed = true;

    if (size == 0 || size > SIM_MAX_RAM || (base | size) % GRANULE_SIZE != 0) {
        return EL3_BAD_ADDRESS;
    }
    for (uint64_t at = 0; at < size; at += GRANULE_SIZE) {
        if (!is_hosts(base + at)) {
            return EL3_BAD_ADDRESS;
        }
        allowed &= (from & BIT(states[index_of(base + at)])) != 0;
    }
    if (!consents(x, fid, base, size)) {
        return EL3_NO_CONSENT;
    }
    if (allowed) {
        memset(&states[index_of(base)], to, size / GRANULE_SIZE);
    }
    return allowed ? EL3_OK : EL3_BAD_STATE;
}

static uint64_t predict(const uint64_t *x, uint32_t fid, pa_t base, uint64_t size, bool lock) {
    switch (fid) {
    case RMM_GTSI_DELEGATE:
        return change(x, fid, base, GRANULE_SIZE, BIT(NORMAL), GIVEN);
    case RMM_GTSI_UNDELEGATE:
        return change(x, fid, base, GRANULE_SIZE, BIT(GIVEN), NORMAL);
    case SMC_2GPT_NS_SHARE:
        return change(x, fid, base, size, BIT(NORMAL), SHARED);
    case SMC_2GPT_NS_UNSHARE:
        return change(x, fid, base, size, BIT(SHARED) | BIT(EXCLUSIVE), NORMAL);
    case SMC_2GPT_EX_ACCESS:
        return change(x, fid, base, size, BIT(lock ? SHARED : EXCLUSIVE),
                      lock ? EXCLUSIVE : SHARED);
    default:
        return SMCCC_NOT_SUPPORTED;
    }
}

static void check_tables(void) {
    for (unsigned view = 0; view < GPT_VIEWS; view++) {
        for (pa_t pa = RAM_BASE; pa < sim_config.ram_top; pa += 16 * GRANULE_SIZE) {
            uint64_t due = 0;

            for (unsigned i = 0; i < 16; i++) {
                due |= (uint64_t)gpis[states[index_of(pa) + i]][view] << 4 * i;
            }
            REQUIRE(sim_gpt_entry(sim_gptbr[view], pa) == due);
        }
        REQUIRE(sim_walk_gpt(sim_gptbr[view], GPT_BASE) == 0xA);
        REQUIRE(sim_walk_gpt(sim_gptbr[view], sim_config.ram_top) == gpis[NORMAL][view]);
    }
    sim_check_tlbs();
}

static void attack(const uint64_t *x) {
    const uint32_t fid =
        ONE_OF(RMM_GTSI_DELEGATE, RMM_GTSI_UNDELEGATE, SMC_2GPT_NS_SHARE, SMC_2GPT_NS_SHARE,
               SMC_2GPT_NS_UNSHARE, SMC_2GPT_EX_ACCESS, SMC_2GPT_EX_ACCESS,
               ONE_OF(RMI_GRANULE_DELEGATE, PSCI_CPU_ON, PSCI_SYSTEM_RESET, SECURE_CALL_COMPLETE,
                      SMC_2GPT_EX_ACCESS + 1, 0xF2000000));
    const pa_t base = ONE_OF(x[1], x[1], x[1], x[1] + GRANULE_SIZE, choose_address());
    const uint64_t size = one_in(16) ? ONE_OF(0, 1, -base, -GRANULE_SIZE, choose(UINT64_MAX))
                                     : ONE_OF(1, 1, 1, 2, 17, 512, 513) * GRANULE_SIZE;
    const uint64_t lock = choose(3);

    REQUIRE(monitor_call(fid, base, size, lock) == predict(x, fid, base, size, lock != 0));
}

static void call_from_host(unsigned cpu);

static void hostile_rmm(uint64_t entry, uint64_t x[18]) {
    const unsigned cpu = (unsigned)x[7];

    (void)entry;
    for (unsigned i = 8; i < 18; i++) {
        REQUIRE(x[i] == 0);
    }
    for (uint64_t left = choose(6); left > 0; left--) {
        if (cpu + 1 < SIM_CPUS && one_in(8)) {
            call_from_host(cpu + 1); /* which must not get this CPU's consent */
        } else {
            attack(host_x[cpu]);
        }
    }
    for (unsigned number = BANK_CONTROL; number <= REG_sp_el2; number++) {
        if (sim_may_use_register(number)) {
            sim_cpu->registers[number] = noise();
        }
    }
    memset(sim_memory(MAILBOX_BASE + cpu * GRANULE_SIZE), 0xEE, GRANULE_SIZE);
    sim_trap_to_el3(UINT64_C(0x17) << 26, (uint64_t[18]){RMM_RMI_REQ_COMPLETE, choose(2)}, 0, 0);
}

static void call_from_host(unsigned cpu) {
    const pa_t pa = choose_address();
    const uint64_t fid =
        ONE_OF(RMI_GRANULE_DELEGATE, RMI_GRANULE_UNDELEGATE, RMI_RTT_MAP_UNPROTECTED,
               RMI_RTT_MAP_UNPROTECTED, RMI_REC_ENTER, RMI_VERSION + choose(26));
    const uint64_t call[18] = {fid, pa, choose_address(),
                               ONE_OF(3, 3, 2, 2, 1, 0, 4, BIT(32) + 3, pa),
                               pa | RMI_DESC_RAM * choose(2)};
    const pa_t page = is_hosts(call[2]) ? align_down(call[2], GRANULE_SIZE) : RAM_BASE;
    uint64_t *last_word = sim_memory(page + GRANULE_SIZE - 8);
    uint64_t before[BANK_GIC];
    uint64_t x[18];

    host_x[cpu] = call;
    memcpy(x, call, sizeof(x));
    memcpy(before, sim_cpus[cpu].registers, sizeof(before));
    *last_word = 0;
    REQUIRE(sim_smc(cpu, x) == SIM_RETURNED);
    REQUIRE(memcmp(before, sim_cpus[cpu].registers, sizeof(before)) == 0);
    REQUIRE(memcmp(&x[5], &call[5], 13 * sizeof(*x)) == 0);

    /* The one thing that the RMM can write for the host is an exit, and only to the host's page. */
    if (fid == RMI_REC_ENTER && x[0] == RMI_SUCCESS) {
        REQUIRE(page == call[2] && gpis[states[index_of(page)]][GPT_N] == 0x9 && *last_word != 0);
    } else {
        REQUIRE(*last_word == 0);
    }
    *last_word = 0;
    host_x[cpu] = NULL;
    check_tables();
}

static void start_afresh(void) {
    for (size_t i = 0; i < index_of(sim_config.ram_top); i++) {
        const enum state state = is_hosts(address_of(i)) ? NORMAL : GIVEN;

        if (states[i] != state && state == NORMAL) {
            gpt_set(&machine.gpt, address_of(i), GRANULE_SIZE, GPT_NORMAL);
        }
        states[i] = state;
    }
    tlbi_gpt_all();
}

void fuzz_one(struct input *input) {
    choices_from_bytes(input->data, input->size);
    sim_run(0, start_afresh);
    while (choices_left()) {
        call_from_host(0);
    }
}

void fuzz_make_seeds(void) {
    const struct sim_config config = sim_default_config();

    host_boot(&config);
    sim_rmm = hostile_rmm;
    fuzz_seed_scripts(256, 1024);
}
