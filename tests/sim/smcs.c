/* Chooses a realm's SMC: good arguments, and then often one of them spoiled. */
#include <string.h>

#include "tests/sim/harness.h"

#define MMIO_BASE 0x10000000 /* above the first unprotected IPA */
#define MMIO_SIZE 0x200

/* As if the realm had stored it. */
static void put(const struct model_realm *realm, ipa_t ipa, const void *data, size_t size) {
    const pa_t pa = model_private_pa(realm, ipa);

    if (pa != 0) {
        memcpy(sim_memory(pa), data, size);
        memcpy(memory_at(pa), data, size);
    }
}

static ipa_t pick_buffer(const struct model_realm *realm) {
    return one_in(3) ? pick_protected(realm) : choose(2) * GRANULE_SIZE;
}

static void any(uint64_t *x, const struct model_rec *rec) {
    (void)x, (void)rec;
}

static void version(uint64_t *x, const struct model_rec *rec) {
    (void)rec;
    x[1] = 0x10000;
}

static void measurement(uint64_t *x, const struct model_rec *rec) {
    (void)rec;
    x[1] = choose(6);
    x[2] = ONE_OF(32, 64, 0, 1, 65);
}

static void page(uint64_t *x, const struct model_rec *rec) {
    x[1] = pick_buffer(rec->realm);
}

static void token_part(uint64_t *x, const struct model_rec *rec) {
    x[1] = pick_buffer(rec->realm);
    x[2] = ONE_OF(0, 0, 0x800, 0xFFF);
    x[3] = ONE_OF(GRANULE_SIZE - x[2], GRANULE_SIZE - x[2], 1, 0);
    sim_random_fails = one_in(rec->token.empty_steps == 0 ? 8 : 256);
}

static void ripas(uint64_t *x, const struct model_rec *rec) {
    x[1] = pick_protected(rec->realm);
    x[2] =
        min_u64(x[1] + ONE_OF(1, 1, 2, 8, 512, 1024, BIT(36)) * GRANULE_SIZE, half_of(rec->realm));
    x[3] = ONE_OF(RIPAS_RAM, RIPAS_RAM, RIPAS_EMPTY) | (noise() & 0x100);
    x[4] = choose(4);
}

static void host_call_block(uint64_t *x, const struct model_rec *rec) {
    x[1] = pick_buffer(rec->realm) + ONE_OF(0, 0x100, 0xF00);
}

static void window_list(uint64_t *x, const struct model_rec *rec) {
    const struct model_realm *realm = rec->realm;
    const uint64_t pages =
        realm->sandbox ? (realm->window_top - realm->window_base) / GRANULE_SIZE : 1;
    const uint64_t first = choose(pages);
    ipa_t list[4];

    for (unsigned i = 0; i < ARRAY_SIZE(list); i++) {
        list[i] =
            realm->window_base + (one_in(4) ? choose(pages) : (first + i) % pages) * GRANULE_SIZE;
        list[i] = one_in(16) ? spoil('i', list[i], realm) : list[i];
    }
    x[1] = pick_buffer(realm) + ONE_OF(0, 8, GRANULE_SIZE - sizeof(list));
    x[2] = 1 + choose(ARRAY_SIZE(list) + 1);
    x[3] = !one_in(3);
    put(realm, x[1], list, sizeof(list));
}

static void mmio(uint64_t *x, const struct model_rec *rec) {
    const struct model_realm *realm = rec->realm;

    x[1] = half_of(realm) + MMIO_BASE + (one_in(3) ? choose(4) : realm->mmio_count) * MMIO_SIZE;
    x[2] = one_in(8) ? ONE_OF(0xFF, 0x100, 2 * MMIO_SIZE, 10) : MMIO_SIZE;
    x[3] = choose(3);
    x[1] = one_in(16) ? ONE_OF(realm->window_base - 1, realm->window_top - 1) : x[1];
}

static void intid(uint64_t *x, const struct model_rec *rec) {
    (void)rec;
    x[1] = ONE_OF(0, 27, 63, 64, 1019, 1020);
}

static void identity(uint64_t *x, const struct model_rec *rec) {
    struct aster_identity sealed = {
        .signer = {(uint8_t)noise()}, .name = "name", .version = 2, .flags = noise() & 1};

    x[1] = pick_buffer(rec->realm);
    put(rec->realm, x[1], &sealed, sizeof(sealed));
}

