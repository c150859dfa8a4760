/*
 * What Linux KVM's CCA host asks of an RMM, replayed call by call from a host that runs with VHE,
 * as that kernel does. Needs two CPUs. With the argument "fold-cost" it only times two calls.
 */
#include <string.h>

#include <aster/service.h>

#include "lib/arch/mmu.h"
#include "tests/system/host/harness.h"

#define RTT(level) RMI_CODE(RMI_ERROR_RTT, level)
#define BLOCK (2 * MIB)
#define FREE_IPA UINT64_C(0x90000000) /* a block with no table */
#define KVM_ATTRIBUTES 0xD8
#define MAPPINGS_AT_KILL 3898
#define RACES 256

#define HCR_VHE (BIT(34) | BIT(27)) /* E2H and TGE */
#define LR_EOI BIT(41)
#define LR_PENDING_GROUP_1 (BIT(62) | BIT(60))
#define MISR_EOI 1

static const struct realm_config kvm = {.s2sz = 33, .start_level = 2, .num_bps = 5, .num_wps = 3};
static struct realm realm;
static struct rec *const vcpu = &realm.recs[0];

/* One entry, as KVM makes it: no flag but emul_mmio, and gicv3_hcr zero. */
static const struct rmi_rec_exit *enter(struct rec *rec, uint64_t flags) {
    irq_poll();
    rec->run->enter.flags = flags;
    EXPECT(rmi_rec_enter(rec->granule, rec->run), RMI_SUCCESS);
    rec->run->enter.flags = 0;
    return &rec->run->exit;
}

static const struct rmi_rec_exit *order(enum puppet_order what, uint64_t a, uint64_t b,
                                        uint64_t c) {
    puppet_order(vcpu, what, a, b, c);
    return enter(vcpu, 0);
}

static uint64_t result(const struct rmi_rec_exit *exit) {
    EXPECT(exit->exit_reason, RMI_EXIT_HOST_CALL);
    return exit->gprs[0];
}

static void add_table(ipa_t ipa) {
    EXPECT(rmi_rtt_create(realm.rd, granule_alloc(), align_down(ipa, BLOCK), 3), RMI_SUCCESS);
}

static void default_realm_parameters(void) {
    puppet_start(&realm, &kvm, 2, 1);
    EXPECT(realm.vmid, 0);
    EXPECT(realm.root_count, 8);
    const uint64_t debug_features = puppet_do(vcpu, PUPPET_DESCRIBE, 0, 0, 0);
    EXPECT(FIELD(debug_features, 15, 12), 5);
    EXPECT(FIELD(debug_features, 23, 20), 3);
    EXPECT(puppet_second_result(vcpu), RMI_HASH_SHA_256);
    realm_destroy(&realm);
}

static void sve_pmu_and_sha_512(void) {
    struct realm_config config = kvm;

    config.flags = RMI_REALM_SVE | RMI_REALM_PMU;
    config.sve_vl = 1;
    config.pmu_num_ctrs = 6;
    config.hash_algo = RMI_HASH_SHA_512;
    puppet_start(&realm, &config, 2, 1);
    puppet_do(vcpu, PUPPET_DESCRIBE, 0, 0, 0);
    EXPECT(puppet_second_result(vcpu), RMI_HASH_SHA_512);
    EXPECT(puppet_do(vcpu, PUPPET_EXTRAS, 0, 0, 0), 256 / 8);
    EXPECT(puppet_second_result(vcpu), 6);
    realm_destroy(&realm);
}

