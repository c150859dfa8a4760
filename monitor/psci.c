/* PSCI 1.1 for the host. */
#include "lib/arch/psci.h"
#include "monitor/world.h"

static struct {
    enum psci_affinity state; /* whoever moves it from off to pending may write the rest */
    pa_t entry;
    uint64_t context;
} cpus[MAX_CPUS];

void psci_init(void) {
    for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++) {
        cpus[cpu].state = cpu == cpu_index() ? PSCI_AFFINITY_ON : PSCI_AFFINITY_OFF;
    }
}

static void set_scr(uint64_t scr) {
    sysreg_write(scr_el3, scr);
    isb();
}

void psci_wait_for_on(void) {
    const uint64_t cpu = cpu_index();

    /* The secure payload can send the waking interrupt too, so it proves nothing alone. */
    pa_t entry = 0;
    set_scr(SCR_NORMAL | SCR_INTERRUPTS);
    while (entry == 0) {
        board_park();
        entry = __atomic_exchange_n(&cpus[cpu].entry, 0, __ATOMIC_ACQUIRE);
    }
    set_scr(SCR_NORMAL);
    const uint64_t context = cpus[cpu].context;
    __atomic_store_n(&cpus[cpu].state, PSCI_AFFINITY_ON, __ATOMIC_RELEASE);
    cpu_start_host(entry, context);
}

static uint64_t cpu_on(uint64_t cpu, pa_t entry, uint64_t context) {
    enum psci_affinity state = PSCI_AFFINITY_OFF;

    if (cpu >= machine.cpu_count) {
        return PSCI_INVALID_PARAMETERS;
    }
    if (!is_host_ram(align_down(entry, GRANULE_SIZE), GRANULE_SIZE)) {
        return PSCI_INVALID_ADDRESS;
    }
    if (!__atomic_compare_exchange_n(&cpus[cpu].state, &state, PSCI_AFFINITY_ON_PENDING, false,
                                     __ATOMIC_ACQUIRE, __ATOMIC_RELAXED)) {
        return state == PSCI_AFFINITY_ON ? PSCI_ALREADY_ON : PSCI_ON_PENDING;
    }
    cpus[cpu].context = context;
    __atomic_store_n(&cpus[cpu].entry, entry, __ATOMIC_RELEASE);
    board_wake((unsigned)cpu);
    return PSCI_SUCCESS;
}

static _Noreturn void cpu_off(void) {
    sysreg_write(hcr_el2, 0); /* a virtual interrupt would end the WFI */
    __atomic_store_n(&cpus[cpu_index()].state, PSCI_AFFINITY_OFF, __ATOMIC_RELEASE);
    psci_wait_for_on();
}

static uint64_t affinity_info(uint64_t cpu, uint32_t level) {
    if (cpu >= machine.cpu_count || level != 0) {
        return PSCI_INVALID_PARAMETERS;
    }
    return __atomic_load_n(&cpus[cpu].state, __ATOMIC_ACQUIRE);
}

uint64_t psci_call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3) {
    const uint64_t width = (fid & SMCCC_64) != 0 ? UINT64_MAX : UINT32_MAX;

    switch (psci_function(fid)) {
    case PSCI_VERSION:
        return PSCI_VERSION_1_1;
    case PSCI_FEATURES:
        return psci_features((uint32_t)x1);
    case PSCI_CPU_SUSPEND: /* every state is standby, which PSCI lets a deeper one fall back to */
        set_scr(SCR_NORMAL | SCR_INTERRUPTS);
        cpu_sleep();
        set_scr(SCR_NORMAL);
        return PSCI_SUCCESS;
    case PSCI_CPU_ON:
        return cpu_on(x1 & width, x2 & width, x3 & width);
    case PSCI_CPU_OFF:
        cpu_off();
    case PSCI_AFFINITY_INFO:
        return affinity_info(x1 & width, (uint32_t)x2);
    case PSCI_SYSTEM_OFF:
        board_power_off();
    case PSCI_SYSTEM_RESET:
        board_reset();
    default:
        return SMCCC_NOT_SUPPORTED;
    }
}