static void key(uint64_t *x, const struct model_rec *rec) {
    (void)rec;
    x[1] = choose(4);
}

static void function(uint64_t *x, const struct model_rec *rec) {
    (void)rec;
    x[1] = ONE_OF(0x84000000, 0xC4000000, 0x80000000) + choose(12);
}

static void other_cpu(uint64_t *x, const struct model_rec *rec) {
    x[1] = choose(rec->realm->rec_index + 1);
    x[2] = x[0] == PSCI_CPU_ON ? pick_protected(rec->realm) : 0;
    x[0] &= one_in(4) ? ~(uint64_t)SMCCC_64 : UINT64_MAX;
}

static void other_function(uint64_t *x, const struct model_rec *rec) {
    (void)rec;
    x[0] = ONE_OF(RMI_VERSION, RMM_GTSI_DELEGATE, RSI_HOST_CALL + 1, RSI_DERIVE_KEY + 1, 0xC4000008,
                  SMCCC_ARCH_FEATURES, SMC_2GPT_EX_ACCESS, 0x84000001);
}

static const struct smc {
    uint32_t fid;
    unsigned weight;
    const char *types; /* of the arguments, as for spoil */
    void (*prepare)(uint64_t *x, const struct model_rec *rec);
} smcs[] = {
    {RSI_ATTESTATION_TOKEN_CONTINUE, 6, "inn", token_part},
    {RSI_MMIO, 14, "inn", mmio},
    {RSI_VERSION, 2, "n", version},
    {RSI_FEATURES, 1, "n", any},
    {RSI_MEASUREMENT_READ, 8, "n", measurement},
    {RSI_MEASUREMENT_EXTEND, 6, "nn", measurement},
    {RSI_ATTESTATION_TOKEN_INIT, 1, "n", any},
    {RSI_REALM_CONFIG, 6, "i", page},
    {RSI_IPA_STATE_SET, 16, "iin", ripas},
    {RSI_IPA_STATE_GET, 8, "ii", ripas},
    {RSI_HOST_CALL, 8, "i", host_call_block},
    {RSI_ASTER_VERSION, 2, "n", version},
    {RSI_EX_ACCESS, 20, "inn", window_list},
    {RSI_INTERRUPT, 6, "n", intid},
    {RSI_SANDBOX_INFO, 6, "i", page},
    {RSI_SEAL, 6, "i", identity},
    {RSI_DERIVE_KEY, 6, "n", key},
    {SMCCC_VERSION, 1, "n", any},
    {PSCI_VERSION, 1, "n", any},
    {PSCI_FEATURES, 2, "n", function},
    {PSCI_CPU_SUSPEND, 1, "n", any},
    {PSCI_CPU_ON, 10, "ni", other_cpu},
    {PSCI_AFFINITY_INFO, 6, "nn", other_cpu},
    {0, 2, "n", other_function},
};

static const struct smc *choose_from_table(const struct model_rec *rec) {
    const struct smc *smc = smcs;
    unsigned total = 0;

    /* A token takes many calls, and so does filling the table of MMIO ranges. */
    if (rec->token.under_way && !one_in(3)) {
        return &smcs[0];
    }
    if (rec->realm->mmio_count > 4 && rec->realm->mmio_count < ASTER_MAX_MMIO && !one_in(3)) {
        return &smcs[1];
    }
    for (unsigned i = 0; i < ARRAY_SIZE(smcs); i++) {
        total += smcs[i].weight;
    }
    for (uint64_t left = choose(total); left >= smc->weight; smc++) {
        left -= smc->weight;
    }
    return smc;
}

void choose_smc(struct model_rec *rec) {
    const struct smc *smc = choose_from_table(rec);
    uint64_t *x = rec->regs.x;

    for (unsigned i = 1; i <= 10; i++) {
        x[i] = noise();
    }
    sim_random_fails = false;
    x[0] = smc->fid;
    smc->prepare(x, rec);
    if (one_in(3)) {
        const uint64_t which = choose(strlen(smc->types));
        x[1 + which] = spoil(smc->types[which], x[1 + which], rec->realm);
    }
    if (one_in(250)) {
        x[0] = ONE_OF(PSCI_CPU_OFF, PSCI_CPU_OFF, PSCI_SYSTEM_OFF, PSCI_SYSTEM_RESET);
    }
    x[0] |= one_in(16) ? SMCCC_SVE_HINT | noise() << 32 : 0;
}
