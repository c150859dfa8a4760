/*
 * A realm's accesses, through the real stage 2 tables. Each CPU keeps the tables and the leaves
 * that it has walked, by VMID, until they are invalidated; a leaf that denies an access is kept
 * too.
 */
#include "platform/sim/internal.h"

#define TLB_SIZE 64
#define STAGE1_SLOTS 8
#define ADDRESS MASK(47, 12)
#define SIZE_AT(level) BIT(39 - 9 * (level))

#define STATUS_TRANSLATION 0x04
#define STATUS_ACCESS_FLAG 0x08
#define STATUS_PERMISSION 0x0C

struct entry {
    uint64_t descriptor; /* 0 if the entry is free */
    pa_t slot;           /* where that was read from */
    ipa_t base;
    int level;
    uint16_t vmid;
};

static struct tlb {
    struct entry entries[TLB_SIZE];
    unsigned victim;

    /* Which virtual CPU's stage 1 entries it may hold, by VMID. */
    struct {
        uint64_t vmpidr; /* 0 if none */
        uint16_t vmid;
    } stage1[STAGE1_SLOTS];
} tlbs[SIM_CPUS];

static uint16_t current_vmid(void) {
    return REGISTER(vttbr_el2) >> 48;
}

static bool is_table(const struct entry *entry) {
    return entry->level < 3 && (entry->descriptor & 3) == 3;
}

static bool covers(const struct entry *entry, ipa_t ipa) {
    return entry->descriptor != 0 && entry->vmid == current_vmid() &&
           ipa - entry->base < SIZE_AT(entry->level);
}

static void forget_stage1(struct tlb *tlb) {
    if (tlb->stage1[current_vmid() % STAGE1_SLOTS].vmid == current_vmid()) {
        tlb->stage1[current_vmid() % STAGE1_SLOTS].vmpidr = 0;
    }
}

static void invalidate(bool leaf_only, ipa_t ipa) {
    bus_lock();
    for (struct tlb *tlb = tlbs; tlb < tlbs + SIM_CPUS; tlb++) {
        for (struct entry *entry = tlb->entries; entry < tlb->entries + TLB_SIZE; entry++) {
            if (leaf_only ? covers(entry, ipa) && !is_table(entry)
                          : entry->vmid == current_vmid()) {
                entry->descriptor = 0;
            }
        }
        forget_stage1(tlb);
    }
    bus_unlock();
}

void tlbi_stage2_leaf(ipa_t ipa) {
    invalidate(true, ipa);
}

void tlbi_stage2_all(void) {
    invalidate(false, 0);
}

void tlbi_stage1_local(void) {
    bus_lock();
    forget_stage1(&tlbs[sim_cpu_index()]);
    bus_unlock();
}

void stage2_reset(void) {
    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        tlbs[cpu] = (struct tlb){0};
    }
}

void stage2_enter_realm(void) {
    struct tlb *tlb = &tlbs[sim_cpu_index()];
    const unsigned slot = current_vmid() % STAGE1_SLOTS;

    bus_lock();
    if (tlb->stage1[slot].vmid == current_vmid() && tlb->stage1[slot].vmpidr != 0 &&
        tlb->stage1[slot].vmpidr != REGISTER(vmpidr_el2)) {
        sim_fail("a REC runs with the stage 1 TLB entries of another");
    }
    tlb->stage1[slot].vmid = current_vmid();
    tlb->stage1[slot].vmpidr = REGISTER(vmpidr_el2);
    bus_unlock();
}

void stage2_check_tlbs(void) {
    for (unsigned cpu = 0; cpu < SIM_CPUS; cpu++) {
        for (unsigned i = 0; i < TLB_SIZE; i++) {
            const struct entry *entry = &tlbs[cpu].entries[i];

            if (entry->descriptor != 0 &&
                entry->descriptor != *(const uint64_t *)sim_memory(entry->slot)) {
                sim_fail("CPU %u has a stale stage 2 entry: VMID %u, IPA 0x%lx, level %d", cpu,
                         entry->vmid, entry->base, entry->level);
            }
        }
    }
}

static void *realm_memory(pa_t pa) {
    if (!sim_may_access(sim_cpu_index(), pa, PAS_REALM)) {
        sim_fail("a realm's translation leads to 0x%lx, which the GPT denies it", pa);
    }
    return sim_memory(pa);
}

/* Reads an entry from a table, and keeps it if it is valid. */
static struct entry fetch_entry(pa_t slot, ipa_t ipa, int level) {
    struct tlb *tlb = &tlbs[sim_cpu_index()];
    struct entry entry = {__atomic_load_n((uint64_t *)realm_memory(slot), __ATOMIC_RELAXED), slot,
                          align_down(ipa, SIZE_AT(level)), level, current_vmid()};
    const uint64_t type = entry.descriptor & 3;

