/* The Realm Services Interface, version 1.0 REL0 (Arm DEN0137): what a realm calls. */
#pragma once

#include <aster/smccc.h>

#define RSI_ABI_VERSION 0x10000

#define RSI_VERSION 0xC4000190U
#define RSI_FEATURES 0xC4000191U
#define RSI_MEASUREMENT_READ 0xC4000192U
#define RSI_MEASUREMENT_EXTEND 0xC4000193U
#define RSI_ATTESTATION_TOKEN_INIT 0xC4000194U
#define RSI_ATTESTATION_TOKEN_CONTINUE 0xC4000195U
#define RSI_REALM_CONFIG 0xC4000196U
#define RSI_IPA_STATE_SET 0xC4000197U
#define RSI_IPA_STATE_GET 0xC4000198U
#define RSI_HOST_CALL 0xC4000199U

enum rsi_status {
    RSI_SUCCESS,
    RSI_ERROR_INPUT,
    RSI_ERROR_STATE,
    RSI_INCOMPLETE,
    RSI_ERROR_UNKNOWN
};
enum rsi_response {
    RSI_ACCEPT,
    RSI_REJECT
};

#define RSI_CHANGE_DESTROYED 1U /* in the flags of RSI_IPA_STATE_SET */

#define RSI_MEASUREMENTS 5 /* the RIM, then four REMs */
#define RSI_MEASUREMENT_SIZE 64
#define RSI_CHALLENGE_SIZE 64

/* The start of the granule that RSI_REALM_CONFIG fills. */
struct rsi_realm_config {
    uint64_t ipa_width;
    uint64_t hash_algo;
    _Alignas(0x200) uint8_t rpv[64];
};

struct rsi_host_call {
    _Alignas(0x100) uint16_t imm;
    uint64_t gprs[31];
};
