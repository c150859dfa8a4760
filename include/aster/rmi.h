/* The Realm Management Interface, version 1.0 REL0 (Arm DEN0137): what a host calls. */
#pragma once

#include <aster/smccc.h>

#define RMI_ABI_VERSION 0x10000

#define RMI_VERSION 0xC4000150U
#define RMI_GRANULE_DELEGATE 0xC4000151U
#define RMI_GRANULE_UNDELEGATE 0xC4000152U
#define RMI_DATA_CREATE 0xC4000153U
#define RMI_DATA_CREATE_UNKNOWN 0xC4000154U
#define RMI_DATA_DESTROY 0xC4000155U
#define RMI_REALM_ACTIVATE 0xC4000157U
#define RMI_REALM_CREATE 0xC4000158U
#define RMI_REALM_DESTROY 0xC4000159U
#define RMI_REC_CREATE 0xC400015AU
#define RMI_REC_DESTROY 0xC400015BU
#define RMI_REC_ENTER 0xC400015CU
#define RMI_RTT_CREATE 0xC400015DU
#define RMI_RTT_DESTROY 0xC400015EU
#define RMI_RTT_MAP_UNPROTECTED 0xC400015FU
#define RMI_RTT_READ_ENTRY 0xC4000161U
#define RMI_RTT_UNMAP_UNPROTECTED 0xC4000162U
#define RMI_PSCI_COMPLETE 0xC4000164U
#define RMI_FEATURES 0xC4000165U
#define RMI_RTT_FOLD 0xC4000166U
#define RMI_REC_AUX_COUNT 0xC4000167U
#define RMI_RTT_INIT_RIPAS 0xC4000168U
#define RMI_RTT_SET_RIPAS 0xC4000169U

/* X0 on return: a status, and above it an index (for RMI_ERROR_RTT, the level). */
enum rmi_status {
    RMI_SUCCESS,
    RMI_ERROR_INPUT,
    RMI_ERROR_REALM,
    RMI_ERROR_REC,
    RMI_ERROR_RTT
};
#define RMI_CODE(status, index) ((uint64_t)(status) | (uint64_t)(index) << 8)
#define RMI_STATUS(code) ((code) & 0xFF)
#define RMI_INDEX(code) ((code) >> 8 & 0xFF)

/* The lowest bit of each field of feature register 0. */
enum rmi_feature_shift {
    RMI_FEATURE_S2SZ = 0,
    RMI_FEATURE_LPA2 = 8,
    RMI_FEATURE_SVE_EN = 9,
    RMI_FEATURE_SVE_VL = 10,
    RMI_FEATURE_NUM_BPS = 14,
    RMI_FEATURE_NUM_WPS = 20,
    RMI_FEATURE_PMU_EN = 26,
    RMI_FEATURE_PMU_NUM_CTRS = 27,
    RMI_FEATURE_SHA_256 = 32,
    RMI_FEATURE_SHA_512 = 33,
    RMI_FEATURE_GICV3_NUM_LRS = 34,
    RMI_FEATURE_MAX_RECS_ORDER = 38,
};

enum rmi_hash {
    RMI_HASH_SHA_256,
    RMI_HASH_SHA_512
};
enum rmi_rtt_state {
    RMI_UNASSIGNED,
    RMI_ASSIGNED,
    RMI_TABLE
};
enum ripas {
    RIPAS_EMPTY,
    RIPAS_RAM,
    RIPAS_DESTROYED
};

#define RMI_MEASURE_CONTENT 1 /* in the flags of RMI_DATA_CREATE */

/* The descriptor of RMI_RTT_MAP_UNPROTECTED. */
#define RMI_DESC_ADDRESS UINT64_C(0x0000FFFFFFFFF000)
#define RMI_DESC_ATTRIBUTES UINT64_C(0xDC) /* MemAttr and S2AP */
#define RMI_DESC_RAM UINT64_C(0xD8)        /* normal write-back, read and write */

