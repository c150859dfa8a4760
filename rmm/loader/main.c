/*
 * The trusted loader: the first code of every sandbox, at EL1. It gathers the facts, runs the
 * checks, declares the devices, seals the identity and starts the payload.
 */
#include <string.h>

#include "lib/arch/mmu.h"
#include "lib/check/check.h"
#include "lib/crypto/crypto.h"
#include "platform/cpu.h"
#include "rmm/loader/checks.h"

#define CPACR_FP_ENABLED MASK(21, 20) /* for the SHA-2 instructions */

/* Shared with entry.S. */
_Noreturn void loader_main(const uint64_t *registers);
_Noreturn void loader_fault(void);
_Noreturn void loader_leave(ipa_t entry, ipa_t tree);
void loader_call(uint64_t *x0_to_x8);

static const struct aster_service *const service = (void *)ASTER_SERVICE_BASE;
static uint8_t *const tree = (void *)ASTER_DTB_BASE;

static _Alignas(GRANULE_SIZE) struct aster_sandbox_info info;
static _Alignas(GRANULE_SIZE) struct rsi_realm_config config;
static _Alignas(GRANULE_SIZE) struct aster_identity identity;
static _Alignas(8) uint8_t allowed_tree[ASTER_DTB_SIZE];
static _Alignas(8) uint8_t arena_memory[LOADER_ARENA_SIZE];
static struct crypto_arena arena;

struct crypto_arena *crypto_arena(void) {
    return &arena;
}

static uint64_t call(uint32_t fid, uint64_t x1, uint64_t x2, uint64_t x3) {
    uint64_t registers[9] = {fid, x1, x2, x3};

    loader_call(registers);
    return registers[0];
}

static void tell_host(struct verdict verdict) {
    static struct rsi_host_call message;

    message.imm = ASTER_HOST_CALL_VERDICT;
    message.gprs[0] = verdict.cause;
    message.gprs[1] = verdict.detail;
    call(RSI_HOST_CALL, (uintptr_t)&message, 0, 0);
}

static _Noreturn void refuse(struct verdict verdict) {
    tell_host(verdict);
    for (;;) {
        call(PSCI_SYSTEM_OFF, 0, 0, 0);
    }
}

static void require(struct verdict verdict) {
    if (verdict.cause != ASTER_LAUNCH_ACCEPTED) {
        refuse(verdict);
    }
}

void panic(const char *file, int line, const char *why) {
    (void)file;
    (void)why;
    refuse(REFUSED(INTERNAL, line));
}

/* A page that the host left out has RIPAS EMPTY, so reading it aborts. */
void loader_fault(void) {
    refuse(REFUSED(FAULT, sysreg_read(far_el1)));
}

static void enable_mmu(void) {
    static struct mmu_table tables[3];
    struct mmu mmu = {.tables = tables, .capacity = ARRAY_SIZE(tables)};
    const uint64_t data = MMU_RAM | MMU_XN_EL1;

    mmu_map_image(&mmu, 0, MMU_XN_EL1);
    mmu_map_stacks(&mmu, 1, MMU_XN_EL1);
    mmu_map(&mmu, ASTER_SERVICE_BASE, ASTER_SERVICE_BASE, GRANULE_SIZE, data | MMU_READ_ONLY);
    mmu_map(&mmu, ASTER_DTB_BASE, ASTER_DTB_BASE, ASTER_DTB_SIZE, data);
    mmu_map(&mmu, ASTER_RAM_BASE, ASTER_RAM_BASE, ASTER_RAM_MAX, data | MMU_READ_ONLY);

    sysreg_write(mair_el1, MMU_MAIR);
    sysreg_write(tcr_el1, MMU_TCR_EL1);
    sysreg_write(ttbr0_el1, (uintptr_t)tables);
    sysreg_write(cpacr_el1, CPACR_FP_ENABLED);
    dsb(ish);
    tlbi_stage1_local();
    sysreg_write(sctlr_el1, MMU_SCTLR_EL1);
    isb();
}

