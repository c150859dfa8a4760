/* What the model's files offer one another. */
#pragma once

#include "tests/sim/model/model.h"

#define INPUT RMI_ERROR_INPUT /* RSI's has the same number */
#define RTT_AT(level) RMI_CODE(RMI_ERROR_RTT, level)

/* tally.c: the verdict of the command that is being modelled. */
extern struct verdict verdict;

struct command {
    uint32_t fid;
    const char *name;
    void (*run)(const uint64_t *x);
};

#define COMMAND(name, run) {name, #name, run}

extern const struct command host_commands[];  /* both end with one that has no FID, */
extern const struct command realm_commands[]; /* which takes all other calls */

void command_run(const struct command *commands, uint32_t fid, const uint64_t *x);

/* Each notes a failure if `holds`, and returns that. */
bool fails(bool holds, const char *name, uint64_t code);
bool fails_with(bool holds, const char *name, uint64_t code, uint64_t x1, uint64_t x2);
bool fails_for(bool holds, const char *argument, const char *name);

static inline bool refused(void) {
    return verdict.failure_count > 0;
}

/* Counts a case that is no failure, but that the tests should reach. Returns `holds`. */
bool occurs(bool holds, const char *name);

/* granules.c. The first two check an address, and return whether it is good. */
bool need_granule(pa_t pa, enum kind kind, const char *argument);
bool need_host_page(pa_t pa, const char *argument);
struct model_realm *need_realm(pa_t rd);
struct model_rec *need_rec(pa_t pa, const char *argument);
struct granule *granule_become(pa_t pa, enum kind kind, struct model_realm *realm);
void answer_version(uint64_t wanted, uint64_t x3);
void granule_delegate(const uint64_t *x);
void granule_undelegate(const uint64_t *x);

/* measurements.c */
size_t digest_size(const struct model_realm *realm);
void digest(const struct model_realm *realm, uint8_t *out, const void *data, size_t size);
void extend_rim(struct model_realm *realm, uint8_t type, const void *body, size_t size);

/* realms.c */
void realm_create(const uint64_t *x);
void realm_activate(const uint64_t *x);
void realm_destroy(const uint64_t *x);
void sandbox_create(const uint64_t *x);
void note_destruction(struct model_realm *realm);

/* recs.c */
void rec_aux_count(const uint64_t *x);
void rec_create(const uint64_t *x);
void rec_destroy(const uint64_t *x);
void psci_complete(const uint64_t *x);

/* tables.c */
struct entry *table_create(struct model_realm *realm, pa_t pa, ipa_t ipa, int level);
bool table_is_live(pa_t pa);
void table_destroy(pa_t pa);
ipa_t next_live(const struct place *place, ipa_t ipa);
void model_rtt_create(const uint64_t *x);
void model_rtt_destroy(const uint64_t *x);
void model_rtt_fold(const uint64_t *x);
void model_rtt_read_entry(const uint64_t *x);
void model_rtt_init_ripas(const uint64_t *x);
void model_rtt_set_ripas(const uint64_t *x);

/* mappings.c */
void data_create(const uint64_t *x);
void data_create_unknown(const uint64_t *x);
void data_destroy(const uint64_t *x);
void loader_create(const uint64_t *x);
void map_unprotected(const uint64_t *x);
void unmap_unprotected(const uint64_t *x);
void end_mapping(const struct entry *entry, int level);

/* entry.c */
void rec_enter(const uint64_t *x);
void exit_for(struct model_rec *rec, enum rmi_exit_reason reason);
void exit_for_abort(struct model_rec *rec, uint64_t esr, ipa_t ipa);
void next_instruction(struct model_rec *rec);
void take_exception(struct model_rec *rec, uint64_t esr);
void take_abort(struct model_rec *rec, const struct sim_access *access, uint64_t status);
void finish_access(struct model_rec *rec, const struct sim_access *access, uint64_t value);

#define EXTERNAL_ABORT 0x210

/* access.c */
void execute_access(struct model_rec *rec, const struct instruction *instruction);

/* services.c: the REC whose SMC is being modelled, and what was seen of the result. */
extern struct model_rec *caller;
extern const struct realm_regs *caller_after;

void execute_smc(struct model_rec *rec, const struct realm_regs *seen);
void check_buffer(ipa_t ipa, uint64_t alignment);

/* The memory of a buffer that has been checked. If it is NULL, the call has failed or must wait. */
uint8_t *find_buffer(ipa_t ipa);

/* token.c, psci.c and sandbox.c */
void token_init(const uint64_t *x);
void token_continue(const uint64_t *x);
void psci_version(const uint64_t *x);
void psci_has_feature(const uint64_t *x);
void psci_suspend(const uint64_t *x);
void psci_cpu_off(const uint64_t *x);
void psci_system_off(const uint64_t *x);
void psci_cpu_on(const uint64_t *x);
void psci_affinity_info(const uint64_t *x);
void sandbox_ex_access(const uint64_t *x);
void sandbox_mmio(const uint64_t *x);
void sandbox_interrupt(const uint64_t *x);
void sandbox_info(const uint64_t *x);
void sandbox_seal(const uint64_t *x);
void sandbox_derive_key(const uint64_t *x);

static inline const struct boot_info *firmware_info(void) {
    return sim_memory(BOOT_INFO_BASE);
}
