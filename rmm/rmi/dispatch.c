/* Every call that the host can make of the RMM. */
#include "rmm/rmi/rmi.h"
#include "rmm/simd.h"

/* There is one version of each interface, so it is both the lower and the higher. */
static uint64_t version(uint64_t wanted, uint64_t ours, struct results *out) {
    out->x1 = out->x2 = ours;
    return wanted == ours ? RMI_SUCCESS : refuse(RMI_ERROR_INPUT, "version");
}

static uint64_t realm_command(struct realm *realm, const uint64_t *x, struct results *out) {
    switch (x[0]) {
    case RMI_REALM_ACTIVATE:
        return rmi_realm_activate(realm, out);
    case RMI_REALM_DESTROY:
        return rmi_realm_destroy(realm);
    case RMI_REC_AUX_COUNT:
        out->x1 = AUX_COUNT;
        return RMI_SUCCESS;
    case RMI_REC_CREATE:
        return rmi_rec_create(realm, x[2], out);
    case RMI_DATA_CREATE:
        return rmi_data_create(realm, x[2], x[3], x[5], out);
    case RMI_DATA_CREATE_UNKNOWN:
        return rmi_data_create_unknown(realm, x[2], x[3], out);
    case RMI_DATA_DESTROY:
        return rmi_data_destroy(realm, x[2], out);
    case RMI_RTT_CREATE:
        return rmi_rtt_create(realm, x[2], x[3], (int64_t)x[4]);
    case RMI_RTT_DESTROY:
        return rmi_rtt_destroy(realm, x[2], (int64_t)x[3], out);
    case RMI_RTT_FOLD:
        return rmi_rtt_fold(realm, x[2], (int64_t)x[3], out);
    case RMI_RTT_READ_ENTRY:
        return rmi_rtt_read_entry(realm, x[2], (int64_t)x[3], out);
    case RMI_RTT_MAP_UNPROTECTED:
        return rmi_rtt_map_unprotected(realm, x[2], (int64_t)x[3], x[4], out);
    case RMI_RTT_UNMAP_UNPROTECTED:
        return rmi_rtt_unmap_unprotected(realm, x[2], (int64_t)x[3], out);
    case RMI_RTT_INIT_RIPAS:
        return rmi_rtt_init_ripas(realm, x[2], x[3], out);
    case RMI_SANDBOX_CREATE:
        return rmi_sandbox_create(realm, x[2], x[3], out);
    default:
        CHECK(x[0] == RMI_LOADER_CREATE);
        return rmi_loader_create(realm, x[2], x[3], out);
    }
}

static uint64_t command(const uint64_t *x, struct results *out) {
    switch (x[0]) {
    case RMI_VERSION:
        return version(x[1], RMI_ABI_VERSION, out);
    case RMI_ASTER_VERSION:
        out->x3 = boot_info.policy.flags;
        return version(x[1], ASTER_ABI_VERSION, out);
    case RMI_FEATURES:
        return rmi_features(x[1], out);
    case RMI_GRANULE_DELEGATE:
        return rmi_granule_delegate(x[1]);
    case RMI_GRANULE_UNDELEGATE:
        return rmi_granule_undelegate(x[1]);
    case RMI_REALM_CREATE:
        return rmi_realm_create(x[1]);
    case RMI_REC_DESTROY:
        return rmi_rec_destroy(x[1]);
    case RMI_REC_ENTER:
        return rmi_rec_enter(x[1], out);
    case RMI_PSCI_COMPLETE:
        return rmi_psci_complete(x[1], x[2], x[3]);
    case RMI_RTT_SET_RIPAS:
        return rmi_rtt_set_ripas(x[1], x[2], x[3], x[4], out);

    /* These name an RD first, and need no lock that comes before it. */
    case RMI_REALM_ACTIVATE:
    case RMI_REALM_DESTROY:
    case RMI_REC_AUX_COUNT:
    case RMI_REC_CREATE:
    case RMI_DATA_CREATE:
    case RMI_DATA_CREATE_UNKNOWN:
    case RMI_DATA_DESTROY:
    case RMI_RTT_CREATE:
    case RMI_RTT_DESTROY:
    case RMI_RTT_FOLD:
    case RMI_RTT_READ_ENTRY:
    case RMI_RTT_MAP_UNPROTECTED:
    case RMI_RTT_UNMAP_UNPROTECTED:
    case RMI_RTT_INIT_RIPAS:
    case RMI_SANDBOX_CREATE:
    case RMI_LOADER_CREATE:
        if (!granule_lock(x[1], GRANULE_RD)) {
            return refuse(RMI_ERROR_INPUT, "rd");
        }
        return realm_command(phys_to_ptr(x[1]), x, out);
    default:
        return DEBUG_IMAGE ? rmi_debug(x, out) : SMCCC_NOT_SUPPORTED;
    }
}

void rmi_handle(uint64_t *x) {
    struct results out = {.x4 = x[4]};
    const uint64_t status = command(x, &out);

    granule_unlock_all();
    simd_return_to_host();
    x[0] = status;
    x[1] = out.x1;
    x[2] = out.x2;
    x[3] = out.x3;
    x[4] = out.x4;
}