static void read_rim(uint8_t *rim) {
    uint64_t registers[9] = {RSI_MEASUREMENT_READ, 0};

    loader_call(registers);
    CHECK(registers[0] == RSI_SUCCESS);
    memcpy(rim, &registers[1], RSI_MEASUREMENT_SIZE);
}

/* RECs that are not runnable are not measured, but the RMM knows which MPIDRs exist. */
static struct verdict check_cpus(unsigned cpus) {
    const uint64_t next_mpidr = cpus % 16 | cpus / 16 << 8;

    if (call(PSCI_AFFINITY_INFO, next_mpidr, 0, 0) != PSCI_INVALID_PARAMETERS) {
        return REFUSED(CPUS, 0);
    }
    return ACCEPTED;
}

static void declare_mmio(ipa_t base, uint64_t size, unsigned virtio_id) {
    CHECK(call(RSI_MMIO, ASTER_SHARED_BIT | base, size, virtio_id) == RSI_SUCCESS);
}

static void declare_interrupt(unsigned intid) {
    CHECK(call(RSI_INTERRUPT, intid, 0, 0) == RSI_SUCCESS);
}

static void declare_devices(const struct aster_manifest *manifest) {
    if (manifest->devices & ASTER_DEVICE_GIC) {
        declare_mmio(ASTER_GICD_BASE, ASTER_GICD_SIZE, 0);
        declare_mmio(ASTER_GICR_BASE, ASTER_GICR_SIZE * manifest->cpus, 0);
        for (unsigned sgi = 0; sgi < ASTER_SGI_COUNT; sgi++) {
            declare_interrupt(sgi);
        }
        declare_interrupt(ASTER_INTID_VIRTUAL_TIMER);
        declare_interrupt(ASTER_INTID_PHYSICAL_TIMER);
    }
    if (manifest->devices & ASTER_DEVICE_BLOCK) {
        declare_mmio(ASTER_BLOCK_BASE, ASTER_VIRTIO_SIZE, ASTER_VIRTIO_ID_BLOCK);
        declare_interrupt(ASTER_INTID_BLOCK);
    }
    if (manifest->devices & ASTER_DEVICE_NET) {
        declare_mmio(ASTER_NET_BASE, ASTER_VIRTIO_SIZE, ASTER_VIRTIO_ID_NET);
        declare_interrupt(ASTER_INTID_NET);
    }
    if (manifest->flags & ASTER_IDENTITY_DEBUG) {
        declare_mmio(ASTER_CONSOLE_BASE, ASTER_CONSOLE_SIZE, 0);
        declare_interrupt(ASTER_INTID_CONSOLE);
    }
}

/* All that is checked lies in private memory, which the host can take away but cannot change. */
void loader_main(const uint64_t *registers) {
    const struct aster_manifest *manifest = &service->manifest;
    struct initial_state state = {.service = service,
                                  .tree = tree,
                                  .ram = (const uint8_t *)ASTER_RAM_BASE,
                                  .info = &info,
                                  .config = &config,
                                  .registers = registers};

    enable_mmu();
    crypto_arena_add(&arena, arena_memory, sizeof(arena_memory));
    CHECK(call(RSI_SANDBOX_INFO, (uintptr_t)&info, 0, 0) == RSI_SUCCESS);
    CHECK(call(RSI_REALM_CONFIG, (uintptr_t)&config, 0, 0) == RSI_SUCCESS);
    read_rim(state.rim);

    require(check_signature(service, &info.policy, &identity));
    require(check_manifest(manifest, &info.policy));
    require(check_cpus(manifest->cpus));
    require(check_tree(tree, manifest, allowed_tree));
    require(check_state(&state));

    /* The payload gets our copy: no byte of the host's, and nothing that two parsers could read two
     * ways. */
    memcpy(tree, allowed_tree, ASTER_DTB_SIZE);
    declare_devices(manifest);
    CHECK(call(RSI_SEAL, (uintptr_t)&identity, 0, 0) == RSI_SUCCESS);
    tell_host(ACCEPTED);
    loader_leave(manifest->parts[ASTER_PART_PAYLOAD].address, ASTER_DTB_BASE);
}