#define RMI_RTT_LAST_LEVEL 3
#define RMI_RTT_ENTRIES 512
#define RMI_RTT_SHIFT(level) (39 - 9 * (level))
#define RMI_RTT_SIZE(level) (UINT64_C(1) << RMI_RTT_SHIFT(level)) /* of one entry's range */

#define RMI_REALM_LPA2 1U
#define RMI_REALM_SVE 2U
#define RMI_REALM_PMU 4U

/* In the three structures below, _Alignas puts each field at the specification's offset. */
struct rmi_realm_params {
    _Alignas(GRANULE_SIZE) uint64_t flags;
    _Alignas(8) uint8_t s2sz;
    _Alignas(8) uint8_t sve_vl;
    _Alignas(8) uint8_t num_bps;
    _Alignas(8) uint8_t num_wps;
    _Alignas(8) uint8_t pmu_num_ctrs;
    _Alignas(8) uint8_t hash_algo;
    _Alignas(0x400) uint8_t rpv[64];
    _Alignas(0x800) uint16_t vmid;
    pa_t rtt_base;
    int64_t rtt_level_start;
    uint32_t rtt_num_start;
};

#define RMI_REC_RUNNABLE 1U
#define RMI_MAX_AUX 16

struct rmi_rec_params {
    _Alignas(GRANULE_SIZE) uint64_t flags;
    _Alignas(0x100) uint64_t mpidr;
    _Alignas(0x100) uint64_t pc;
    _Alignas(0x100) uint64_t gprs[8];
    _Alignas(0x800) uint64_t num_aux;
    pa_t aux[RMI_MAX_AUX];
};

#define RMI_ENTER_EMUL_MMIO 1U
#define RMI_ENTER_INJECT_SEA 2U
#define RMI_ENTER_TRAP_WFI 4U
#define RMI_ENTER_TRAP_WFE 8U
#define RMI_ENTER_RIPAS_REJECT 16U

#define RMI_GPRS 31
#define RMI_MAX_LRS 16

struct rmi_rec_enter {
    uint64_t flags;
    _Alignas(0x200) uint64_t gprs[RMI_GPRS];
    _Alignas(0x100) uint64_t gicv3_hcr;
    uint64_t gicv3_lrs[RMI_MAX_LRS];
};

enum rmi_exit_reason {
    RMI_EXIT_SYNC,
    RMI_EXIT_IRQ,
    RMI_EXIT_FIQ,
    RMI_EXIT_PSCI,
    RMI_EXIT_RIPAS_CHANGE,
    RMI_EXIT_HOST_CALL,
    RMI_EXIT_SERROR,
};

struct rmi_rec_exit {
    uint64_t exit_reason;
    _Alignas(0x100) uint64_t esr;
    uint64_t far;
    uint64_t hpfar;
    _Alignas(0x200) uint64_t gprs[RMI_GPRS];
    _Alignas(0x100) uint64_t gicv3_hcr;
    uint64_t gicv3_lrs[RMI_MAX_LRS];
    uint64_t gicv3_misr;
    uint64_t gicv3_vmcr;
    _Alignas(0x100) uint64_t cntp_ctl;
    uint64_t cntp_cval;
    uint64_t cntv_ctl;
    uint64_t cntv_cval;
    _Alignas(0x100) ipa_t ripas_base;
    ipa_t ripas_top;
    uint64_t ripas_value;
    _Alignas(0x100) uint64_t imm;
    _Alignas(0x100) uint64_t pmu_ovf_status;
};

struct rmi_rec_run {
    _Alignas(GRANULE_SIZE) struct rmi_rec_enter enter;
    _Alignas(0x800) struct rmi_rec_exit exit;
};

_Static_assert(sizeof(struct rmi_realm_params) == GRANULE_SIZE, "fills a granule");
_Static_assert(sizeof(struct rmi_rec_params) == GRANULE_SIZE, "fills a granule");
_Static_assert(sizeof(struct rmi_rec_run) == GRANULE_SIZE, "fills a granule");
