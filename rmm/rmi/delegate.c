/* Moves a granule between the host and the realm world. */
#include "rmm/rmi/rmi.h"

/* A granule that is mapped as shared is not UNDELEGATED: that mapping would see its next life. */
uint64_t rmi_granule_delegate(pa_t pa) {
    if (!granule_lock(pa, GRANULE_UNDELEGATED)) {
        return refuse(RMI_ERROR_INPUT, "granule");
    }

    CHECK(monitor_call(RMM_GTSI_DELEGATE, pa, 0, 0) == EL3_OK);
    granule_set(pa, GRANULE_DELEGATED, 0);
    return RMI_SUCCESS;
}

/* Granules are wiped as they leave DELEGATED, never as they enter it. */
uint64_t rmi_granule_undelegate(pa_t pa) {
    if (!granule_lock(pa, GRANULE_DELEGATED)) {
        return refuse(RMI_ERROR_INPUT, "granule");
    }

    granule_zero(pa);
    dsb(ish);
    CHECK(monitor_call(RMM_GTSI_UNDELEGATE, pa, 0, 0) == EL3_OK);
    granule_set(pa, GRANULE_UNDELEGATED, 0);
    return RMI_SUCCESS;
}
