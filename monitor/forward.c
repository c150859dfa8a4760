/*
 * A host's call on its way to the RMM. The monitor notes what the call consents to, and carries
 * its parameter page through this CPU's mailbox, so that the RMM never touches host memory.
 */
#include <aster/rmi.h>

#include "lib/check/trace.h"
#include "monitor/world.h"

#define ENTER_SIZE sizeof(struct rmi_rec_enter)
#define EXIT_OFFSET offsetof(struct rmi_rec_run, exit)
#define EXIT_SIZE sizeof(struct rmi_rec_exit)
#define ICH_HCR_ENABLE BIT(0)

static pa_t mailbox(void) {
    return MAILBOX_BASE + cpu_index() * GRANULE_SIZE;
}

/* Under GPT_n, as Non-secure: the hardware refuses a page that is not the host's just now. */
static bool copy_in(pa_t page, size_t size) {
    return is_host_ram(page, GRANULE_SIZE) && host_copy(mailbox(), page, size);
}

static bool prepare(uint32_t fid, const uint64_t *x) {
    switch (fid) {
    case RMI_GRANULE_DELEGATE:
        consent_give(GPT_DELEGATE, x[1], GRANULE_SIZE);
        return true;
    case RMI_GRANULE_UNDELEGATE:
        consent_give(GPT_UNDELEGATE, x[1], GRANULE_SIZE);
        return true;
    case RMI_RTT_MAP_UNPROTECTED:
        if (x[3] >= 1 && x[3] <= RMI_RTT_LAST_LEVEL) {
            consent_give(GPT_SHARE, x[4] & RMI_DESC_ADDRESS, RMI_RTT_SIZE(x[3]));
        }
        return true;
    case RMI_REALM_CREATE:
        return copy_in(x[2], GRANULE_SIZE);
    case RMI_REC_CREATE:
        return copy_in(x[3], GRANULE_SIZE);
    case RMI_DATA_CREATE:
        return copy_in(x[4], GRANULE_SIZE);
    default:
        return true;
    }
}

static void refuse_page(uint64_t *x) {
    TRACE("refuse", "host_page", RMI_ERROR_INPUT);
    x[0] = RMI_ERROR_INPUT;
    x[1] = x[2] = x[3] = 0;
}

static void enter_rec(uint64_t *x) {
    const pa_t run = x[2];

    if (!copy_in(run, ENTER_SIZE)) {
        refuse_page(x);
        return;
    }
    world_call_realm(x);
    if (x[0] != RMI_SUCCESS) {
        return;
    }
    /* The list registers are still the realm's, so an exit leaves the virtual interface off. */
    sysreg_write(ich_hcr_el2, sysreg_read(ich_hcr_el2) & ~ICH_HCR_ENABLE);
    if (!host_copy(run + EXIT_OFFSET, mailbox() + EXIT_OFFSET, EXIT_SIZE)) {
        refuse_page(x);
    }
}

void forward_to_rmm(uint64_t *x, uint32_t fid) {
    x[0] = fid;
    if (fid == RMI_REC_ENTER) {
        enter_rec(x);
    } else if (prepare(fid, x)) {
        world_call_rmm(x);
        consent_withdraw();
    } else {
        refuse_page(x);
    }
}