static void data_create_names_the_missing_table(void) {
    const pa_t source = pages_alloc(1);
    const pa_t data[] = {granule_alloc(), granule_alloc(), granule_alloc()};

    EXPECT(realm_create(&realm, &kvm), RMI_SUCCESS);
    EXPECT(rmi_data_create(realm.rd, data[0], FREE_IPA, source, RMI_MEASURE_CONTENT), RTT(2));
    add_table(FREE_IPA);
    EXPECT(rmi_data_create(realm.rd, data[0], FREE_IPA, source, RMI_MEASURE_CONTENT), RMI_SUCCESS);
    EXPECT(realm_activate(&realm), RMI_SUCCESS);

    EXPECT(rmi_data_create_unknown(realm.rd, data[1], FREE_IPA + BLOCK), RTT(2));
    add_table(FREE_IPA + BLOCK);
    EXPECT(rmi_data_create_unknown(realm.rd, data[1], FREE_IPA + BLOCK), RMI_SUCCESS);
    EXPECT(rmi_data_create_unknown(realm.rd, data[2], FREE_IPA + BLOCK), RTT(3));
    granule_free(data[2]);
    pages_free(source, 1);
    realm_destroy(&realm);
}

static void teardown_is_steered_by_level_and_top(void) {
    const ipa_t page = FREE_IPA + 9 * GRANULE_SIZE;
    const ipa_t next_block = FREE_IPA + 5 * BLOCK;
    pa_t freed = 0;
    ipa_t top = 0;

    EXPECT(realm_create(&realm, &kvm), RMI_SUCCESS);
    EXPECT(realm_add_page(&realm, RMI_DATA_CREATE_UNKNOWN, page), RMI_SUCCESS);
    add_table(next_block);

    EXPECT(rmi_data_destroy(realm.rd, FREE_IPA - 3 * BLOCK, &freed, &top), RTT(2));
    EXPECT(top, FREE_IPA);
    EXPECT(rmi_data_destroy(realm.rd, FREE_IPA, &freed, &top), RTT(3));
    EXPECT(top, page);
    EXPECT(rmi_rtt_destroy(realm.rd, FREE_IPA - BLOCK, 3, &freed, &top), RTT(2));
    EXPECT(top, FREE_IPA);
    EXPECT(rmi_rtt_destroy(realm.rd, FREE_IPA, 3, &freed, &top), RTT(3));
    EXPECT(top, FREE_IPA);
    EXPECT(rmi_data_destroy(realm.rd, page, &freed, &top), RMI_SUCCESS);
    EXPECT(top, FREE_IPA + BLOCK);
    granule_free(freed);
    EXPECT(rmi_rtt_destroy(realm.rd, FREE_IPA, 3, &freed, &top), RMI_SUCCESS);
    EXPECT(top, next_block);
    granule_free(freed);
    realm_destroy(&realm);
}

static void unmapping_is_steered_by_level_and_top(void) {
    const ipa_t base = ASTER_WINDOW_BASE + BLOCK;
    const pa_t memory = pages_alloc(1);
    ipa_t top = 0;

    EXPECT(realm_create(&realm, &kvm), RMI_SUCCESS);
    EXPECT(realm_activate(&realm), RMI_SUCCESS);
    EXPECT(realm_share(&realm, base + 3 * GRANULE_SIZE, memory, GRANULE_SIZE), RMI_SUCCESS);
    EXPECT(rmi_rtt_unmap_unprotected(realm.rd, ASTER_WINDOW_BASE, 3, &top), RTT(2));
    EXPECT(top, base);
    EXPECT(rmi_rtt_unmap_unprotected(realm.rd, base, 3, &top), RTT(3));
    EXPECT(top, base + 3 * GRANULE_SIZE);
    EXPECT(rmi_rtt_unmap_unprotected(realm.rd, top, 3, &top), RMI_SUCCESS);
    EXPECT(top, base + BLOCK);
    realm_destroy(&realm);
    pages_free(memory, 1);
}

/* Gives FREE_IPA's table the pages `from` to `to` of an aligned block of memory. */
static void give_pages(pa_t block, uint64_t from, uint64_t to) {
    for (uint64_t offset = from * GRANULE_SIZE; offset < to * GRANULE_SIZE;
         offset += GRANULE_SIZE) {
        EXPECT(rmi_granule_delegate(block + offset), RMI_SUCCESS);
        EXPECT(rmi_data_create_unknown(realm.rd, block + offset, FREE_IPA + offset), RMI_SUCCESS);
    }
}

