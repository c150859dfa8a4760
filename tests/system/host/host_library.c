/* lib/host on the real firmware: its run-time, its realms and their GIC. Needs two CPUs. */
#include "lib/host/vgic.h"
#include "tests/system/host/harness.h"

#define MANY_REALMS 64
#define RALLY_TURNS 20
#define SHARED(address) (ASTER_SHARED_BIT | (address))
#define SGI_FRAME(rec) SHARED(ASTER_GICR_BASE + (rec) * ASTER_GICR_SIZE + 0x10000)

enum gic_register {
    GICD_CTLR = 0x000,
    IGROUPR = 0x080,
    ISENABLER = 0x100,
    IPRIORITYR = 0x400,
    GICD_IROUTER = 0x6000,
};

static struct realm realm;
static struct rec *const first = &realm.recs[0];
static struct rec *const second = &realm.recs[1];

static void probes_fault_only_on_a_delegated_page(void) {
    const pa_t page = pages_alloc(1);

    EXPECT(probe_write(page, PROBE_CODE).esr, 0);
    EXPECT(probe_read(page).value, PROBE_CODE);
    EXPECT(probe_execute(page).value, PROBE_CODE_RESULT);
    EXPECT(rmi_granule_delegate(page), RMI_SUCCESS);
    EXPECT(probe_read(page).esr, 0x96000028);
    EXPECT(probe_write(page, 0).esr, 0x96000068);
    EXPECT(probe_execute(page).esr, 0x86000028);
    granule_free(page);
}

static void pages_are_aligned_zeroed_and_given_once(void) {
    const pa_t page = pages_alloc(1);
    const pa_t block = pages_alloc_aligned(512, 2 * MIB);

    EXPECT(block != 0 && is_aligned(block, 2 * MIB), true);
    EXPECT(pages_claim(block + 511 * GRANULE_SIZE, 1), false);
    EXPECT(pages_claim((pa_t)&realm, 1), false);
    EXPECT(pages_claim(host_machine.ram_top - GRANULE_SIZE, 2), false);
    EXPECT(pages_alloc(pages_available() + 1), 0);
    *(volatile uint64_t *)page = 1;
    pages_free(page, 1);
    EXPECT(pages_alloc(1), page);
    EXPECT(*(volatile uint64_t *)page, 0);
    pages_free(page, 1);
    pages_free(block, 512);
}

static void add_own_index(void *sum) {
    *(unsigned *)sum += cpu_index();
}

static void a_cpu_can_be_started_again(void) {
    unsigned sum = 0;

    for (int i = 0; i < 3; i++) {
        EXPECT(cpu_start(1, add_own_index, &sum), PSCI_SUCCESS);
        cpu_join(1);
    }
    EXPECT(sum, 3);
    EXPECT(cpu_start(host_machine.cpu_count, add_own_index, &sum), PSCI_INVALID_PARAMETERS);
}

static void joining_a_cpu_leaves_no_interrupt_pending(void) {
    unsigned sum = 0;

    EXPECT(cpu_start(1, add_own_index, &sum), PSCI_SUCCESS);
    while (SMC(PSCI_AFFINITY_INFO, 1).x[0] != PSCI_AFFINITY_OFF) {
        cpu_relax();
    }
    cpu_join(1);
    EXPECT(sysreg_read(isr_el1), 0);
}

/* Takes every free page but `spare`, as a list in the runs' own first pages. */
static pa_t *hoard(uint64_t spare) {
    pa_t *list = NULL;

    for (uint64_t count = pages_available() - spare; pages_available() > spare;) {
        pa_t *run = (pa_t *)pages_alloc_dirty(count, GRANULE_SIZE);

        if (run != NULL) {
            run[0] = (pa_t)list;
            run[1] = count;
            list = run;
        }
        count = run != NULL ? pages_available() - spare : count / 2;
    }
    return list;
}

static void release(pa_t *list) {
    while (list != NULL) {
        pa_t *next = (pa_t *)list[0];

        pages_free((pa_t)list, list[1]);
        list = next;
    }
}

