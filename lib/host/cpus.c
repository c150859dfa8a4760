/* Secondary CPUs. Each is powered on for one job, so an idle one sleeps in the firmware. */
#include "lib/host/internal.h"
#include "platform/qemu/memory_map.h"

#define HCR_AARCH64_AND_INTERRUPTS 0x80000038 /* RW, AMO, IMO, FMO */
#define CPTR_NO_TRAPS 0x22FF

static struct job {
    void (*function)(void *argument);
    void *argument;
    unsigned starter;
    atomic_bool busy;
} jobs[MAX_CPUS];

unsigned cpu_index(void) {
    return sysreg_read(mpidr_el1) % MAX_CPUS;
}

void cpu_init(void) {
    sysreg_write(hcr_el2, HCR_AARCH64_AND_INTERRUPTS);
    sysreg_write(cptr_el2, CPTR_NO_TRAPS);
    irq_init_cpu();
}

_Noreturn void host_secondary_start(void) {
    struct job *job = &jobs[cpu_index()];
    const unsigned starter = job->starter;

    cpu_init();
    job->function(job->argument);

    /* An interrupt left pending would keep the CPU from sleeping while it is off. */
    host_set_timer(HOST_FOREVER);
    irq_poll();
    sysreg_write(icc_igrpen1_el1, 0);
    job->busy = false;
    cpu_kick(starter);
    SMC(PSCI_CPU_OFF);
    panic(__FILE__, __LINE__, "PSCI_CPU_OFF returned");
}

uint64_t cpu_start(unsigned cpu, void (*function)(void *argument), void *argument) {
    if (cpu >= host_machine.cpu_count) {
        return PSCI_INVALID_PARAMETERS;
    }
    struct job *job = &jobs[cpu];
    if (atomic_exchange(&job->busy, true)) {
        return PSCI_ALREADY_ON;
    }
    job->function = function;
    job->argument = argument;
    job->starter = cpu_index();
    dsb(ish);

    const uint64_t status = SMC(PSCI_CPU_ON, cpu, (pa_t)host_secondary_entry).x[0];
    if (status != PSCI_SUCCESS) {
        job->busy = false;
    }
    return status;
}

void cpu_join(unsigned cpu) {
    CHECK(cpu < host_machine.cpu_count && cpu != cpu_index());
    while (jobs[cpu].busy) {
        host_sleep(HOST_FOREVER);
    }
    while (SMC(PSCI_AFFINITY_INFO, cpu).x[0] != PSCI_AFFINITY_OFF) {
        host_sleep(host_after_ms(1));
    }
    irq_poll(); /* its kick may have come too late to be slept for, and would end the next run */
}
