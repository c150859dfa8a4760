/* A realm's attestation token: written at once, then signed a step at a time, then handed over. */
#include <string.h>

#include "rmm/rsi/rsi.h"
#include "rmm/simd.h"

#define TAG_CCA_TOKEN 399
#define CLAIMS_MAX 1024

enum claim {
    CLAIM_CHALLENGE = 10,
    CLAIM_PROFILE = 265,
    PLATFORM_TOKEN = 44234,
    CLAIM_RPV = 44235,
    CLAIM_HASH = 44236,
    CLAIM_RAK = 44237,
    CLAIM_RIM = 44238,
    CLAIM_REMS = 44239,
    CLAIM_RAK_HASH = 44240,
    REALM_TOKEN = 44241,
};

/* Forgets whatever Mbed TLS had in it, and so any token that was being signed. */
void arena_reset(struct rec *rec) {
    rec->token = (struct token_progress){0};
    rec->arena = (struct crypto_arena){0};
    for (unsigned i = AUX_ARENA; i < AUX_COUNT; i++) {
        crypto_arena_add(&rec->arena, phys_to_ptr(rec->aux[i]), GRANULE_SIZE);
    }
}

static void put_identity(struct cbor *claims, const struct aster_identity *identity) {
    cbor_put_head(claims, ASTER_CLAIM_IDENTITY, CBOR_MAP, 5);
    cbor_put_bytes(claims, 1, identity->signer, sizeof(identity->signer));
    cbor_put_bytes(claims, 2, identity->name, strnlen(identity->name, sizeof(identity->name)));
    cbor_put_head(claims, 3, CBOR_UNSIGNED, identity->version);
    cbor_put_head(claims, 4, CBOR_UNSIGNED, identity->flags);
    cbor_put_bytes(claims, 5, identity->manifest, sizeof(identity->manifest));
}

static void write_claims(struct cbor *claims, const struct realm *realm, const void *challenge) {
    cbor_head(claims, CBOR_MAP, realm->sandbox.sealed ? 9 : 8);
    cbor_put_bytes(claims, CLAIM_CHALLENGE, challenge, RSI_CHALLENGE_SIZE);
    cbor_put_text(claims, CLAIM_PROFILE, "tag:arm.com,2023:realm#1.0.0");
    cbor_put_bytes(claims, CLAIM_RPV, realm->rpv, sizeof(realm->rpv));
    cbor_put_text(claims, CLAIM_HASH, realm->hash_size == SHA256_SIZE ? "sha-256" : "sha-512");
    cbor_put_bytes(claims, CLAIM_RAK, boot_info.rak_public, sizeof(boot_info.rak_public));
    cbor_put_bytes(claims, CLAIM_RIM, realm->measurements[0], realm->hash_size);
    cbor_put_head(claims, CLAIM_REMS, CBOR_ARRAY, RSI_MEASUREMENTS - 1);
    for (unsigned i = 1; i < RSI_MEASUREMENTS; i++) {
        cbor_string(claims, CBOR_BYTES, realm->measurements[i], realm->hash_size);
    }
    cbor_put_text(claims, CLAIM_RAK_HASH, "sha-256");
    if (realm->sandbox.sealed) {
        put_identity(claims, &realm->sandbox.identity);
    }
}

uint64_t rsi_token_init(struct run *run, const void *challenge, struct reply *reply) {
    struct rec *rec = run->rec;
    uint8_t claim_bytes[CLAIMS_MAX];
    struct cbor claims = {claim_bytes, sizeof(claim_bytes), 0};
    struct cbor token = {phys_to_ptr(rec->aux[AUX_TOKEN]), GRANULE_SIZE, 0};

    arena_reset(rec);
    write_claims(&claims, realm_lock(rec->rd), challenge);
    cbor_head(&token, CBOR_TAG, TAG_CCA_TOKEN);
    cbor_head(&token, CBOR_MAP, 2);
    cbor_put_bytes(&token, PLATFORM_TOKEN, boot_info.platform_token, boot_info.platform_token_size);
    cbor_put_head(&token, REALM_TOKEN, CBOR_BYTES, (uint32_t)claims.size + COSE_SIGN1_OVERHEAD);
    simd_begin();
    cose_sign1(&token, &claims, rec->token.digest);
    simd_end();

    rec->token.state = TOKEN_SIGNING;
    reply->x[0] = rec->token.size = token.size;
    return RSI_SUCCESS;
}

/* With no lock held. Between steps the realm runs, and a pending interrupt exits to the host. */
static uint64_t sign_some(struct token_progress *token, uint8_t *bytes) {
    const enum sign_result result = crypto_sign(&token->signing, boot_info.rak, token->digest,
                                                &bytes[token->size - COSE_SIGNATURE_SIZE]);

    if (result == SIGN_FAILED) {
        token->state = TOKEN_NONE;
        return refuse(RSI_ERROR_UNKNOWN, "signing");
    }
    token->state = result == SIGN_DONE ? TOKEN_SIGNED : TOKEN_SIGNING;
    return RSI_INCOMPLETE;
}

uint64_t rsi_token_continue(struct run *run, ipa_t ipa, uint64_t offset, uint64_t size,
                            struct reply *reply) {
    struct token_progress *token = &run->rec->token;
    uint8_t *bytes = phys_to_ptr(run->rec->aux[AUX_TOKEN]);
    void *buffer = NULL;

    if (!check_granules(ipa, GRANULE_SIZE, 0, protected_top(run->realm))) {
        return refuse(RSI_ERROR_INPUT, "buffer");
    }
    if (offset >= GRANULE_SIZE || size > GRANULE_SIZE - offset) {
        return refuse(RSI_ERROR_INPUT, "offset_or_size");
    }
    if (token->state == TOKEN_NONE) {
        return refuse(RSI_ERROR_STATE, "state");
    }
    if (token->state == TOKEN_SIGNING) {
        return sign_some(token, bytes);
    }
    const uint64_t status = rsi_buffer(run, realm_lock(run->rec->rd), ipa, GRANULE_SIZE, &buffer);
    if (status != RSI_SUCCESS) {
        return status;
    }

    reply->x[0] = min_u64(size, token->size - token->delivered);
    memcpy((uint8_t *)buffer + offset, &bytes[token->delivered], reply->x[0]);
    token->delivered += reply->x[0];
    if (token->delivered < token->size) {
        return RSI_INCOMPLETE;
    }
    token->state = TOKEN_NONE;
    return RSI_SUCCESS;
}