static void a_fold_fails_until_the_block_is_whole(void) {
    const pa_t block = pages_alloc_dirty(RMI_RTT_ENTRIES, BLOCK);
    pa_t freed = 0;
    ipa_t top = 0;

    EXPECT(realm_create(&realm, &kvm), RMI_SUCCESS);
    EXPECT(rmi_rtt_fold(realm.rd, FREE_IPA, 3, &freed), RTT(2));
    add_table(FREE_IPA);
    for (uint64_t page = 0; page < RMI_RTT_ENTRIES; page++) {
        give_pages(block, page, page + 1);
        EXPECT(rmi_rtt_fold(realm.rd, FREE_IPA, 3, &freed),
               page + 1 < RMI_RTT_ENTRIES ? RTT(3) : RMI_SUCCESS);
    }
    granule_free(freed);

    /* To free a page of a block, KVM is told to split it. */
    EXPECT(rmi_data_destroy(realm.rd, FREE_IPA, &freed, &top), RTT(2));
    EXPECT(top, FREE_IPA);
    add_table(FREE_IPA);
    EXPECT(rmi_data_destroy(realm.rd, FREE_IPA + GRANULE_SIZE, &freed, &top), RMI_SUCCESS);
    EXPECT(freed, block + GRANULE_SIZE);
    granule_free(freed);
    realm_destroy(&realm);
}

static void an_emulatable_abort_on_shared_ram_is_mapped_and_retried(void) {
    const ipa_t address = ASTER_WINDOW_BASE + 0x128;
    const pa_t memory = pages_alloc(1);

    *(uint64_t *)(memory + 0x128) = 0x5EED;
    puppet_start(&realm, &kvm, 1, 1);
    const struct rmi_rec_exit *exit = order(PUPPET_READ, address, 0, 0);
    EXPECT(ESR_CLASS(exit->esr), EXIT_CLASS_DATA_ABORT);
    EXPECT(exit->esr & EXIT_ABORT_EMULATABLE, EXIT_ABORT_EMULATABLE);
    EXPECT(exit_address(exit), address);

    const uint64_t descriptor = memory | KVM_ATTRIBUTES;
    EXPECT(rmi_rtt_map_unprotected(realm.rd, ASTER_WINDOW_BASE, 3, descriptor), RTT(2));
    add_table(ASTER_WINDOW_BASE);
    EXPECT(rmi_rtt_map_unprotected(realm.rd, ASTER_WINDOW_BASE, 3, descriptor), RMI_SUCCESS);
    EXPECT(result(enter(vcpu, 0)), 0x5EED);
    realm_destroy(&realm);
    pages_free(memory, 1);
}

static void mmio_is_emulated_with_emul_mmio_alone(void) {
    const ipa_t address = ASTER_SHARED_BIT | ASTER_CONSOLE_BASE;

    puppet_start(&realm, &kvm, 1, 1);
    const struct rmi_rec_exit *exit = order(PUPPET_WRITE_32, address, 0x41, 0);
    EXPECT(exit->esr & EXIT_ABORT_WRITE, EXIT_ABORT_WRITE);
    EXPECT(FIELD(exit->esr, 23, 22), 2);
    EXPECT(exit->gprs[0], 0x41);
    result(enter(vcpu, RMI_ENTER_EMUL_MMIO));

    EXPECT(exit_address(order(PUPPET_READ, address + 0x18, 0, 0)), address + 0x18);
    vcpu->run->enter.gprs[0] = 0x90;
    EXPECT(result(enter(vcpu, RMI_ENTER_EMUL_MMIO)), 0x90);
    realm_destroy(&realm);
}

static struct {
    pa_t memory;
    atomic_uint ready;
    uint64_t codes[2][RACES];
} race;

static void map_each_page(void *codes) {
    race.ready++;
    while (race.ready != 2) {
        cpu_relax();
    }
    for (uint64_t i = 0; i < RACES; i++) {
        ((uint64_t *)codes)[i] =
            rmi_rtt_map_unprotected(realm.rd, ASTER_WINDOW_BASE + i * GRANULE_SIZE, 3,
                                    (race.memory + i * GRANULE_SIZE) | KVM_ATTRIBUTES);
    }
}

