/*
 * A machine in which the monitor's and the RMM's own C files run natively. It supplies
 * platform/cpu.h, platform/board.h and all that the assembly files do. A test plays the host and
 * the realms, and may play the RMM or the secure payload too. What would fault on hardware, or be
 * unpredictable there, ends the program through sim_fail.
 */
#pragma once

#include <firmware/el3.h>
#include <setjmp.h>

#include "lib/gpt/gpt.h"
#include "platform/board.h"
#include "platform/cpu.h"
#include "rmm/vectors.h"

#define SIM_CPUS 4
#define SIM_MAX_RAM (16 * MIB)
#define SIM_GRANULES (SIM_MAX_RAM / GRANULE_SIZE)
#define SIM_RMM_TOP (GRANULE_TABLE_BASE + SIM_GRANULES * GRANULE_TABLE_ENTRY)
#define SIM_LOADER_SIZE (3 * GRANULE_SIZE)
#define SIM_VECTOR_SIZE 256
#define SIM_STREAMING_SIZE 64

struct sim_config {
    pa_t ram_top;
    uint32_t policy; /* its flags */
    bool sve;
    bool sme;
    bool pauth;
    bool pmu;
    bool pmu_without_counters;
    bool wide_intids;
    unsigned sve_vl; /* as in RMI, and so are the next two: one less than the number */
    unsigned num_bps;
    unsigned num_wps;
    unsigned pmu_counters; /* at most 16 */
    unsigned list_registers;
    unsigned priority_bits; /* 5 to 7 */
};

struct sim_vectors {
    uint8_t z[32][SIM_VECTOR_SIZE];
    uint8_t p[17][SIM_VECTOR_SIZE / 8]; /* the last is FFR */
};

/* How an SMC, or a CPU's wait, ended. */
enum sim_event {
    SIM_RETURNED,
    SIM_HOST_STARTED, /* at `entry`, with `context` in X0 */
    SIM_PARKED,
    SIM_POWERED_OFF,
    SIM_RESET,
};

struct sim_cpu {
    unsigned el;
    uint64_t registers[REG_COUNT];
    struct sim_vectors vectors;
    uint64_t stage1_offset; /* the running realm's own translation: an IPA is a VA less this */
    bool stage1_changed;    /* since the latest fault, so that a second look at the VA fails */
    uint64_t entry;
    uint64_t context;

    /* The simulator's own. */
    bool woken;
    jmp_buf *leave; /* for an event */
    jmp_buf world_return;
    uint64_t world_results[5];
};

extern struct sim_config sim_config;
extern struct sim_cpu sim_cpus[SIM_CPUS];
extern _Thread_local struct sim_cpu *sim_cpu; /* the one that is running */
extern uint64_t sim_time;                     /* the system counter */
extern bool sim_random_fails;
extern char sim_console[4096]; /* what the firmware has printed; a test may empty it */

_Noreturn void sim_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Is called first by sim_fail, if set. */
extern void (*sim_explain)(void);

/* boot.c */

/* A CPU like QEMU's, with 6 MiB of RAM. */
struct sim_config sim_default_config(void);

/* Resets the CPUs, and writes an empty device tree. */
void sim_reset(const struct sim_config *config);

/*
 * Resets the CPUs and boots, and starts the host on all of them. RAM is left as it was, and so are
 * the firmware's own variables: destroy all realms first, or do not use their VMIDs again.
 */
void sim_boot(const struct sim_config *config);

/* worlds.c */

/* The host's SMC, with X0-X17. It may be made while a realm runs on another CPU. */
enum sim_event sim_smc(unsigned cpu, uint64_t x[18]);

/* Runs monitor code on a CPU. */
enum sim_event sim_run(unsigned cpu, void (*code)(void));

/* From the world that is running: an SMC, or another trap to EL3. Returns where it goes on. */
uint64_t sim_trap_to_el3(uint64_t esr, uint64_t x[18], uint64_t pc, uint64_t pstate);

/* What runs in each world. They get X0-X7, and must end with the SMC that completes the call. */
extern void (*sim_rmm)(uint64_t entry, uint64_t x[18]);
extern void (*sim_secure_payload)(uint64_t entry, uint64_t x[18]);
void sim_real_rmm(uint64_t entry, uint64_t x[18]);

/* What runs in a realm, until it takes an exception. */
extern enum realm_exception (*sim_realm)(struct realm_regs *regs);

/* sysregs.c */

bool sim_has_register(enum sim_register number);
bool sim_may_use_register(enum sim_register number); /* at the level that is running */
const char *sim_register_name(enum sim_register number);

/* Values that begin with this are the host's. None may govern a realm. */
#define SIM_HOST_MARK (UINT64_C(0x4057) << 48)

/* simd.c */

/* The bytes of a vector at EL2, and so in a realm. */
unsigned sim_vector_size(void);

/* The class of the trap that an FP or SVE instruction takes to EL2, or 0. */
unsigned sim_vector_trap(bool sve);

/* memory.c */

enum sim_pas {
    PAS_SECURE = GPI_SECURE,
    PAS_NON_SECURE = GPI_NON_SECURE,
    PAS_ROOT = GPI_ROOT,
    PAS_REALM = GPI_REALM,
};

/* Memory as it is, with no check. */
void *sim_memory(pa_t pa);

/* While this is set, phys_to_ptr makes no check either: a test is looking at the RMM's state. */
extern _Thread_local bool sim_inspecting;

/* Each walks the GPT that `gptbr` names: for the 16 GPIs around pa, or for its own. */
uint64_t sim_gpt_entry(uint64_t gptbr, pa_t pa);
unsigned sim_walk_gpt(uint64_t gptbr, pa_t pa);

/* The value that GPTBR_EL3 had when the host, or the RMM, was last started. */
extern uint64_t sim_gptbr[GPT_VIEWS];

/* A CPU's granule protection check, which believes its TLB. */
bool sim_may_access(unsigned cpu, pa_t pa, enum sim_pas pas);

/* The host's access, within one granule. Returns false on a granule protection fault. */
bool sim_host_read(unsigned cpu, pa_t pa, void *data, size_t size);
bool sim_host_write(unsigned cpu, pa_t pa, const void *data, size_t size);

/* Fails if any CPU's TLBs hold what the tables no longer say. No other thread may be running. */
void sim_check_tlbs(void);

/* Set while threads play the CPUs. Otherwise the TLBs are checked at each change to a GPT too. */
extern bool sim_threaded;

/* Lets the other CPUs' threads run. */
void sim_yield(void);

/* stage2.c */

struct sim_access {
    uint64_t va;
    enum {
        SIM_LOAD,
        SIM_STORE,
        SIM_FETCH
    } kind;
    unsigned size_log2;
    unsigned reg; /* 31 is the zero register */
    bool wide;    /* an X register, not a W register */
    bool sign_extend;
    bool no_syndrome; /* as for a pair of registers */
    bool stage1_walk; /* the access is the table walker's, for this instruction */
};

/* The running realm's access. If it faults, sets ESR_EL2 and its fellows, and returns false. */
bool sim_realm_access(struct realm_regs *regs, const struct sim_access *access);

/* Sets them for a fault with this status, whatever the tables say. */
void sim_realm_fault(const struct sim_access *access, unsigned status);

/* The trap of the running realm's SMC. */
enum realm_exception sim_realm_smc(void);