    if (type == 3 || (type == 1 && (level == 1 || level == 2))) {
        tlb->entries[tlb->victim++ % TLB_SIZE] = entry;
    } else {
        entry.descriptor = 0;
    }
    return entry;
}

/* Goes on from the deepest entry that the TLB has. */
static struct entry translate(ipa_t ipa) {
    const struct tlb *tlb = &tlbs[sim_cpu_index()];
    const int start = 2 - (int)FIELD(REGISTER(vtcr_el2), 7, 6);
    struct entry entry = {.level = -1};

    if (ipa >> (64 - FIELD(REGISTER(vtcr_el2), 5, 0)) != 0) {
        return (struct entry){.level = 0};
    }
    for (unsigned i = 0; i < TLB_SIZE; i++) {
        if (covers(&tlb->entries[i], ipa) && tlb->entries[i].level > entry.level) {
            entry = tlb->entries[i];
        }
    }
    if (entry.level < 0) {
        entry = fetch_entry((REGISTER(vttbr_el2) & ADDRESS) + ipa / SIZE_AT(start) * 8, ipa, start);
    }
    while (is_table(&entry)) {
        const int level = entry.level + 1;
        entry =
            fetch_entry((entry.descriptor & ADDRESS) + ipa / SIZE_AT(level) % 512 * 8, ipa, level);
    }
    return entry;
}

/* The fault status, or 0. */
static unsigned judge(const struct entry *entry, const struct sim_access *access) {
    const uint64_t descriptor = entry->descriptor;
    const bool allowed = access->kind == SIM_FETCH
                             ? (descriptor & BIT(54)) == 0
                             : (descriptor & BIT(access->kind == SIM_LOAD ? 6 : 7)) != 0;

    if (descriptor == 0) {
        return STATUS_TRANSLATION + (unsigned)entry->level;
    }
    if ((descriptor & BIT(55)) != 0) {
        sim_fail("a stage 2 entry is Non-secure, which GPT_rs never grants");
    }
    if ((descriptor & BIT(10)) == 0) {
        return STATUS_ACCESS_FLAG + (unsigned)entry->level;
    }
    return allowed ? 0 : STATUS_PERMISSION + (unsigned)entry->level;
}

void sim_realm_fault(const struct sim_access *access, unsigned status) {
    const bool sets_hpfar = (status & ~3U) == STATUS_TRANSLATION || access->stage1_walk;
    uint64_t esr = BIT(25) | (access->stage1_walk ? BIT(7) : 0) | status;

    esr |= (uint64_t)(access->kind == SIM_FETCH ? 0x20 : 0x24) << 26;
    esr |= access->kind == SIM_STORE ? BIT(6) : 0;
    if (access->kind != SIM_FETCH && !access->no_syndrome && !access->stage1_walk) {
        esr |= BIT(24) | access->size_log2 << 22 | (unsigned)access->sign_extend << 21 |
               access->reg << 16 | (unsigned)access->wide << 15;
    }
    REGISTER(esr_el2) = esr;
    REGISTER(far_el2) = access->va;
    REGISTER(hpfar_el2) = sets_hpfar ? (access->va - sim_cpu->stage1_offset) >> 12 << 4 : 0xBAD0;
}

static void perform(struct realm_regs *regs, const struct sim_access *access, uint8_t *bytes) {
    const unsigned size = 1U << access->size_log2;
    uint64_t value = access->kind == SIM_STORE && access->reg < 31 ? regs->x[access->reg] : 0;

    for (unsigned i = 0; i < size; i++) {
        if (access->kind == SIM_STORE) {
            bytes[i] = (uint8_t)(value >> 8 * i);
        } else {
            value |= (uint64_t)bytes[i] << 8 * i;
        }
    }
    if (access->kind == SIM_LOAD && access->reg < 31) {
        const uint64_t sign = access->sign_extend ? BIT(8 * size - 1) : 0;
        regs->x[access->reg] = ((value ^ sign) - sign) & (access->wide ? UINT64_MAX : UINT32_MAX);
    }
    regs->pc += 4;
}

bool sim_realm_access(struct realm_regs *regs, const struct sim_access *access) {
    const ipa_t ipa = access->va - sim_cpu->stage1_offset;

    bus_lock();
    const struct entry entry = translate(ipa);
    const unsigned status = judge(&entry, access);
    if (status == 0) {
        perform(regs, access, realm_memory((entry.descriptor & ADDRESS) + (ipa - entry.base)));
    } else {
        sim_realm_fault(access, status);
    }
    bus_unlock();
    return status == 0;
}

uint64_t cpu_translate_el1(uint64_t va) {
    const uint64_t attributes = UINT64_C(0xFF) << 56;

    return sim_cpu->stage1_changed
               ? 1
               : attributes | align_down(va - sim_cpu->stage1_offset, GRANULE_SIZE);
}