/* KVM would retry a refused delegation for ever, so a share that is left over hangs it. */
static void expect_no_share(pa_t memory, uint64_t pages) {
    for (pa_t page = memory; page < memory + pages * GRANULE_SIZE; page += GRANULE_SIZE) {
        EXPECT(rmi_granule_delegate(page), RMI_SUCCESS);
        granule_free(page);
    }
}

static void racing_vcpus_map_each_page_once(void) {
    race.memory = pages_alloc(RACES);
    puppet_start(&realm, &kvm, 2, 1);
    add_table(ASTER_WINDOW_BASE);
    EXPECT(cpu_start(1, map_each_page, race.codes[1]), PSCI_SUCCESS);
    map_each_page(race.codes[0]);
    cpu_join(1);
    for (unsigned i = 0; i < RACES; i++) {
        EXPECT(race.codes[0][i] & race.codes[1][i], RMI_SUCCESS);
        EXPECT(race.codes[0][i] | race.codes[1][i], RTT(3));
    }
    realm_destroy(&realm);
    expect_no_share(race.memory, RACES);
}

static void a_killed_vmm_leaves_no_share(void) {
    const uint64_t size = MAPPINGS_AT_KILL * GRANULE_SIZE;
    const pa_t memory = pages_alloc(MAPPINGS_AT_KILL);

    puppet_start(&realm, &kvm, 2, 1);
    EXPECT(realm_share(&realm, ASTER_WINDOW_BASE, memory, size), RMI_SUCCESS);
    puppet_do(vcpu, PUPPET_WRITE, ASTER_WINDOW_BASE + size - 8, 0xD1ED, 0);
    EXPECT(rmi_granule_delegate(memory), RMI_ERROR_INPUT);
    for (uint64_t offset = 0; offset < size; offset += BLOCK) {
        pa_t table = 0;
        ipa_t top = 0;

        EXPECT(rmi_rtt_destroy(realm.rd, ASTER_WINDOW_BASE + offset, 3, &table, &top), RMI_SUCCESS);
        granule_free(table);
    }
    realm_destroy(&realm);

    /* The same pages are the next realm's sources, and it has the same VMID. */
    EXPECT(realm_create(&realm, &kvm), RMI_SUCCESS);
    EXPECT(realm.vmid, 0);
    EXPECT(realm_load(&realm, FREE_IPA, (void *)memory, size), RMI_SUCCESS);
    EXPECT(puppet_populate(&realm, 1, 1), RMI_SUCCESS);
    EXPECT(realm_activate(&realm), RMI_SUCCESS);
    puppet_finish(vcpu);
    EXPECT(puppet_do(vcpu, PUPPET_READ, FREE_IPA + size - 8, 0, 0), 0xD1ED);
    realm_destroy(&realm);
    expect_no_share(memory, MAPPINGS_AT_KILL);
}

static void an_sgi_exits_with_its_value_in_gprs_0(void) {
    const uint64_t value = 3U << 24 | 2;

    puppet_start(&realm, &kvm, 2, 1);
    const struct rmi_rec_exit *exit = order(PUPPET_SEND_SGI, value, 0, 0); /* from X5 */
    EXPECT(exit->exit_reason, RMI_EXIT_SYNC);
    EXPECT(ESR_CLASS(exit->esr), EXIT_CLASS_SYSTEM_REGISTER);
    EXPECT(exit->esr & EXIT_REGISTER_MASK, EXIT_WRITE_ICC_SGI1R);
    EXPECT(FIELD(exit->esr, 9, 5), 0);
    EXPECT(exit->gprs[0], value);
    result(enter(vcpu, 0));
    realm_destroy(&realm);
}

