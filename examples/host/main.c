/*
 * The reference host: a small normal-world hypervisor. It runs the commands in QEMU's -append,
 * separated by semicolons, and exits at the first that fails. Then it reads them from the console.
 */
#include <string.h>

#include "examples/host/commands.h"
#include "lib/host/rmi.h"
#include "platform/qemu/fw_cfg.h"

#define LINE_SIZE 4096
#define MAX_WORDS 32
#define DELETE 0x7F

static int command_help(int argc, char **argv);
static int command_info(int argc, char **argv);
static int command_exit(int argc, char **argv);

static const struct command {
    const char *name;
    const char *arguments;
    const char *summary;
    int (*run)(int argc, char **argv);
} commands[] = {
    {"help", "", "list the commands", command_help},
    {"info", "", "show the CPUs, the free pages and the RMM's features", command_info},
    {"realm", " FILE [X0..X7]", "run a lib/guest program in a realm", command_realm},
    {"serve", "", "launch and call services for `aster run`", command_serve},
    {"linux", " [sve BITS] [pmu COUNTERS] [sha 256|512]",
     "run opt/aster/{kernel,initrd,dtb} in a realm", command_linux},
    {"linux-sandbox", " FILE", "run a signed kernel as a sandbox", command_linux_sandbox},
    {"exit", " [STATUS]", "power off", command_exit},
};

bool parse_number(const char *text, uint64_t *value) {
    static const char digits[] = "0123456789abcdef";
    const bool hexadecimal = text[0] == '0' && text[1] == 'x';
    const uint64_t base = hexadecimal ? 16 : 10;
    const char *at = hexadecimal ? text + 2 : text;

    *value = 0;
    do {
        const char *digit = memchr(digits, *at >= 'A' && *at <= 'F' ? *at - 'A' + 'a' : *at, base);

        if (digit == NULL || __builtin_mul_overflow(*value, base, value) ||
            __builtin_add_overflow(*value, digit - digits, value)) {
            return false;
        }
    } while (*++at != '\0');
    return true;
}

bool load_file(struct host_file *file, const char *name) {
    if (host_file_load(file, name)) {
        return true;
    }
    if (fw_cfg_file(name).size == 0) {
        print("host: no file %s; give it with -fw_cfg name=%s,file=FILE\n", name, name);
    } else {
        print("host: no room for the file %s; give QEMU more memory\n", name);
    }
    return false;
}

static int command_help(int argc, char **argv) {
    (void)argv;
    for (size_t i = 0; argc == 1 && i < ARRAY_SIZE(commands); i++) {
        print("%s%s\n    %s\n", commands[i].name, commands[i].arguments, commands[i].summary);
    }
    return argc == 1 ? COMMAND_OK : COMMAND_USAGE;
}

static int command_info(int argc, char **argv) {
    (void)argv;
    if (argc != 1) {
        return COMMAND_USAGE;
    }
    print("%u CPUs, %lu free pages, RMI features 0x%lx\n", host_machine.cpu_count,
          pages_available(), rmi_features());
    return COMMAND_OK;
}

static int command_exit(int argc, char **argv) {
    uint64_t status = 0;

    if (argc > 2 || (argc == 2 && !parse_number(argv[1], &status)) || status > UINT8_MAX) {
        return COMMAND_USAGE;
    }
    host_exit((int)status);
}

/* Splits a line at spaces, in place. Returns the number of words, which may be more than fit. */
static int split(char *line, char *words[MAX_WORDS]) {
    int count = 0;

    for (char *at = line; *at != '\0'; at++) {
        if (*at == ' ' || *at == '\t') {
            *at = '\0';
        } else if (at == line || at[-1] == '\0') {
            words[count++ % MAX_WORDS] = at;
        }
    }
    return count;
}

static int execute(char *line) {
    char *words[MAX_WORDS];
    const int count = split(line, words);

    if (count == 0) {
        return COMMAND_OK;
    }
    if (count > MAX_WORDS) {
        print("host: a command may have %d words at most\n", MAX_WORDS);
        return COMMAND_USAGE;
    }
    for (const struct command *at = commands; at < commands + ARRAY_SIZE(commands); at++) {
        if (strcmp(at->name, words[0]) == 0) {
            const int status = at->run(count, words);

            if (status == COMMAND_USAGE) {
                print("usage: %s%s\n", at->name, at->arguments);
            }
            return status;
        }
    }
    print("host: no command %s; try help\n", words[0]);
    return COMMAND_USAGE;
}

static int refuse_long_line(void) {
    print("host: a command may have %d bytes at most\n", LINE_SIZE - 1);
    return COMMAND_USAGE;
}

static int execute_script(const char *script, char line[LINE_SIZE]) {
    int status = COMMAND_OK;

    while (status == COMMAND_OK && *script != '\0') {
        const char *separator = strchr(script, ';');
        const size_t length = separator != NULL ? (size_t)(separator - script) : strlen(script);

        if (length >= LINE_SIZE) {
            return refuse_long_line();
        }
        memcpy(line, script, length);
        line[length] = '\0';
        script += length + (separator != NULL);
        status = execute(line);
    }
    return status;
}

/* Reads a line with echo and backspace, for a person. False if it is too long. */
static bool prompt(char line[LINE_SIZE]) {
    size_t length = 0;

    print("host> ");
    for (uint8_t byte = console_getc(); byte != '\r' && byte != '\n'; byte = console_getc()) {
        if (byte != '\b' && byte != DELETE) {
            line[min_u64(length++, LINE_SIZE - 1)] = (char)byte;
            console_put_raw(byte);
        } else if (length > 0) {
            length--;
            print("\b \b");
        }
    }
    print("\n");
    line[min_u64(length, LINE_SIZE - 1)] = '\0';
    return length < LINE_SIZE;
}

int host_main(void) {
    static char line[LINE_SIZE];

    if (SMC(RMI_VERSION, RMI_ABI_VERSION).x[0] != RMI_SUCCESS) {
        print("host: the firmware has no RMM 1.0; boot with -bios aster.bin\n");
        return COMMAND_FAILED;
    }
    const int status = execute_script(host_machine.bootargs, line);
    if (status != COMMAND_OK) {
        return status;
    }
    for (;;) {
        if (prompt(line)) {
            execute(line);
        } else {
            refuse_long_line();
        }
    }
}
