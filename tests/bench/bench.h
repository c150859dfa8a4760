/* The parts of the benchmark's host. */
#pragma once

#include "lib/host/guest.h"
#include "tests/bench/sample.h"

/* As in the measurements of the peer. */
#define BENCH_IPA_WIDTH 40

/* A realm with nothing in it; and one that runs guest.c, stopped at its first host call. */
void bench_create(struct realm *created, uint8_t hash);
void bench_start_guest(struct realm *started);

void bench_realms(void);
void bench_sandbox(void);
void bench_scale(void);
