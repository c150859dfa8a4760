/* The reference host's commands. Each has its own file and a row in the table in main.c. */
#pragma once

#include "lib/host/host.h"

/* A command gets its words, its own name first, and returns one of these or a status of its own. */
enum {
    COMMAND_OK,
    COMMAND_FAILED,
    COMMAND_USAGE /* makes the host print the command's usage */
};

int command_realm(int argc, char **argv);
int command_serve(int argc, char **argv);
int command_linux(int argc, char **argv);
int command_linux_sandbox(int argc, char **argv);

/* Decimal, or hexadecimal after 0x. False if it is anything else or does not fit. */
bool parse_number(const char *text, uint64_t *value);

/* host_file_load, which says why it failed. */
bool load_file(struct host_file *file, const char *name);
