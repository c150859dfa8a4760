/* The RSI, and the table of a realm's calls. */
#include <string.h>

#include "tests/sim/model/internal.h"

struct model_rec *caller;
const struct realm_regs *caller_after;

static bool must_repeat; /* the call has exited for its buffer */

void check_buffer(ipa_t ipa, uint64_t alignment) {
    fails(ipa % alignment != 0, "buffer_align", INPUT);
    if (!fails(ipa >= half_of(caller->realm), "buffer_bound", INPUT)) {
        fails(model_walk(caller->realm, ipa, 3).entry->ripas == RIPAS_EMPTY, "buffer_empty", INPUT);
    }
}

uint8_t *find_buffer(ipa_t ipa) {
    if (refused()) {
        return NULL;
    }
    const pa_t pa = model_private_pa(caller->realm, ipa);
    if (fails(pa == 0, "buffer_absent", 0)) {
        exit_for_abort(caller, 0x90000004 + (unsigned)model_walk(caller->realm, ipa, 3).level, ipa);
        must_repeat = true;
        return NULL;
    }
    return memory_at(pa);
}

static void version(const uint64_t *x) {
    answer_version(x[1], 0);
}

static void aster_version(const uint64_t *x) {
    answer_version(x[1], caller->realm->sandbox);
}

static void read_features(const uint64_t *x) {
    (void)x;
}

static void measurement_read(const uint64_t *x) {
    if (!fails(x[1] > 4, "index_bound", INPUT)) {
        memcpy(&verdict.success[1], caller->realm->measurements[x[1]], RSI_MEASUREMENT_SIZE);
        verdict.outputs = 9;
    }
}

static void measurement_extend(const uint64_t *x) {
    const size_t size = digest_size(caller->realm);
    uint8_t input[2 * RSI_MEASUREMENT_SIZE];

    fails(x[1] == 0, "index_rim", INPUT);
    fails(x[1] > 4, "index_bound", INPUT);
    fails(x[2] > 64, "size_bound", INPUT);
    if (!refused()) {
        memcpy(input, caller->realm->measurements[x[1]], size);
        memcpy(&input[size], &x[3], RSI_MEASUREMENT_SIZE);
        digest(caller->realm, caller->realm->measurements[x[1]], input, size + x[2]);
    }
}

static void realm_config(const uint64_t *x) {
    const struct rmi_realm_params *params = caller->realm->params;

    check_buffer(x[1], GRANULE_SIZE);
    uint8_t *config = find_buffer(x[1]);
    if (config != NULL) {
        memset(config, 0, GRANULE_SIZE);
        config[0] = params->s2sz;
        config[8] = params->hash_algo;
        memcpy(&config[0x200], params->rpv, sizeof(params->rpv));
    }
}

static void check_protected_range(ipa_t base, ipa_t top) {
    fails(base % GRANULE_SIZE != 0, "base_align", INPUT);
    fails(top % GRANULE_SIZE != 0, "top_align", INPUT);
    fails(top <= base, "size_valid", INPUT);
    fails(top > half_of(caller->realm), "rgn_bound", INPUT);
}

static void ipa_state_set(const uint64_t *x) {
    check_protected_range(x[1], x[2]);
    fails((uint8_t)x[3] > RIPAS_RAM, "ripas_valid", INPUT);
    if (!refused()) {
        exit_for(caller, RMI_EXIT_RIPAS_CHANGE);
        caller->ripas_pending = true;
        caller->exit->ripas_base = caller->ripas_addr = x[1];
        caller->exit->ripas_top = caller->ripas_top = x[2];
        caller->exit->ripas_value = caller->ripas_value = (uint8_t)x[3];
        caller->ripas_destroyed = (x[4] & 1) != 0;
    }
}

/* The answer may stop short of the end of the run, but not at its start. */
static void ipa_state_get(const uint64_t *x) {
    check_protected_range(x[1], x[2]);
    if (refused()) {
        return;
    }
    const uint8_t ripas = model_walk(caller->realm, x[1], 3).entry->ripas;
    const ipa_t claimed =
        caller_after != NULL && caller_after->x[1] > x[1] ? caller_after->x[1] : x[2];
    ipa_t end = x[1];
    while (end < min_u64(claimed, x[2]) &&
           model_walk(caller->realm, end, 3).entry->ripas == ripas) {
        const struct place place = model_walk(caller->realm, end, 3);
        end = place.base + size_at(place.level);
    }
    verdict.success[1] = min_u64(end, min_u64(claimed, x[2]));
    verdict.success[2] = ripas;
}