static void wfx_exits_only_when_asked_for(void) {
    puppet_start(&realm, &kvm, 1, 1);
    puppet_order(vcpu, PUPPET_WAIT, 0, 0, 0);
    EXPECT(ESR_CLASS(enter(vcpu, RMI_ENTER_TRAP_WFI)->esr), EXIT_CLASS_WFX);
    result(enter(vcpu, 0));

    /* Not through enter(): were the timer due already, its poll would leave nothing to end WFI. */
    puppet_order(vcpu, PUPPET_WAIT, 0, 0, 0);
    host_set_timer(host_after_ms(100));
    EXPECT(rmi_rec_enter(vcpu->granule, vcpu->run), RMI_SUCCESS);
    EXPECT(vcpu->run->exit.exit_reason, RMI_EXIT_IRQ);
    host_set_timer(HOST_FOREVER);
    realm_destroy(&realm);
}

static void a_level_interrupt_exits_at_its_eoi(void) {
    const uint64_t intid = 33;

    puppet_start(&realm, &kvm, 1, 1);
    vcpu->run->enter.gicv3_lrs[0] = intid | LR_EOI | LR_PENDING_GROUP_1;
    const struct rmi_rec_exit *exit = order(PUPPET_TAKE_IRQ, 0, 0, 0);
    EXPECT(exit->exit_reason, RMI_EXIT_IRQ);
    EXPECT(exit->gicv3_misr, MISR_EOI);
    EXPECT(exit->gicv3_lrs[0], intid | LR_EOI | BIT(60));
    vcpu->run->enter.gicv3_lrs[0] = 0;
    EXPECT(result(enter(vcpu, 0)), intid);
    realm_destroy(&realm);
}

static void expect_psci_exit(const struct rmi_rec_exit *exit, uint32_t fid) {
    EXPECT(exit->exit_reason, RMI_EXIT_PSCI);
    EXPECT(exit->gprs[0], fid);
}

static uint64_t psci_on_second_vcpu(uint32_t fid, uint64_t x2) {
    expect_psci_exit(order(PUPPET_SMC, fid, 1, x2), fid);
    EXPECT(vcpu->run->exit.gprs[1], 1);
    EXPECT(rmi_psci_complete(vcpu->granule, realm.recs[1].granule, PSCI_SUCCESS), RMI_SUCCESS);
    return result(enter(vcpu, 0));
}

static void psci_hotplug_and_power_off(void) {
    struct rec *second = &realm.recs[1];

    puppet_start(&realm, &kvm, 2, 1);
    for (int round = 0; round < 2; round++) {
        EXPECT(rmi_rec_enter(second->granule, second->run), RMI_ERROR_REC);
        EXPECT(psci_on_second_vcpu(PSCI_AFFINITY_INFO, 0), PSCI_AFFINITY_OFF);
        EXPECT(psci_on_second_vcpu(PSCI_CPU_ON, GUEST_BASE), PSCI_SUCCESS);
        EXPECT(psci_on_second_vcpu(PSCI_AFFINITY_INFO, 0), PSCI_AFFINITY_ON);
        second->runnable = true;
        puppet_finish(second);
        puppet_order(second, PUPPET_SMC, PSCI_CPU_OFF, 0, 0);
        expect_psci_exit(enter(second, 0), PSCI_CPU_OFF);
    }
    expect_psci_exit(order(PUPPET_SMC, PSCI_SYSTEM_OFF, 0, 0), PSCI_SYSTEM_OFF);
    EXPECT(rmi_rec_enter(vcpu->granule, vcpu->run), RMI_CODE(RMI_ERROR_REALM, 1));
    realm_destroy(&realm);
}

struct host_state {
    uint64_t registers[16];
};

static struct host_state read_host_state(void) {
    return (struct host_state){{
        sysreg_read(hcr_el2),
        sysreg_read(sctlr_el2),
        sysreg_read(tcr_el2),
        sysreg_read(ttbr0_el2),
        sysreg_read(ttbr1_el2),
        sysreg_read(cptr_el2),
        sysreg_read(cnthctl_el2),
        sysreg_read(contextidr_el2),
        sysreg_read(vbar_el2),
        sysreg_read(vttbr_el2),
        sysreg_read(cntvoff_el2),
        sysreg_read(mdcr_el2),
        sysreg_read(sctlr_el12),
        sysreg_read(ttbr0_el12),
        sysreg_read(vbar_el12),
        sysreg_read(cntv_cval_el02),
    }};
}

