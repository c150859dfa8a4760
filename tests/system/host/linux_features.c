/* A Linux program, without a C library, that puts SVE and the PMU to work and says what it saw. */
#include "lib/base/bits.h"
#include "lib/base/print.h"

enum system_call {
    SYS_READ = 63,
    SYS_WRITE = 64,
    SYS_EXIT = 93,
    SYS_MMAP = 222,
    SYS_PERF_EVENT_OPEN = 241,
};

#define MAX_VECTOR_BYTES 256
#define PAGE 4096
#define RING_HEAD (1024 / 8) /* in the first page of a perf event's mapping */
#define SAMPLE_PERIOD 5000000
#define SAMPLE_BYTES 8 /* a record's header alone */
#define SAMPLES_WANTED 3
#define MOST_CYCLES (2000 * UINT64_C(1000000))

static int64_t linux_call(enum system_call number, uint64_t a, uint64_t b, uint64_t c, uint64_t d,
                          uint64_t e) {
    register uint64_t x0 __asm__("x0") = a;
    register uint64_t x1 __asm__("x1") = b;
    register uint64_t x2 __asm__("x2") = c;
    register uint64_t x3 __asm__("x3") = d;
    register uint64_t x4 __asm__("x4") = e;
    register uint64_t x5 __asm__("x5") = 0;
    register uint64_t x8 __asm__("x8") = number;

    __asm__ volatile("svc #0"
                     : "+r"(x0)
                     : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8)
                     : "memory");
    return (int64_t)x0;
}

void console_putc(char c) {
    linux_call(SYS_WRITE, 1, (uintptr_t)&c, 1, 0, 0);
}

/* A system call may drop the upper lanes, so it spins: the timer's ticks make the realm exit. */
static void try_sve(void) {
    uint8_t lanes[MAX_VECTOR_BYTES] = {0};
    uint64_t bytes = 0;
    uint64_t kept = 0;

    __asm__ volatile(".arch_extension sve\nrdvl %0, #1\nindex z7.b, #1, #1" : "=r"(bytes));
    for (volatile unsigned spin = 0; spin < 20000000; spin++) {
    }
    __asm__ volatile("str z7, [%0]" : : "r"(lanes) : "memory");
    for (uint64_t i = 0; i < bytes; i++) {
        kept += lanes[i] == (uint8_t)(i + 1);
    }
    print("SVE: %lu of %lu bytes kept\n", kept, bytes);
}

/* Each sample of the cycle counter is one overflow interrupt. */
static void try_pmu(void) {
    const uint64_t attributes[8] = {[0] = (uint64_t)sizeof(attributes) << 32, [2] = SAMPLE_PERIOD};
    const int64_t event =
        linux_call(SYS_PERF_EVENT_OPEN, (uintptr_t)attributes, 0, UINT64_MAX, UINT64_MAX, 0);
    uint64_t cycles = 0;
    uint64_t overflows = 0;

    if (event < 0) {
        print("PMU: error %ld\n", -event);
        return;
    }
    const volatile uint64_t *ring =
        (uint64_t *)linux_call(SYS_MMAP, 0, 2 * PAGE, 3, 1, (uint64_t)event);
    /* QEMU counts cycles in wall time, so every sample may be there before the first look. */
    do {
        overflows = ring[RING_HEAD] / SAMPLE_BYTES;
        linux_call(SYS_READ, (uint64_t)event, (uintptr_t)&cycles, sizeof(cycles), 0, 0);
    } while (overflows < SAMPLES_WANTED && cycles < MOST_CYCLES);
    print("PMU: %lu cycles, %lu overflows\n", cycles, overflows);
}

__attribute__((section(".text.entry"))) void start(void) {
    try_pmu();
    try_sve();
    linux_call(SYS_EXIT, 0, 0, 0, 0, 0);
}
