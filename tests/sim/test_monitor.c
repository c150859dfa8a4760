/* The monitor's own calls, the secure payload, and what each world can reach. */
#include <firmware/debug.h>

#include "lib/arch/sysreg.h"
#include "monitor/world.h"
#include "tests/sim/support.h"

#define PAGE (RAM_BASE + MIB)
#define TRUSTED_CALL 0xF2000001
#define PAYLOAD_ENTRY (BL32_BASE + 0x40)
#define ESR_SMC ESR_OF(EC_SMC)

static void smccc_and_psci_say_what_they_offer(void **state) {
    (void)state;
    assert_int_equal(SMC(SMCCC_VERSION), 0x10004);
    assert_int_equal(SMC(SMCCC_ARCH_FEATURES, SMCCC_VERSION), 0);
    assert_int_equal(SMC(SMCCC_ARCH_FEATURES, SMCCC_ARCH_FEATURES), 0);
    assert_int_equal(SMC(SMCCC_ARCH_FEATURES, 0x80008000), SMCCC_NOT_SUPPORTED);
    assert_int_equal(SMC(PSCI_VERSION), 0x10001);
    assert_int_equal(SMC(PSCI_FEATURES, PSCI_CPU_ON), 0);
    assert_int_equal(SMC(PSCI_FEATURES, 0x84000005), SMCCC_NOT_SUPPORTED);
    assert_int_equal(SMC(PSCI_CPU_SUSPEND), PSCI_SUCCESS);
    assert_int_equal(sim_smc(0, (uint64_t[18]){PSCI_SYSTEM_OFF}), SIM_POWERED_OFF);
    assert_int_equal(sim_smc(0, (uint64_t[18]){PSCI_SYSTEM_RESET}), SIM_RESET);
}

static void the_host_cannot_make_the_other_worlds_calls(void **state) {
    static const uint32_t fids[] = {
        RMM_RMI_REQ_COMPLETE, RMM_BOOT_COMPLETE,   RMM_GTSI_DELEGATE,  RMM_GTSI_UNDELEGATE,
        SMC_2GPT_NS_SHARE,    SMC_2GPT_NS_UNSHARE, SMC_2GPT_EX_ACCESS, SECURE_CALL_COMPLETE,
        RSI_VERSION,          0x32000000};

    (void)state;
    for (unsigned i = 0; i < ARRAY_SIZE(fids); i++) {
        assert_int_equal(SMC(fids[i], PAGE, GRANULE_SIZE), SMCCC_NOT_SUPPORTED);
    }
    watch_step(&(struct audit_call){0});
}

static void a_cpu_goes_off_and_comes_on(void **state) {
    (void)state;
    assert_int_equal(SMC(PSCI_CPU_ON, 1, PAGE), PSCI_ALREADY_ON);
    assert_int_equal(sim_smc(1, (uint64_t[18]){PSCI_CPU_OFF}), SIM_PARKED);
    assert_int_equal(SMC(PSCI_AFFINITY_INFO, 1), PSCI_AFFINITY_OFF);
    board_wake(1); /* as the secure payload could */
    assert_int_equal(sim_run(1, psci_wait_for_on), SIM_PARKED);

    assert_int_equal(SMC(PSCI_CPU_ON, SIM_CPUS, PAGE), PSCI_INVALID_PARAMETERS);
    assert_int_equal(SMC(PSCI_CPU_ON, 1, RMM_BASE), PSCI_INVALID_ADDRESS);
    assert_int_equal(SMC(PSCI_CPU_ON, 1, MONITOR_BASE), PSCI_INVALID_ADDRESS);
    assert_int_equal(SMC(PSCI_CPU_ON & ~SMCCC_64, BIT(32) | 1, PAGE, BIT(32) | 7), PSCI_SUCCESS);
    assert_int_equal(SMC(PSCI_CPU_ON, 1, PAGE + 4, 8), PSCI_ON_PENDING);
    assert_int_equal(SMC(PSCI_AFFINITY_INFO, 1), PSCI_AFFINITY_ON_PENDING);
    assert_int_equal(sim_run(1, psci_wait_for_on), SIM_HOST_STARTED);
    assert_int_equal(sim_cpus[1].entry, PAGE);
    assert_int_equal(sim_cpus[1].context, 7);
    assert_int_equal(SMC(PSCI_AFFINITY_INFO, 1), PSCI_AFFINITY_ON);
    assert_int_equal(SMC(PSCI_AFFINITY_INFO, 1, 1), PSCI_INVALID_PARAMETERS);
    assert_int_equal(SMC(PSCI_AFFINITY_INFO, SIM_CPUS), PSCI_INVALID_PARAMETERS);
}