static void running_out_of_memory_at_any_step_leaks_nothing(void) {
    pa_t *most = hoard(64);
    uint64_t code = REALM_NO_MEMORY;
    uint64_t spare = 0;

    for (; code == REALM_NO_MEMORY && spare < 64; spare++) {
        pa_t *rest = hoard(spare);

        code = realm_create(&realm, NULL);
        code = code != RMI_SUCCESS ? code : puppet_populate(&realm, 1, 1);
        realm_destroy(&realm);
        EXPECT(pages_available(), spare);
        release(rest);
    }
    EXPECT(code, RMI_SUCCESS);
    EXPECT(spare > 8, true);
    release(most);
}

static void realms_of_each_shape_run_and_are_reclaimed(void) {
    static const struct realm_config shapes[] = {
        {.s2sz = 33}, {.s2sz = 34, .start_level = 2}, {.s2sz = 40}, {.s2sz = 43}, {.s2sz = 48}};

    for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
        puppet_start(&realm, &shapes[i], 1, 1);
        EXPECT(realm_add_window(&realm, 2 * realm.shared_bit - MIB, GRANULE_SIZE, true), 0);
        puppet_do(first, PUPPET_WRITE, PUPPET_SCRATCH, i + 1, 0);
        EXPECT(puppet_do(first, PUPPET_READ, PUPPET_SCRATCH, 0, 0), i + 1);
        realm_destroy(&realm);
    }
    EXPECT(realm_create(&realm, &(struct realm_config){.s2sz = 12}), RMI_ERROR_INPUT);
}

static void the_window_is_mapped_when_touched(void) {
    const ipa_t base = SHARED(GUEST_BASE);

    puppet_start(&realm, NULL, 1, 1);
    EXPECT(realm_add_window(&realm, base, MIB, false), RMI_SUCCESS);
    puppet_do(first, PUPPET_WRITE, base + MIB - 8, 7, 0);
    EXPECT(*(uint64_t *)realm_window_pointer(&realm, GUEST_BASE + MIB - 8, 8), 7);
    EXPECT(realm_window_pointer(&realm, base + MIB - 8, 9) == NULL, true);
    EXPECT(realm_window_pointer(&realm, base - 1, 2) == NULL, true);

    puppet_order(first, PUPPET_READ, base + MIB, 0, 0);
    EXPECT(realm_run(first, HOST_FOREVER), REALM_FAULT);
    EXPECT(exit_address(&first->run->exit), base + MIB);
    puppet_finish(first);
    EXPECT(ESR_FAULT(puppet_second_result(first)), ESR_FAULT_EXTERNAL);
    realm_destroy(&realm);
}

static void ram_is_granted_only_where_the_host_gave_it(void) {
    const ipa_t page = PUPPET_SCRATCH;
    const ipa_t beyond = GUEST_BASE + GUEST_RAM_SIZE;

    puppet_start(&realm, NULL, 1, 1);
    EXPECT(puppet_do(first, PUPPET_SET_RIPAS, page, page + GRANULE_SIZE, RIPAS_EMPTY), 0);
    puppet_do(first, PUPPET_READ, page, 0, 0);
    EXPECT(ESR_FAULT(puppet_second_result(first)), ESR_FAULT_EXTERNAL);
    EXPECT(puppet_do(first, PUPPET_SET_RIPAS, page, page + GRANULE_SIZE, RIPAS_RAM), 0);
    puppet_do(first, PUPPET_READ, page, 0, 0);
    EXPECT(puppet_second_result(first), 0);
    EXPECT(puppet_do(first, PUPPET_SET_RIPAS, beyond, beyond + GRANULE_SIZE, RIPAS_RAM) != 0, true);
    realm_destroy(&realm);
}

