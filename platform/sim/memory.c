/*
 * Memory, and the granule protection check.
 *
 * Each CPU's TLB is as unkind as the architecture allows: it holds the GPI of every granule of RAM,
 * grant or denial, from the moment of its last invalidation.
 *
 * Memory is mapped twice. The firmware's view is at the physical address, and AddressSanitizer
 * guards it: a granule is open from a phys_to_ptr that passes the check until the GPT denies it, so
 * every load and store is checked. The other view is the hardware's.
 */
#define _GNU_SOURCE
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "monitor/vectors.h"
#include "platform/sim/internal.h"

#define GPCCR_CHECKS BIT(16)
#define ENTRY_SPAN (16 * GRANULE_SIZE)

void __asan_poison_memory_region(const volatile void *base, size_t size) __attribute__((weak));
void __asan_unpoison_memory_region(const volatile void *base, size_t size) __attribute__((weak));

_Thread_local bool sim_inspecting;
uint64_t sim_gptbr[GPT_VIEWS];
bool sim_threaded;

static uint8_t *ram;
static uint8_t *secure_ram;
static bool opened[SIM_GRANULES];
static bool bus_busy;

static struct gpt_tlb {
    uint64_t gptbr; /* for all that is not RAM */
    uint64_t entries[SIM_MAX_RAM / ENTRY_SPAN];
} tlbs[SIM_CPUS];

/* Not sched_yield, which on a busy machine gives a whole time slice to another program. */
void sim_yield(void) {
    usleep(1);
}

void bus_lock(void) {
    while (sim_threaded && __atomic_exchange_n(&bus_busy, true, __ATOMIC_ACQUIRE)) {
        sim_yield();
    }
}

void bus_unlock(void) {
    __atomic_store_n(&bus_busy, false, __ATOMIC_RELEASE);
}

void sim_maybe_yield(void) {
    static _Thread_local uint32_t state;

    state = state * 1664525 + 1013904223;
    if (sim_threaded && state >> 27 == 0) {
        sim_yield();
    }
}

static bool is_ram(pa_t pa) {
    return pa - RAM_BASE < sim_config.ram_top - RAM_BASE;
}

static uint8_t *map_twice(pa_t base, size_t size) {
    const int file = memfd_create("aster", 0);
    const int both = PROT_READ | PROT_WRITE;

    if (file < 0 || ftruncate(file, (off_t)size) != 0 ||
        mmap((void *)base, size, both, MAP_SHARED | MAP_FIXED_NOREPLACE, file, 0) != (void *)base) {
        sim_fail("cannot map memory at 0x%lx", base);
    }
    uint8_t *second = mmap(NULL, size, both, MAP_SHARED, file, 0);
    if (second == MAP_FAILED) {
        sim_fail("cannot map memory");
    }
    close(file);
    return second;
}

static void set_open(pa_t pa, uint64_t size, bool open) {
    if (__asan_poison_memory_region != NULL) {
        (open ? __asan_unpoison_memory_region : __asan_poison_memory_region)((void *)pa, size);
    }
    for (pa_t at = pa; at < pa + size; at += GRANULE_SIZE) {
        opened[(at - RAM_BASE) / GRANULE_SIZE] = open;
    }
}

void memory_reset(void) {
    if (ram == NULL) {
        ram = map_twice(RAM_BASE, SIM_MAX_RAM);
        secure_ram = map_twice(SECURE_RAM_BASE, SECURE_RAM_SIZE);
    }
    set_open(RAM_BASE, SIM_MAX_RAM, true);
}

void memory_start_checking(void) {
    set_open(RAM_BASE, SIM_MAX_RAM, false);
}

void *sim_memory(pa_t pa) {
    if (is_ram(pa)) {
        return &ram[pa - RAM_BASE];
    }
    if (pa - SECURE_RAM_BASE >= SECURE_RAM_SIZE) {
        sim_fail("there is no memory at 0x%lx", pa);
    }
    return &secure_ram[pa - SECURE_RAM_BASE];
}

