/* All that a host or a realm can see of the CPU, and the orders by which the host sees a realm's.
 */
#pragma once

#include "tests/system/state/sysregs.h"

#define GPRS 31
#define LONGEST_VECTOR 256 /* bytes */

enum vector_form {
    FORM_NEON,
    FORM_SVE, /* streaming mode has no FFR unless FA64 is on */
    FORM_SVE_WITH_FFR,
};

/* Registers are packed at their current length. What they do not fill is zero. */
struct state {
    uint64_t sysregs[MAX_SYSREGS];
    _Alignas(16) uint8_t vectors[32 * LONGEST_VECTOR];
    uint8_t predicates[16 * LONGEST_VECTOR / 8];
    uint8_t ffr[LONGEST_VECTOR / 8];
};

void state_read(const struct sysreg_list *list, enum vector_form form, struct state *state);
void state_scramble(const struct sysreg_list *list, enum vector_form form, uint64_t seed);
void fill_with_pattern(uint8_t *bytes, size_t size, uint64_t seed);

/* state.S */
void vectors_save(void *vectors, void *predicates, void *ffr, enum vector_form form);
void vectors_load(const void *vectors, const void *predicates, const void *ffr,
                  enum vector_form form);
void za_save(void *rows);
void za_load(const void *rows);
void smc_with_all_registers(uint64_t x[GPRS]);

/* The realm's host call returns the order in gprs[0], and a seed in gprs[1]. */
enum order {
    ORDER_NOTHING,
    ORDER_NARROW, /* the window's list */
    ORDER_READ,   /* into the window */
    ORDER_SCRAMBLE,
    ORDER_HASH, /* has the RMM use the vector registers */
    ORDER_CALL_WITH_ALL_REGISTERS,
};

#define CALL_READY 1
#define CALL_WITH_ALL_REGISTERS 2
#define WINDOW_OFFSET 0x1000000 /* above the shared bit */

struct window {
    struct sysreg_list list;
    struct state state;
    uint64_t gprs[GPRS]; /* after ORDER_CALL_WITH_ALL_REGISTERS */
};