static void a_destroyed_page_is_a_fault_and_not_a_loop(void) {
    pa_t data = 0;
    ipa_t top = 0;

    puppet_start(&realm, NULL, 1, 1);
    puppet_do(first, PUPPET_WRITE, PUPPET_SCRATCH, 1, 0);
    EXPECT(rmi_data_destroy(realm.rd, PUPPET_SCRATCH, &data, &top), RMI_SUCCESS);
    granule_free(data);
    puppet_order(first, PUPPET_READ, PUPPET_SCRATCH, 0, 0);
    EXPECT(realm_run(first, host_after_ms(PATIENCE_MS)), REALM_FAULT);
    realm_destroy(&realm);
}

static void gic_write(uint64_t address, uint64_t value) {
    puppet_do(first, PUPPET_WRITE_32, address, value, 0);
}

static void start_with_gic(void) {
    puppet_start(&realm, NULL, 2, 2);
    EXPECT(vgic_create(&realm), RMI_SUCCESS);
    gic_write(SHARED(ASTER_GICD_BASE + GICD_CTLR), 2);
    gic_write(SHARED(ASTER_GICD_BASE + IGROUPR + 4), UINT32_MAX);
    for (unsigned rec = 0; rec < 2; rec++) {
        gic_write(SGI_FRAME(rec) + IGROUPR, UINT32_MAX);
        gic_write(SGI_FRAME(rec) + ISENABLER, UINT32_MAX);
    }
}

static void both_timers_wake_a_sleeping_rec(void) {
    const uint64_t ticks = sysreg_read(cntfrq_el0) / 50;

    start_with_gic();
    for (int i = 0; i < 4; i++) {
        const uint64_t start = host_time();

        puppet_do(first, PUPPET_SET_TIMER, i / 2, ticks, 0);
        EXPECT(puppet_do(first, PUPPET_TAKE_IRQ, 0, 0, 0),
               i / 2 ? ASTER_INTID_VIRTUAL_TIMER : ASTER_INTID_PHYSICAL_TIMER);
        EXPECT(host_time() - start >= ticks, true);
    }
    realm_destroy(&realm);
}

static void a_timed_wait_ends_with_no_interrupt(void) {
    puppet_start(&realm, NULL, 1, 1);
    puppet_order(first, PUPPET_DELAY, sysreg_read(cntfrq_el0) / 10, 0, 0);
    EXPECT(realm_run_and_sleep(first, host_after_ms(PATIENCE_MS)), REALM_HOST_CALL);
    realm_destroy(&realm);
}

static void more_sgis_than_list_registers_arrive_by_priority(void) {
    start_with_gic();
    gic_write(SGI_FRAME(1) + IPRIORITYR, 0x50607080);
    gic_write(SGI_FRAME(1) + IPRIORITYR + 4, 0x10203040);
    for (uint64_t intid = 0; intid < 8; intid++) {
        puppet_do(first, PUPPET_SEND_SGI, intid << 24 | BIT(1), 0, 0);
    }
    EXPECT(vgic_has_pending(first), false);
    for (uint64_t intid = 8; intid-- > 0;) {
        EXPECT(puppet_do(second, PUPPET_TAKE_IRQ, 0, 0, 0), intid);
    }
    EXPECT(vgic_has_pending(second), false);
    realm_destroy(&realm);
}

static void a_level_interrupt_follows_its_line_and_its_route(void) {
    const unsigned intid = 40;

    start_with_gic();
    vgic_set_line(&realm, intid, true);
    EXPECT(vgic_has_pending(first), false);
    gic_write(SHARED(ASTER_GICD_BASE + ISENABLER + 4), BIT(intid - 32));
    EXPECT(puppet_do(first, PUPPET_TAKE_IRQ, 0, 0, 0), intid);
    EXPECT(puppet_do(first, PUPPET_TAKE_IRQ, 0, 0, 0), intid);

    gic_write(SHARED(ASTER_GICD_BASE + GICD_IROUTER + 8 * intid), 1);
    EXPECT(vgic_has_pending(first), false);
    EXPECT(puppet_do(second, PUPPET_TAKE_IRQ, 0, 0, 0), intid);
    vgic_set_line(&realm, intid, false);
    puppet_order(second, PUPPET_TAKE_IRQ, 0, 0, 0);
    EXPECT(realm_run(second, host_after_ms(PATIENCE_MS)), REALM_IDLE);
    realm_destroy(&realm);
}

