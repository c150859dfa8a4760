/*
 * A host that does what its console tells it. A line is a command and hexadecimal arguments, and
 * the answer is "=" and the results. "start CPU" before a command runs it on another CPU, and
 * "join CPU" fetches its results.
 */
#include "host.h"

#include <string.h>

#include "platform/qemu/memory_map.h"
#include "registers.h"

HOST_EMBED(guest_image, "puppet-guest.bin");

static struct job {
    command_function *function;
    uint64_t in[COMMAND_WORDS];
    uint64_t out[COMMAND_WORDS];
} jobs[MAX_CPUS];

static uint64_t before_call[MAX_REGISTERS];
static uint64_t after_call[MAX_REGISTERS];

uint64_t puppet_launch_realm(struct realm *realm) {
    return guest_launch(realm, guest_image, HOST_EMBEDDED_SIZE(guest_image), NULL);
}

/* (X0-X7) -> X0-X7 */
static void command_smc(const uint64_t *in, uint64_t *out) {
    struct smc_registers call = {0};

    memcpy(call.x, in, COMMAND_WORDS * sizeof(*in));
    smc_call(&call);
    memcpy(out, call.x, COMMAND_WORDS * sizeof(*out));
}

/* As ORDER_ACCESS. */
static void command_access(const uint64_t *in, uint64_t *out) {
    obey_access(in[0], in[1], in[2], out);
}

/* () -> the top of RAM, CPUs, free pages, this CPU, the device tree */
static void command_machine(const uint64_t *in, uint64_t *out) {
    (void)in;
    out[0] = host_machine.ram_top;
    out[1] = host_machine.cpu_count;
    out[2] = pages_available();
    out[3] = cpu_index();
    out[4] = (pa_t)host_machine.dtb;
}

/* (count, alignment) -> zeroed pages */
static void command_pages(const uint64_t *in, uint64_t *out) {
    out[0] = pages_alloc_aligned(in[0], in[1]);
}

/* (base, size, word) -> how many words are equal to it */
static void command_count(const uint64_t *in, uint64_t *out) {
    const uint64_t *words = phys_to_ptr(in[0]);

    for (uint64_t i = 0; i < in[1] / sizeof(*words); i++) {
        out[0] += words[i] == in[2];
    }
}

/* (base, size) -> how many granules could be delegated, undelegated and then read */
static void command_sweep(const uint64_t *in, uint64_t *out) {
    for (pa_t pa = in[0]; pa < in[0] + in[1]; pa += GRANULE_SIZE) {
        out[0] += rmi_granule_delegate(pa) == RMI_SUCCESS &&
                  rmi_granule_undelegate(pa) == RMI_SUCCESS && probe_read(pa).esr == 0;
    }
}

/* (FID, power state, milliseconds to the timer) -> the status, whether the timer was due */
static void command_suspend(const uint64_t *in, uint64_t *out) {
    const uint64_t deadline = host_after_ms(in[2]);

    irq_poll();
    host_set_timer(deadline);
    out[0] = SMC(in[0], in[1]).x[0];
    out[1] = host_time() >= deadline;
    irq_poll();
}

/* (CPU, entry, context): waits for that CPU to be off, runs report_entry on it, and exits. */
static void command_revive(const uint64_t *in, uint64_t *out) {
    const volatile uint64_t *report = phys_to_ptr(in[2]);

    while (SMC(PSCI_AFFINITY_INFO, in[0]).x[0] != PSCI_AFFINITY_OFF) {
        host_sleep(host_after_ms(1));
    }
    out[0] = SMC(PSCI_CPU_ON, in[0], in[1], in[2]).x[0];
    while (SMC(PSCI_AFFINITY_INFO, in[0]).x[0] != PSCI_AFFINITY_OFF) {
        host_sleep(host_after_ms(1));
    }
    host_print("revived CPU %lx\n", report[4]);
    host_exit((int)out[0]);
}

static void read_registers(bool el2, uint64_t *values) {
    if (el2) {
        SHARED_AT_EL2(READ_REGISTER)
        SHARED_AT_EL2_OR_TRAPPED(READ_REGISTER)
    } else {
        SHARED_WITH_A_KERNEL(READ_REGISTER)
    }
}

static void write_registers(bool el2, const uint64_t *values) {
    if (el2) {
        SHARED_AT_EL2(WRITE_REGISTER)
        SHARED_AT_EL2_OR_TRAPPED(WRITE_REGISTER)
    } else {
        SHARED_WITH_A_KERNEL(WRITE_REGISTER)
    }
    isb();
}

