/*
 * Boots the firmware with the boot stage's own steps, as monitor/boot/main.c orders them, but with
 * no flash, fw_cfg or stage 1. Also the rest of what an image expects of its surroundings.
 */
#include "monitor/boot/boot.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <libfdt.h>
#include <mbedtls/ecp.h>

#include "lib/arch/sysreg.h"
#include "lib/base/print.h"
#include "lib/check/trace.h"
#include "monitor/world.h"
#include "platform/sim/internal.h"

#define HOST_ENTRY RAM_BASE

struct sim_config sim_config;
bool sim_random_fails;
char sim_console[4096];
void (*sim_explain)(void);
bool trace_enabled;

const struct provision provision = {.device_secret = "no secret: only the simulator's"};

void sim_fail(const char *format, ...) {
    va_list args;

    if (sim_explain != NULL) {
        sim_explain();
    }
    va_start(args, format);
    fprintf(stderr, "%ssim: failed: ", sim_console);
    vfprintf(stderr, format, args);
    fprintf(stderr, "\n");
    va_end(args);
    abort();
}

struct sim_config sim_default_config(void) {
    return (struct sim_config){.ram_top = RAM_BASE + 6 * MIB,
                               .sve = true,
                               .sme = true,
                               .pauth = true,
                               .pmu = true,
                               .pmu_without_counters = true,
                               .sve_vl = 15,
                               .num_bps = 5,
                               .num_wps = 3,
                               .pmu_counters = 6,
                               .list_registers = 4,
                               .priority_bits = 5};
}

/* rmm.bin: a header in place of the RMM's code, and a loader that is only a pattern. */
static void load_rmm(struct boot_info *info) {
    struct image_header *header = sim_memory(RMM_BASE);
    uint8_t *loader = sim_memory(RMM_BASE + GRANULE_SIZE);

    *header = (struct image_header){.size = GRANULE_SIZE, .appendix_size = SIM_LOADER_SIZE};
    for (size_t i = 0; i < SIM_LOADER_SIZE + GRANULE_SIZE; i++) {
        loader[i] = (uint8_t)(1 + i % 251);
    }
    crypto_hash(info->loader_digest, SHA256_SIZE, loader, SIM_LOADER_SIZE);
}

static void start_rmm(void) {
    struct boot_info *info = phys_to_ptr(BOOT_INFO_BASE);
    const struct measurements measurements = {.count = COMPONENTS};

    *info = (struct boot_info){.ram_top = machine.ram_top,
                               .rmm_top = machine.rmm_top,
                               .policy = {.flags = sim_config.policy, .signer_count = 1}};
    load_rmm(info);
    mbedtls_ecp_set_max_ops(0); /* the two images have one copy of Mbed TLS here */
    *monitor_crypto_arena() = (struct crypto_arena){0};
    attest_platform(info, &measurements);
    if (!world_boot_rmm()) {
        sim_fail("the RMM did not start");
    }
}

static void boot_first_cpu(void) {
    features_check();
    machine = (struct machine){.ram_top = sim_config.ram_top,
                               .rmm_top = SIM_RMM_TOP,
                               .cpu_count = SIM_CPUS,
                               .has_pauth = CPU_HAS_PAUTH()};
    protection_wipe_last_boot(&(struct images){0});
    protection_create();
    cpu_init();
    psci_init();
    start_rmm();
    cpu_start_host(HOST_ENTRY, DTB_BASE);
}

static void boot_other_cpu(void) {
    cpu_init();
    psci_wait_for_on();
}

void sim_reset(const struct sim_config *config) {
    sim_config = *config;
    memory_reset();
    stage2_reset();
    fdt_create_empty_tree(sim_memory(DTB_BASE), GRANULE_SIZE); /* as QEMU rewrites its own */
    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        sysregs_reset(&sim_cpus[cpu]);
    }
}

void sim_boot(const struct sim_config *config) {
    sim_reset(config);
    bool started = sim_run(0, boot_first_cpu) == SIM_HOST_STARTED;
    for (unsigned cpu = 1; started && cpu < SIM_CPUS; cpu++) {
        started = sim_smc(0, (uint64_t[18]){PSCI_CPU_ON, cpu, HOST_ENTRY}) == SIM_RETURNED &&
                  sim_run(cpu, boot_other_cpu) == SIM_HOST_STARTED;
    }
    if (!started) {
        sim_fail("the firmware did not boot");
    }
    memory_start_checking();
}

void boot_fail(const char *format, ...) {
    va_list args;

    va_start(args, format);
    vprint(format, args);
    va_end(args);
    board_power_off();
}

void console_putc(char c) {
    const size_t length = strlen(sim_console);

    if (length + 1 < sizeof(sim_console)) {
        sim_console[length] = c;
        sim_console[length + 1] = '\0';
    }
}

/* Libraries serve whichever image has called them. */
void panic(const char *file, int line, const char *why) {
    (sim_cpu->el == 3 ? monitor_panic : rmm_panic)(file, line, why);
    abort();
}

struct crypto_arena *crypto_arena(void) {
    return sim_cpu->el == 3 ? monitor_crypto_arena() : rmm_crypto_arena();
}

/* Repeatable, so that a seed always gives the same run. */
bool cpu_random(uint64_t *value) {
    static _Thread_local uint64_t state;

    state = state * UINT64_C(6364136223846793005) + 1;
    *value = state ^ state >> 32;
    return !sim_random_fails;
}

void cpu_relax(void) {
    if (!sim_threaded) {
        sim_fail("CPU %u waits for a lock that no running CPU holds", sim_cpu_index());
    }
    sim_yield();
}

/* With ASTER_TRACE set, prints each trace point. */
void trace_event(const char *event, const char *detail, const uint64_t *values, size_t count) {
    static _Thread_local int wanted = -1;

    sim_maybe_yield();
    if (wanted < 0) {
        wanted = getenv("ASTER_TRACE") != NULL;
    }
    if (wanted) {
        fprintf(stderr, "%s %s", event, detail);
        for (size_t i = 0; i < count; i++) {
            fprintf(stderr, " %lx", values[i]);
        }
        fprintf(stderr, "\n");
    }
}

/* There are no caches, no stage 1 TLBs of the firmware's, and no interrupts to wait for. */
void cpu_sleep(void) {}
void tlbi_lower_levels(void) {}
void icache_invalidate(void) {}

void cache_flush_granule(pa_t pa, bool realm_pas) {
    (void)pa, (void)realm_pas;
}

void cache_clean(pa_t base, uint64_t size) {
    (void)base, (void)size;
}