/* All are built before any is asked, and each must still hold its own value. */
static void sixty_four_realms_live_at_once(void) {
    static struct realm realms[MANY_REALMS];

    for (uint64_t i = 0; i < MANY_REALMS; i++) {
        puppet_start(&realms[i], NULL, 1, 1);
        puppet_do(&realms[i].recs[0], PUPPET_WRITE, PUPPET_SCRATCH, 1000 + i, 0);
    }
    for (uint64_t i = 0; i < MANY_REALMS; i++) {
        EXPECT(puppet_do(&realms[i].recs[0], PUPPET_READ, PUPPET_SCRATCH, 0, 0), 1000 + i);
    }
    for (uint64_t i = 0; i < MANY_REALMS; i++) {
        realm_destroy(&realms[i]);
    }
}

static void rally_in_one_entry(void *argument) {
    struct rec *rec = argument;

    puppet_order(rec, PUPPET_RALLY, RALLY_TURNS, 0, 0);
    irq_poll();
    host_set_timer(host_after_ms(PATIENCE_MS));
    EXPECT(rmi_rec_enter(rec->granule, rec->run), RMI_SUCCESS);
    host_set_timer(HOST_FOREVER);
    EXPECT(rec->run->exit.exit_reason, RMI_EXIT_HOST_CALL);
    EXPECT(rec->run->exit.gprs[0], RALLY_TURNS);
}

static void rally_and_wait(void *rec) {
    rally_in_one_entry(rec);
    while (!realm.off) { /* to end the job would interrupt the other CPU's entry */
        host_sleep(host_after_ms(1));
    }
}

/* Each REC is entered once, and needs the other's turns between its own. */
static void two_recs_run_on_two_cpus_at_once(void) {
    puppet_start(&realm, NULL, 2, 2);
    EXPECT(cpu_start(1, rally_and_wait, second), PSCI_SUCCESS);
    rally_in_one_entry(first);
    realm_stop(&realm);
    cpu_join(1);
    realm_destroy(&realm);
}

/* The control for the test above. */
static void a_rec_that_rallies_alone_is_pre_empted(void) {
    puppet_start(&realm, NULL, 2, 2);
    for (unsigned i = 0; i < 2; i++) {
        puppet_order(&realm.recs[i], PUPPET_RALLY, RALLY_TURNS, 0, 0);
        EXPECT(realm_run(&realm.recs[i], host_after_ms(50)), REALM_TIMEOUT);
    }
    realm_destroy(&realm);
}

int host_main(void) {
    static const struct test tests[] = {
        TEST(probes_fault_only_on_a_delegated_page),
        TEST(pages_are_aligned_zeroed_and_given_once),
        TEST(a_cpu_can_be_started_again),
        TEST(joining_a_cpu_leaves_no_interrupt_pending),
        TEST(running_out_of_memory_at_any_step_leaks_nothing),
        TEST(realms_of_each_shape_run_and_are_reclaimed),
        TEST(the_window_is_mapped_when_touched),
        TEST(ram_is_granted_only_where_the_host_gave_it),
        TEST(a_destroyed_page_is_a_fault_and_not_a_loop),
        TEST(both_timers_wake_a_sleeping_rec),
        TEST(a_timed_wait_ends_with_no_interrupt),
        TEST(more_sgis_than_list_registers_arrive_by_priority),
        TEST(a_level_interrupt_follows_its_line_and_its_route),
        TEST(sixty_four_realms_live_at_once),
        TEST(two_recs_run_on_two_cpus_at_once),
        TEST(a_rec_that_rallies_alone_is_pre_empted),
    };

    return run_tests(tests, ARRAY_SIZE(tests));
}