/*
 * (FID, our pattern, theirs, level, bits to set in SCTLR_EL1)
 * -> the results of ORDER_MARK, and the bits of X8-X30 that changed
 */
static void command_mark(const uint64_t *in, uint64_t *out) {
    static struct rmi_rec_run run;
    const bool el2 = in[3] == 2;
    const uint64_t pattern = in[1];
    const enum order order = el2 || in[0] == CALL_PUPPET_SECURE ? ORDER_MARK : ORDER_MARK_EL1;
    uint64_t call[] = {in[0], order, (pa_t)&run, in[2]};
    uint64_t original[MAX_REGISTERS];

    read_registers(el2, original);
    if (el2) {
        SHARED_AT_EL2(MARK_REGISTER)
        SHARED_AT_EL2_OR_TRAPPED(MARK_REGISTER)
    } else {
        SHARED_WITH_A_KERNEL(MARK_REGISTER)
        sysreg_write(sctlr_el1, sysreg_read(sctlr_el1) | in[4]);
    }
    read_registers(el2, before_call);
    out[2] = smc_marked(call, pattern);
    read_registers(el2, after_call);
    write_registers(el2, original);
    out[0] = call[0];
    out[1] = call[1];
}

/* (index) -> that register just before and just after the call of the last "mark" */
static void command_recall(const uint64_t *in, uint64_t *out) {
    CHECK(in[0] < MAX_REGISTERS);
    out[0] = before_call[in[0]];
    out[1] = after_call[in[0]];
}

/* (CPU) -> the results of its command */
static void command_join(const uint64_t *in, uint64_t *out) {
    cpu_join((unsigned)in[0]);
    memcpy(out, jobs[in[0]].out, sizeof(jobs[0].out));
}

static command_function *find_command(const char *name) {
    static const struct {
        const char *name;
        command_function *function;
    } commands[] = {
        {"smc", command_smc},         {"access", command_access},   {"machine", command_machine},
        {"pages", command_pages},     {"count", command_count},     {"sweep", command_sweep},
        {"suspend", command_suspend}, {"mark", command_mark},       {"recall", command_recall},
        {"join", command_join},       {"realm", command_realm},     {"sandbox", command_sandbox},
        {"order", command_order},     {"tables", command_tables},   {"destroy", command_destroy},
        {"watch", command_watch},     {"toggle", command_toggle},   {"race", command_race},
        {"tally", command_tally},     {"reclaim", command_reclaim}, {"revive", command_revive},
    };

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (strcmp(name, commands[i].name) == 0) {
            return commands[i].function;
        }
    }
    panic(__FILE__, __LINE__, "no such command");
}

/* Ends the first word of the text, and moves on to the next. At the end the word is empty. */
static const char *take_word(char **text) {
    const char *word = *text;

    while (**text != '\0' && **text != ' ') {
        ++*text;
    }
    if (**text == ' ') {
        *(*text)++ = '\0';
    }
    return word;
}

static uint64_t take_number(char **text) {
    uint64_t number = 0;

    for (const char *digit = take_word(text); *digit != '\0'; digit++) {
        number = number * 16 + (uint64_t)(*digit <= '9' ? *digit - '0' : *digit - 'a' + 10);
    }
    return number;
}

static void run_job(void *argument) {
    struct job *job = argument;

    job->function(job->in, job->out);
}

static void serve(char *line) {
    const char *name = take_word(&line);
    uint64_t cpu = 0;

    if (strcmp(name, "start") == 0) {
        cpu = take_number(&line);
        name = take_word(&line);
        CHECK(cpu > 0 && cpu < MAX_CPUS);
    }
    jobs[cpu] = (struct job){.function = find_command(name)};
    for (unsigned i = 0; i < COMMAND_WORDS; i++) {
        jobs[cpu].in[i] = take_number(&line);
    }
    if (cpu != 0) {
        host_print("= %lx\n", cpu_start((unsigned)cpu, run_job, &jobs[cpu]));
        return;
    }
    run_job(&jobs[0]);
    const uint64_t *out = jobs[0].out;
    host_print("= %lx %lx %lx %lx %lx %lx %lx %lx\n", out[0], out[1], out[2], out[3], out[4],
               out[5], out[6], out[7]);
}

int host_main(void) {
    char line[200];

    host_print("puppet: ready\n");
    for (;;) {
        CHECK(console_read_line(line, sizeof(line)));
        serve(line);
    }
}