/* Written from the architecture, and not with libgpt. */
uint64_t sim_gpt_entry(uint64_t gptbr, pa_t pa) {
    const uint64_t level0 = *(uint64_t *)sim_memory((gptbr << 12) + (pa >> 30) * 8);

    if ((level0 & ~MASK(7, 4)) == 1) {
        return FIELD(level0, 7, 4) * UINT64_C(0x1111111111111111);
    }
    if ((level0 & ~MASK(51, 17)) != 3) {
        sim_fail("the level 0 GPT entry for 0x%lx is invalid: 0x%lx", pa, level0);
    }
    const uint64_t *level1 = sim_memory((level0 & MASK(51, 17)) + FIELD(pa, 29, 16) * 8);
    return __atomic_load_n(level1, __ATOMIC_RELAXED);
}

static unsigned gpi_in(uint64_t entry, pa_t pa) {
    return entry >> 4 * FIELD(pa, 15, 12) & 0xF;
}

unsigned sim_walk_gpt(uint64_t gptbr, pa_t pa) {
    return gpi_in(sim_gpt_entry(gptbr, pa), pa);
}

bool sim_may_access(unsigned cpu, pa_t pa, enum sim_pas pas) {
    const struct gpt_tlb *tlb = &tlbs[cpu];

    if ((sim_cpus[cpu].registers[REG_gpccr_el3] & GPCCR_CHECKS) == 0) {
        return true;
    }
    const unsigned gpi = is_ram(pa) ? gpi_in(tlb->entries[(pa - RAM_BASE) / ENTRY_SPAN], pa)
                                    : sim_walk_gpt(tlb->gptbr, pa);
    return gpi == pas || gpi == GPI_ANY;
}

static void refill(unsigned cpu) {
    struct gpt_tlb *tlb = &tlbs[cpu];

    tlb->gptbr = sim_cpus[cpu].registers[REG_gptbr_el3];
    for (pa_t pa = RAM_BASE; tlb->gptbr != 0 && pa < sim_config.ram_top; pa += ENTRY_SPAN) {
        tlb->entries[(pa - RAM_BASE) / ENTRY_SPAN] = sim_gpt_entry(tlb->gptbr, pa);
    }
}

static void after_broadcast(pa_t base, pa_t top) {
    for (pa_t pa = base; pa < top; pa += GRANULE_SIZE) {
        if (opened[(pa - RAM_BASE) / GRANULE_SIZE] &&
            sim_walk_gpt(sim_gptbr[GPT_RS], pa) != GPI_REALM) {
            set_open(pa, GRANULE_SIZE, false);
        }
    }
    if (!sim_threaded) {
        stage2_check_tlbs(); /* no granule may change hands while an old mapping of it lives */
    }
}

void tlbi_gpt_local(void) {
    bus_lock();
    refill(sim_cpu_index());
    bus_unlock();
}

void tlbi_gpt_granule(pa_t pa) {
    const uint64_t mask = UINT64_C(0xF) << 4 * FIELD(pa, 15, 12);

    if (!is_ram(pa)) {
        sim_fail("the GPT entry of 0x%lx has changed, which is not RAM", pa);
    }
    bus_lock();
    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        uint64_t *entry = &tlbs[cpu].entries[(pa - RAM_BASE) / ENTRY_SPAN];
        *entry = (*entry & ~mask) | (sim_gpt_entry(tlbs[cpu].gptbr, pa) & mask);
    }
    after_broadcast(pa, pa + GRANULE_SIZE);
    bus_unlock();
}

void tlbi_gpt_all(void) {
    bus_lock();
    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        refill(cpu);
    }
    after_broadcast(RAM_BASE, sim_config.ram_top);
    bus_unlock();
}

