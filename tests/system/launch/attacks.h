/* Ways in which a hostile host departs from sandbox_launch. Each takes the place of one step. */
#pragma once

#include "lib/host/sandbox.h"

enum step {
    STEP_CREATE,
    STEP_LOADER,
    STEP_WINDOW,
    STEP_MEMORY,
    STEP_RECS,
    STEP_START,
    STEP_ALL, /* the attack is the whole launch */
};

struct attack {
    const char *name;
    enum step step;
    bool (*run)(struct sandbox *sandbox);
};

const struct attack *attack_find(const char *name);
