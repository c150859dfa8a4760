/* A host and its realms, played at random, with the model and the auditor watching each step. */
#pragma once

#include "tests/sim/model/model.h"
#include "tests/sim/watch.h"

#define BLOCK (2 * MIB)

/* choices.c: from a seed, or else from a fuzzer's bytes, after which every choice is 0. */
void choices_from_seed(uint64_t seed);
void choices_from_bytes(const uint8_t *bytes, size_t size);
bool choices_left(void);
uint64_t choose(uint64_t count);

/* For a value whose bits matter little. It takes none of a fuzzer's bytes. */
uint64_t noise(void);

static inline bool one_in(uint64_t count) {
    return choose(count) == count - 1;
}

#define ONE_OF(...)                                                                                \
    ((const uint64_t[]){__VA_ARGS__}[choose(ARRAY_SIZE(((const uint64_t[]){__VA_ARGS__})))])

/* host.c */
extern uint64_t host_calls;
extern uint64_t realm_calls;
extern uint64_t realm_instructions;

void host_boot(const struct sim_config *config);

/* Makes a call on a free CPU, and checks all that it does. Returns X0. */
uint64_t host_call(const uint64_t x[7]);
#define CALL(...) host_call((const uint64_t[7]){__VA_ARGS__})

unsigned host_free_cpus(void);

/* Each goes through the granule protection check, and must fault just if the model says so. */
void host_write(pa_t pa, const void *data, size_t size);
void host_read(pa_t pa);

void require_contents(pa_t pa);

/* registers.c */
void host_registers_fill(unsigned cpu);
void host_registers_change(unsigned cpu);
void host_registers_check(unsigned cpu, const struct sim_cpu *before, bool ran_realm);
void realm_registers_check(const struct model_rec *rec, const struct realm_regs *regs);
void realm_vectors_fill(const struct model_rec *rec, uint64_t seed);
uint64_t value_for_register(unsigned number);

/* realm.c: the CPU that runs a REC, which settles its last instruction when the REC has exited. */
void realm_begin(unsigned cpu, struct model_rec *rec);
void realm_end(unsigned cpu);
enum realm_exception realm_play(struct realm_regs *regs);

/* program.c: the REC's next instruction. It may set the REC's registers in the model. */
struct instruction choose_instruction(struct model_rec *rec);

/* smcs.c: sets those registers for an SMC. */
void choose_smc(struct model_rec *rec);

/* pick.c: arguments that are likely to matter. Each gives 0 or NULL if there is none. */
pa_t pick_granule(enum kind kind);
pa_t pick_host_page(void);
struct model_realm *pick_realm(bool (*wanted)(const struct model_realm *realm));
struct model_rec *pick_rec(bool (*wanted)(const struct model_rec *rec));
ipa_t pick_protected(const struct model_realm *realm);
ipa_t pick_unprotected(const struct model_realm *realm);

/* Makes an argument wrong, or at least different. The letter is that of calls.c's table. */
uint64_t spoil(char type, uint64_t value, const struct model_realm *realm);

/* build.c: steps of several calls, which are checked like any other. */
void take_granules(pa_t *granules, unsigned count);
pa_t take_granule(void);
void make_tables(const struct model_realm *realm, ipa_t ipa, int level);
void prepare_realm(uint64_t *x, bool flawed);
void prepare_rec(uint64_t *x, const struct model_realm *realm, bool flawed);
void prepare_window(uint64_t *x, const struct model_realm *realm);
struct model_realm *create_realm(void);
void build_realm(void);
void build_block(void);
void build_flat(void);
void build_crowd(void);
void tear_down_realm(const struct model_realm *realm);
void tear_down(void);

/* enter.c */
void prepare_entry(uint64_t *x, const struct model_rec *rec, bool flawed);

/* calls.c: one call and what it needs first; and the same, or now and then a whole realm. */
void random_call(void);
void random_step(void);

/* sessions.c: boots the next of many kinds of machine, makes random calls, and leaves it empty. */
void random_session(void);