void sim_check_tlbs(void) {
    for (pa_t pa = RAM_BASE; pa < sim_config.ram_top; pa += ENTRY_SPAN) {
        const uint64_t entries[] = {sim_gpt_entry(sim_gptbr[GPT_N], pa),
                                    sim_gpt_entry(sim_gptbr[GPT_RS], pa)};

        for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
            const bool normal = sim_cpus[cpu].registers[REG_gptbr_el3] == sim_gptbr[GPT_N];

            if (tlbs[cpu].entries[(pa - RAM_BASE) / ENTRY_SPAN] != entries[normal ? 0 : 1]) {
                sim_fail("CPU %u has a stale GPT entry near 0x%lx", cpu, pa);
            }
        }
    }
    stage2_check_tlbs();
}

/* As monitor/boot/mappings.c maps memory. */
static enum sim_pas el3_pas(pa_t pa) {
    if (pa < RAM_BASE) {
        return pa - BL32_BASE < BL32_SIZE ? PAS_SECURE : PAS_ROOT;
    }
    return pa >= RMM_BASE && pa < SIM_RMM_TOP ? PAS_REALM : PAS_NON_SECURE;
}

void *phys_to_ptr(pa_t pa) {
    void *unchecked = sim_memory(pa);

    if (sim_inspecting) {
        return unchecked;
    }
    sim_maybe_yield();
    bus_lock();
    if (!sim_may_access(sim_cpu_index(), pa, sim_cpu->el == 3 ? el3_pas(pa) : PAS_REALM)) {
        sim_fail("granule protection fault at EL%u, at 0x%lx", sim_cpu->el, pa);
    }
    if (is_ram(pa) && !opened[(pa - RAM_BASE) / GRANULE_SIZE]) {
        set_open(align_down(pa, GRANULE_SIZE), GRANULE_SIZE, true);
    }
    bus_unlock();
    return (void *)pa;
}

void granule_zero(pa_t pa) {
    if (!is_aligned(pa, GRANULE_SIZE)) {
        sim_fail("0x%lx is not a granule", pa);
    }
    memset(phys_to_ptr(pa), 0, GRANULE_SIZE);
}

/* Not memcpy, which ThreadSanitizer would see: hosts are allowed to race with themselves. */
static void copy_words(volatile uint64_t *to, const volatile uint64_t *from, size_t size) {
    for (size_t i = 0; i < size / sizeof(uint64_t); i++) {
        to[i] = from[i];
    }
}

static bool copy_if(unsigned cpu, pa_t pa, enum sim_pas pas, void *to, const void *from,
                    size_t size) {
    bus_lock();
    const bool allowed = sim_may_access(cpu, pa, pas);
    if (allowed && sim_threaded) {
        copy_words(to, from, size);
    } else if (allowed) {
        memcpy(to, from, size);
    }
    bus_unlock();
    return allowed;
}

bool sim_host_read(unsigned cpu, pa_t pa, void *data, size_t size) {
    return copy_if(cpu, pa, PAS_NON_SECURE, data, sim_memory(pa), size);
}

bool sim_host_write(unsigned cpu, pa_t pa, const void *data, size_t size) {
    return copy_if(cpu, pa, PAS_NON_SECURE, sim_memory(pa), data, size);
}

bool host_copy(pa_t to, pa_t from, size_t size) {
    const unsigned cpu = sim_cpu_index();

    if (size % 256 != 0 || to % GRANULE_SIZE + size > GRANULE_SIZE ||
        from % GRANULE_SIZE + size > GRANULE_SIZE) {
        sim_fail("host_copy of 0x%zx bytes from 0x%lx to 0x%lx", size, from, to);
    }
    const pa_t host_side = el3_pas(to) == PAS_REALM ? from : to;
    const pa_t other_side = host_side == to ? from : to;
    return sim_may_access(cpu, other_side, el3_pas(other_side)) &&
           copy_if(cpu, host_side, el3_pas(host_side), sim_memory(to), sim_memory(from), size);
}
