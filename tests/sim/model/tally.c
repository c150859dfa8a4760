/*
 * Builds a command's verdict, and counts the outcomes. A condition is known from when it is first
 * tested, and counts only when no other holds: then it alone can have made the firmware refuse.
 */
#include <stdio.h>

#include "tests/sim/model/internal.h"

#define SLOTS 1024

struct verdict verdict;

static struct outcome {
    const char *command;
    const char *argument;
    const char *name;
    uint64_t count;
} outcomes[SLOTS];

static const char *const success = "success";
static const char *const no_argument = "";
static const char *command;
static struct outcome *latest_failure;

static struct outcome *find(const char *of, const char *argument, const char *name) {
    size_t slot = ((uintptr_t)of * 31 + (uintptr_t)argument * 7 + (uintptr_t)name) % SLOTS;

    while (outcomes[slot].name != NULL &&
           (outcomes[slot].name != name || outcomes[slot].command != of ||
            outcomes[slot].argument != argument)) {
        slot = (slot + 1) % SLOTS;
    }
    outcomes[slot] = (struct outcome){of, argument, name, outcomes[slot].count};
    return &outcomes[slot];
}

static bool note(bool holds, const char *argument, const char *name, uint64_t code, uint64_t x1,
                 uint64_t x2) {
    struct outcome *outcome = find(command, argument, name);

    if (holds && verdict.failure_count < ARRAY_SIZE(verdict.failures)) {
        uint64_t *x = verdict.failures[verdict.failure_count].x;

        verdict.failures[verdict.failure_count++].name = name;
        x[0] = code;
        x[1] = x1;
        x[2] = x2;
        latest_failure = outcome;
    }
    return holds;
}

bool fails(bool holds, const char *name, uint64_t code) {
    return note(holds, no_argument, name, code, 0, 0);
}

bool fails_with(bool holds, const char *name, uint64_t code, uint64_t x1, uint64_t x2) {
    return note(holds, no_argument, name, code, x1, x2);
}

bool fails_for(bool holds, const char *argument, const char *name) {
    return note(holds, argument, name, INPUT, 0, 0);
}

bool occurs(bool holds, const char *name) {
    find("case", no_argument, name)->count += holds;
    return holds;
}

void command_run(const struct command *commands, uint32_t fid, const uint64_t *x) {
    while (commands->fid != fid && commands->fid != 0) {
        commands++;
    }
    command = commands->name;
    verdict = (struct verdict){.outputs = 4};
    commands->run(x);
    if (verdict.failure_count == 0) {
        find(command, no_argument, success)->count++;
    } else if (verdict.failure_count == 1) {
        latest_failure->count++;
    }
}

static void expect_success(const struct command *commands) {
    for (; commands->fid != 0; commands++) {
        find(commands->name, no_argument, success);
    }
}

static unsigned count_rare(uint64_t most, bool print) {
    unsigned rare = 0;

    expect_success(host_commands);
    expect_success(realm_commands);
    for (const struct outcome *outcome = outcomes; outcome < outcomes + SLOTS; outcome++) {
        if (outcome->name == NULL || outcome->count > most) {
            continue;
        }
        rare++;
        if (print) {
            printf("%s %s%s: %lu\n", outcome->command, outcome->argument, outcome->name,
                   outcome->count);
        }
    }
    return rare;
}

bool tally_is_complete(void) {
    return count_rare(0, false) == 0;
}

unsigned tally_print(uint64_t most) {
    return count_rare(most, true);
}
