/* The vector registers: what rmm/simd.S does with them, and what hashing does to them. */
#include <string.h>

#include "lib/arch/sysreg.h"
#include "lib/crypto/crypto.h"
#include "monitor/vectors.h"
#include "platform/sim/internal.h"

#define NEON_SIZE 16
#define FFR 16
#define EC_SME 0x1D

static bool is_streaming(void) {
    return (REGISTER(svcr) & 1) != 0;
}

unsigned sim_vector_size(void) {
    if (is_streaming()) {
        return SIM_STREAMING_SIZE;
    }
    return NEON_SIZE * (1 + (unsigned)min_u64(REGISTER(zcr_el2) & 0xF, sim_config.sve_vl));
}

unsigned sim_vector_trap(bool sve) {
    if (is_streaming() && (REGISTER(cptr_el2) & BIT(12)) != 0) {
        return EC_SME;
    }
    if (sve && !is_streaming() && (REGISTER(cptr_el2) & BIT(8)) != 0) {
        return EC_SVE;
    }
    return (REGISTER(cptr_el2) & BIT(10)) != 0 ? EC_FP : 0;
}

static void require_usable(enum simd_form form) {
    const bool restricted = is_streaming() && (REGISTER(smcr_el2) & BIT(31)) == 0;

    if (sim_vector_trap(form != SIMD_NEON) != 0 || (restricted && form != SIMD_SVE) ||
        (form != SIMD_NEON && !sim_config.sve && !is_streaming())) {
        sim_fail("a vector instruction traps at EL2");
    }
}

static void move(void *memory, void *reg, size_t size, bool saving) {
    memcpy(saving ? memory : reg, saving ? reg : memory, size);
}

/* A load leaves the bytes past the current length as they were, which is the worse choice. */
static void move_all(uint8_t *low, uint8_t *high, uint8_t *predicates, enum simd_form form,
                     bool saving) {
    const size_t size = form == SIMD_NEON ? NEON_SIZE : sim_vector_size();
    const unsigned predicate_count = form == SIMD_NEON ? 0 : FFR + (form == SIMD_SVE_WITH_FFR);

    require_usable(form);
    for (unsigned i = 0; i < 32; i++) {
        move(&(i < 16 ? low : high)[i % 16 * size], sim_cpu->vectors.z[i], size, saving);
    }
    for (unsigned i = 0; i < predicate_count; i++) {
        move(&predicates[i * size / 8], sim_cpu->vectors.p[i], size / 8, saving);
    }
}

void simd_registers_save(void *low, void *high, void *predicates, enum simd_form form) {
    move_all(low, high, predicates, form, true);
}

void simd_registers_load(const void *low, const void *high, const void *predicates,
                         enum simd_form form) {
    move_all((void *)low, (void *)high, (void *)predicates, form, false);
}

unsigned simd_vector_length(void) {
    require_usable(SIMD_SVE);
    return sim_vector_size();
}

void vectors_wipe(void) {
    sim_cpu->vectors = (struct sim_vectors){0};
}

static void leave_secrets(void) {
    if (sim_cpu->el == 2) {
        require_usable(SIMD_NEON);
        for (unsigned i = 0; i < 32; i++) {
            memset(sim_cpu->vectors.z[i], 0x5E, NEON_SIZE);
        }
    }
}

/* The build sends the firmware's calls of crypto_hash and crypto_derive here. */
void sim_crypto_hash(uint8_t *digest, size_t digest_size, const void *data, size_t size) {
    leave_secrets();
    crypto_hash(digest, digest_size, data, size);
}

bool sim_crypto_derive(uint8_t *key, size_t key_size, const uint8_t *secret, const void *info,
                       size_t info_size) {
    leave_secrets();
    return crypto_derive(key, key_size, secret, info, info_size);
}