/* Which of the three lower address spaces reach pa on the running CPU, or CPU 0: "N", "R", "S". */
static const char *reach(pa_t pa) {
    static char letters[4];
    const unsigned cpu = sim_cpu != NULL ? (unsigned)(sim_cpu - sim_cpus) : 0;
    char *next = letters;

    memset(letters, 0, sizeof(letters));
    for (const char *space = "NRS"; *space != '\0'; space++) {
        if (sim_may_access(cpu, pa,
                           *space == 'N'   ? PAS_NON_SECURE
                           : *space == 'R' ? PAS_REALM
                                           : PAS_SECURE)) {
            *next++ = *space;
        }
    }
    return letters;
}

static void assert_reach_under_gpt_rs(void) {
    assert_string_equal(reach(PAGE), "");
    assert_string_equal(reach(BIT(39)), "");
    assert_string_equal(reach(GICD_BASE), "");
    assert_string_equal(reach(FW_CFG_BASE), "");
    assert_string_equal(reach(GPT_BASE), "");
    assert_string_equal(reach(FLASH_BASE), "");
    assert_string_equal(reach(RMM_BASE), "R");
    assert_string_equal(reach(BL32_BASE), "S");
}

static void complete(uint32_t fid, uint64_t x1, uint64_t x2) {
    sim_trap_to_el3(ESR_SMC, (uint64_t[18]){fid, x1, x2, 3, 4, 5}, 0, 0);
}

/* Returns the VBAR_EL1 that it finds. The real RMM would refuse the tests' calls. */
static void curious_rmm(uint64_t entry, uint64_t x[18]) {
    (void)entry;
    assert_reach_under_gpt_rs();
    complete(RMM_RMI_REQ_COMPLETE, sim_cpu->registers[REG_vbar_el1], x[1]);
}

static void no_world_reaches_anothers_memory(void **state) {
    (void)state;
    assert_string_equal(reach(PAGE), "N");
    assert_string_equal(reach(BIT(39)), "N");
    assert_string_equal(reach(MAILBOX_BASE), "R");
    assert_string_equal(reach(SIM_RMM_TOP - 1), "R");
    assert_string_equal(reach(BL32_BASE), "S");
    assert_string_equal(reach(MONITOR_BASE), "");
    assert_string_equal(reach(GPT_BASE), "");
    assert_string_equal(reach(FLASH_BASE), "");
    assert_string_equal(reach(SECURE_GPIO_BASE), "");
    sim_rmm = curious_rmm;
    sim_cpus[0].registers[REG_vbar_el1] = 0;
    assert_int_equal(SMC(RMI_VERSION), 0);
}

static void a_running_kernels_el1_is_hidden_from_the_rmm(void **state) {
    (void)state;
    sim_rmm = curious_rmm;
    sim_cpus[0].registers[REG_sctlr_el1] = SCTLR_M;
    sim_cpus[0].registers[REG_vbar_el1] = PAGE;
    assert_int_equal(SMC(RMI_VERSION), 0);
    assert_int_equal(sim_cpus[0].registers[REG_vbar_el1], PAGE);
}

static void stray_from_host(void) {
    static const uint64_t states[][2] = {{0x3C9, 0x200}, {0x3C8, 0}, {0x3C5, 0x400}, {0x10, 0x400}};
    const uint64_t *registers = sim_cpu->registers;

    for (unsigned i = 0; i < ARRAY_SIZE(states); i++) {
        const uint64_t next =
            sim_trap_to_el3(ESR_OF(EC_SYSREG), (uint64_t[18]){0}, PAGE, states[i][0]);

        assert_int_equal(next, registers[REG_vbar_el2] + states[i][1]);
        assert_int_equal(registers[REG_esr_el2], 0x02000000);
        assert_int_equal(registers[REG_elr_el2], PAGE);
        assert_int_equal(registers[REG_spsr_el2], states[i][0]);
    }
}

static void what_el3_traps_is_undefined_at_el2(void **state) {
    (void)state;
    assert_int_equal(sim_run(0, stray_from_host), SIM_RETURNED);
}

static uint64_t boot_status;
static bool booted;