/* The EL12 registers are those of an ordinary guest that is loaded on this CPU. */
static void the_vhe_hosts_state_survives_an_entry(void) {
    sysreg_write(ttbr1_el2, 0x1234000);
    sysreg_write(contextidr_el2, 0x77);
    sysreg_write(cnthctl_el2, 0xC03);
    sysreg_write(vttbr_el2, UINT64_C(5) << 48);
    sysreg_write(cntvoff_el2, 0x10000);
    sysreg_write(ttbr0_el12, 0x5678000);
    sysreg_write(vbar_el12, 0x9800);
    sysreg_write(cntv_cval_el02, 0xABCD);
    const struct host_state before = read_host_state();

    EXPECT(before.registers[0] & HCR_VHE, HCR_VHE);
    puppet_start(&realm, &kvm, 1, 1);
    puppet_do(vcpu, PUPPET_SET_TIMER, 1, INT32_MAX, 0);
    const struct host_state after = read_host_state();
    for (size_t i = 0; i < ARRAY_SIZE(before.registers); i++) {
        EXPECT(after.registers[i], before.registers[i]);
    }
    realm_destroy(&realm);
}

/* The same tables serve the EL2&0 regime; the control registers take their EL1 layouts. */
static void enable_vhe(void) {
    sysreg_write(hcr_el2, sysreg_read(hcr_el2) | HCR_VHE);
    sysreg_write(tcr_el2, MMU_TCR_EL1);
    sysreg_write(cptr_el2, 0x330000);
    INSTRUCTION("isb; tlbi alle2; dsb nsh; isb");
}

static uint64_t ticks_for(struct smc_registers call, uint64_t expected) {
    const uint64_t start = host_time();

    smc_call(&call);
    const uint64_t ticks = host_time() - start;
    CHECK(call.x[0] == expected);
    return ticks;
}

/* Under icount a tick is an instruction. */
static int print_fold_cost(void) {
    const pa_t block = pages_alloc_dirty(RMI_RTT_ENTRIES, BLOCK);

    EXPECT(realm_create(&realm, &kvm), RMI_SUCCESS);
    add_table(FREE_IPA);
    const struct smc_registers fold = {{RMI_RTT_FOLD, realm.rd, FREE_IPA, 3}};
    const struct smc_registers read = {{RMI_RTT_READ_ENTRY, realm.rd, FREE_IPA, 3}};

    give_pages(block, 0, RMI_RTT_ENTRIES / 2);
    print("failing fold %lu, read entry %lu\n", ticks_for(fold, RTT(3)), ticks_for(read, 0));
    return 0;
}

int host_main(void) {
    static const struct test tests[] = {
        TEST(default_realm_parameters),
        TEST(sve_pmu_and_sha_512),
        TEST(data_create_names_the_missing_table),
        TEST(teardown_is_steered_by_level_and_top),
        TEST(unmapping_is_steered_by_level_and_top),
        TEST(a_fold_fails_until_the_block_is_whole),
        TEST(an_emulatable_abort_on_shared_ram_is_mapped_and_retried),
        TEST(mmio_is_emulated_with_emul_mmio_alone),
        TEST(racing_vcpus_map_each_page_once),
        TEST(a_killed_vmm_leaves_no_share),
        TEST(an_sgi_exits_with_its_value_in_gprs_0),
        TEST(wfx_exits_only_when_asked_for),
        TEST(a_level_interrupt_exits_at_its_eoi),
        TEST(psci_hotplug_and_power_off),
        TEST(the_vhe_hosts_state_survives_an_entry),
    };

    enable_vhe();
    return strcmp(host_machine.bootargs, "fold-cost") == 0 ? print_fold_cost()
                                                           : run_tests(tests, ARRAY_SIZE(tests));
}