static void host_call(const uint64_t *x) {
    check_buffer(x[1], 256);
    const uint8_t *call = find_buffer(x[1]);
    if (call != NULL) {
        exit_for(caller, RMI_EXIT_HOST_CALL);
        memcpy(&caller->exit->imm, call, 2);
        memcpy(caller->exit->gprs, call + 8, sizeof(caller->exit->gprs));
        caller->host_call_pending = true;
        caller->host_call = x[1];
    }
}

static void smccc_version(const uint64_t *x) {
    (void)x;
    verdict.success[0] = 0x10002;
}

static void unknown(const uint64_t *x) {
    (void)x;
    verdict.success[0] = SMCCC_NOT_SUPPORTED;
}

const struct command realm_commands[] = {
    COMMAND(RSI_VERSION, version),
    COMMAND(RSI_FEATURES, read_features),
    COMMAND(RSI_MEASUREMENT_READ, measurement_read),
    COMMAND(RSI_MEASUREMENT_EXTEND, measurement_extend),
    COMMAND(RSI_ATTESTATION_TOKEN_INIT, token_init),
    COMMAND(RSI_ATTESTATION_TOKEN_CONTINUE, token_continue),
    COMMAND(RSI_REALM_CONFIG, realm_config),
    COMMAND(RSI_IPA_STATE_SET, ipa_state_set),
    COMMAND(RSI_IPA_STATE_GET, ipa_state_get),
    COMMAND(RSI_HOST_CALL, host_call),
    COMMAND(RSI_ASTER_VERSION, aster_version),
    COMMAND(RSI_EX_ACCESS, sandbox_ex_access),
    COMMAND(RSI_MMIO, sandbox_mmio),
    COMMAND(RSI_INTERRUPT, sandbox_interrupt),
    COMMAND(RSI_SANDBOX_INFO, sandbox_info),
    COMMAND(RSI_SEAL, sandbox_seal),
    COMMAND(RSI_DERIVE_KEY, sandbox_derive_key),
    COMMAND(SMCCC_VERSION, smccc_version),
    COMMAND(PSCI_VERSION, psci_version),
    COMMAND(PSCI_FEATURES, psci_has_feature),
    COMMAND(PSCI_CPU_SUSPEND, psci_suspend),
    COMMAND(PSCI_CPU_OFF, psci_cpu_off),
    COMMAND(PSCI_CPU_ON, psci_cpu_on),
    COMMAND(PSCI_AFFINITY_INFO, psci_affinity_info),
    COMMAND(PSCI_SYSTEM_OFF, psci_system_off),
    COMMAND(PSCI_SYSTEM_RESET, psci_system_off),
    {0, "unknown SMC", unknown},
};

void execute_smc(struct model_rec *rec, const struct realm_regs *seen) {
    uint64_t x[11];
    uint32_t fid = (uint32_t)rec->regs.x[0] & ~SMCCC_SVE_HINT;

    memcpy(x, rec->regs.x, sizeof(x));
    x[0] = fid;
    if (occurs(fid == 0x84000001 || fid == 0x84000003 || fid == 0x84000004, "32-bit PSCI")) {
        fid |= SMCCC_64;
        for (unsigned i = 1; i <= 3; i++) {
            x[i] &= UINT32_MAX;
        }
    }
    caller = rec;
    caller_after = seen;
    must_repeat = false;
    command_run(realm_commands, fid, x);
    if (must_repeat) {
        return;
    }

    unsigned chosen = 0;
    for (unsigned i = 0; i < verdict.failure_count && seen != NULL; i++) {
        chosen = verdict.failures[i].x[0] == seen->x[0] ? i : chosen;
    }
    memcpy(rec->regs.x, refused() ? verdict.failures[chosen].x : verdict.success,
           verdict.outputs * sizeof(uint64_t));
    next_instruction(rec);
}