/* Counts its calls in a register of its own. An argument of 1 makes it touch what it may not. */
static void payload(uint64_t entry, uint64_t x[18]) {
    uint64_t *registers = sim_cpu->registers;

    assert_reach_under_gpt_rs();
    if (entry == BL32_BASE) {
        memset(registers, 0, (REG_vdisr_el2 - BANK_EL1) * sizeof(*registers));
        complete(SECURE_BOOT_COMPLETE, boot_status, PAYLOAD_ENTRY);
    }
    assert_int_equal(entry, PAYLOAD_ENTRY);
    assert_int_equal(registers[REG_vbar_el1] | registers[REG_disr_el1], 0);
    assert_int_not_equal(registers[REG_cptr_el3] & BIT(10), 0);
    assert_int_equal(registers[REG_mdcr_el3] & (BIT(9) | BIT(6)), BIT(9) | BIT(6));
    assert_int_equal(monitor_call(SMC_2GPT_NS_UNSHARE, PAGE, GRANULE_SIZE, 0), SMCCC_NOT_SUPPORTED);
    assert_int_equal(monitor_call(RMI_GRANULE_DELEGATE, PAGE, 0, 0), SMCCC_NOT_SUPPORTED);
    if (x[1] == 1) {
        sim_trap_to_el3(ESR_OF(EC_FP), (uint64_t[18]){1, 2, 3, 4, 5}, entry, 0);
    }
    complete(SECURE_CALL_COMPLETE, ++registers[REG_tpidr_el1], 0);
}

static void boot_payload(void) {
    booted = world_boot_secure();
}

static void the_secure_payload_has_registers_of_its_own(void **state) {
    const struct sim_cpu before = sim_cpus[0];
    uint64_t x[18] = {TRUSTED_CALL, 0, 0, 0, 44};

    (void)state;
    sim_secure_payload = payload;
    boot_status = 0;
    sim_run(0, boot_payload);
    assert_true(booted);
    assert_int_equal(smc_on(0, x), 1);
    assert_int_equal(x[4], 44);
    assert_int_equal(smc_on(1, (uint64_t[18]){TRUSTED_CALL}), 2);
    host_registers_check(0, &before, false);

    uint64_t stray[18] = {TRUSTED_CALL, 1};
    assert_int_equal(smc_on(0, stray), SMCCC_NOT_SUPPORTED);
    assert_int_equal(stray[1] | stray[2] | stray[3], 0);
    assert_printed("the secure payload is stopped");
    assert_int_equal(SMC(TRUSTED_CALL), SMCCC_NOT_SUPPORTED);
    host_registers_check(0, &before, false);
}

static void a_secure_payload_that_fails_to_boot_is_never_called(void **state) {
    (void)state;
    sim_secure_payload = payload;
    boot_status = 1;
    sim_run(0, boot_payload);
    assert_false(booted);
    assert_int_equal(SMC(TRUSTED_CALL), SMCCC_NOT_SUPPORTED);
}

static void fail_a_check(void) {
    CHECK(sim_cpu == NULL);
}

static void a_panic_says_where_and_powers_off(void **state) {
    (void)state;
    assert_int_equal(sim_run(1, fail_a_check), SIM_POWERED_OFF);
    assert_printed("panic in the monitor on CPU 1");
    assert_int_equal(sim_smc(2, (uint64_t[18]){RMI_DEBUG_PANIC}), SIM_POWERED_OFF);
    assert_printed("panic in the RMM on CPU 2");
}

/* The two tests below are the simulator's and the live auditor's own controls. */
static void close_without_invalidating(void) {
    gpt_set(&machine.gpt, PAGE, GRANULE_SIZE, GPT_DELEGATED);
}

static void invalidate(void) {
    tlbi_gpt_granule(PAGE);
}

static void a_tlb_keeps_grants_and_denials_until_it_is_invalidated(void **state) {
    (void)state;
    sim_run(1, close_without_invalidating);
    assert_string_equal(reach(PAGE), "N");
    sim_run(1, invalidate);
    assert_string_equal(reach(PAGE), "R");
}

static void the_debug_audit_finds_a_gpt_that_the_rmm_does_not_expect(void **state) {
    uint64_t x[18] = {RMI_DEBUG_AUDIT};

    (void)state;
    assert_int_equal(SMC(RMI_DEBUG_AUDIT), 0);
    sim_run(0, close_without_invalidating);
    assert_int_equal(smc_on(0, x), 1);
    assert_int_equal(x[1], PAGE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(smccc_and_psci_say_what_they_offer),
        TEST(the_host_cannot_make_the_other_worlds_calls),
        TEST(a_cpu_goes_off_and_comes_on),
        TEST(no_world_reaches_anothers_memory),
        TEST(a_running_kernels_el1_is_hidden_from_the_rmm),
        TEST(what_el3_traps_is_undefined_at_el2),
        TEST(the_secure_payload_has_registers_of_its_own),
        TEST(a_secure_payload_that_fails_to_boot_is_never_called),
        TEST(a_panic_says_where_and_powers_off),
        TEST(a_tlb_keeps_grants_and_denials_until_it_is_invalidated),
        TEST(the_debug_audit_finds_a_gpt_that_the_rmm_does_not_expect),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
