/* The commands of the host's puppet. Each takes its arguments from `in` and fills a zeroed `out`.
 */
#pragma once

#include "lib/host/guest.h"
#include "orders.h"

#define COMMAND_WORDS 8

typedef void command_function(const uint64_t *in, uint64_t *out);

/* host.c: the realm's program. */
uint64_t puppet_launch_realm(struct realm *realm);

/* host_realms.c. A slot is a small number that names a realm. */
command_function command_realm;   /* (slot) -> RD, REC, run page, root RTT, auxiliary granule */
command_function command_sandbox; /* (slot) -> the same, and the window */
command_function command_order;   /* (slot, order...) -> enum realm_stop, results or the failure */
command_function command_tables;  /* (slot, ipa, level) -> RMI code */
command_function command_destroy; /* (slot) */

/* host_races.c */
command_function command_watch;   /* (address, flags) -> the syndrome of the last read */
command_function command_toggle;  /* (granule, flags) */
command_function command_race;    /* (arena, seed, calls) */
command_function command_tally;   /* (index) -> FID or 0, successes, failures */
command_function command_reclaim; /* (arena) */

/* host_calls.S. Makes the call with `pattern` in X8-X30; returns the bits of those that changed. */
uint64_t smc_marked(uint64_t *x0_to_x3, uint64_t pattern);
