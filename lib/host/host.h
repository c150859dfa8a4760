/*
 * The run-time of a bare program at Non-secure EL2: a host. It starts with the MMU on, all RAM and
 * the devices mapped at their own addresses, and interrupts masked; they stay masked, and are
 * taken by irq_poll and host_sleep. Build one with aster_host_image (lib/host/CMakeLists.txt).
 */
#pragma once

#include "lib/bare/lock.h"
#include "lib/bare/probe.h"
#include "lib/bare/smc.h"
#include "lib/base/print.h"
#include "lib/check/check.h"

/* The program supplies this. It runs on CPU 0, and its result goes to host_exit. */
int host_main(void);

/* Prints the line "aster-exit: STATUS" and powers the machine off. */
_Noreturn void host_exit(int status);
#define HOST_EXIT_PANIC 70 /* after a failed CHECK or an unexpected exception */

struct host_machine {
    const void *dtb;
    const char *bootargs; /* QEMU's -append, or "" */
    pa_t ram_top;
    unsigned cpu_count;
    uint64_t entry_time; /* the counter at the program's first instruction */
};

extern struct host_machine host_machine;

/* Declares NAME[] and NAME_end[], the bytes of an image that aster_host_image's EMBED lists. */
#define HOST_EMBED(name, file)                                                                     \
    __asm__(".pushsection .rodata." #name ", \"a\"\n.balign 4096\n" #name ": .incbin \"" file      \
            "\"\n" #name "_end:\n.popsection");                                                    \
    extern const uint8_t name[], name##_end[] /* NOLINT(bugprone-macro-parentheses) */
#define HOST_EMBEDDED_SIZE(name) ((uintptr_t)name##_end - (uintptr_t)(name))

/* Pages: the RAM above the image. The host's code, stacks and page tables are never among them. */

/* Contiguous zeroed pages, or 0. `alignment` is in bytes, a power of two. */
pa_t pages_alloc(uint64_t count);
pa_t pages_alloc_aligned(uint64_t count, uint64_t alignment);
pa_t pages_alloc_dirty(uint64_t count, uint64_t alignment); /* not zeroed */
bool pages_claim(pa_t base, uint64_t count);                /* these very pages, not zeroed */
void pages_free(pa_t base, uint64_t count);
uint64_t pages_available(void);

static inline uint64_t pages_for(uint64_t bytes) {
    return bytes / GRANULE_SIZE + (bytes % GRANULE_SIZE != 0);
}

/* Loads the fw_cfg file `name` into new pages, with a NUL after it. False if absent or too big. */
struct host_file {
    uint8_t *data;
    uint64_t size;
};

bool host_file_load(struct host_file *file, const char *name);
void host_file_free(struct host_file *file);

/* The console. print() writes to it too, but only host_print keeps other CPUs' output apart. */
void host_print(const char *format, ...) __attribute__((format(printf, 1, 2)));
void console_put_raw(uint8_t byte); /* without the CR before an LF */
int console_poll(void);             /* a byte or -1; after -1, the next byte wakes CPU 0 */
uint8_t console_getc(void);         /* on CPU 0; sleeps until there is a byte */

/* Reads up to CR or LF, without echo. False if the line was too long; all of it is consumed. */
bool console_read_line(char *line, size_t capacity);

/* Time, in ticks of the system counter. */
#define HOST_FOREVER UINT64_MAX
uint64_t host_time(void);
uint64_t host_after_ms(uint64_t milliseconds);

/* Makes this CPU's EL2 timer interrupt at `deadline`, which ends a realm's run. */
void host_set_timer(uint64_t deadline);

/* Sleeps until an interrupt or the deadline, and then calls irq_poll. May return early. */
void host_sleep(uint64_t deadline);

/* Interrupts. Enables an SPI, on CPU 0. The handler must make the device lower its line. */
void irq_attach(unsigned intid, void (*handler)(void *context), void *context);

/* Acknowledges this CPU's pending interrupts and runs their handlers. */
void irq_poll(void);

/* CPUs, numbered from 0. One that has not been started is off. */
unsigned cpu_index(void);

/* Powers a CPU on to run function(argument) and power off again. Returns a PSCI status. */
uint64_t cpu_start(unsigned cpu, void (*function)(void *argument), void *argument);

/* Sleeps until a CPU that this one started is off again. */
void cpu_join(unsigned cpu);

/* Interrupts a CPU: ends its host_sleep or its realm's run, now or when it next begins one. */
void cpu_kick(unsigned cpu);
