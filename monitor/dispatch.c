/* Every way into the monitor after boot. What a call may do depends first on who makes it. */
#include <aster/rmi.h>
#include <firmware/debug.h>

#include "lib/arch/sysreg.h"
#include "lib/check/trace.h"
#include "monitor/world.h"

#define SMCCC_VERSION_1_4 0x10004
#define SMCCC_FAST BIT(31)
#define SMCCC_OWNER(fid) FIELD(fid, 29, 24)
#define OWNER_FIRST_TRUSTED 48

#define RMI_LAST 0xC400018EU
#define RMI_ASTER_LAST 0xC7000177U

struct machine machine;

static void host_call(struct trap_frame *frame, uint32_t fid) {
    uint64_t *x = frame->x;

    if ((fid >= RMI_VERSION && fid <= RMI_LAST) ||
        (fid >= RMI_ASTER_VERSION && fid <= RMI_ASTER_LAST)) {
        forward_to_rmm(x, fid);
    } else if (fid == SMCCC_VERSION) {
        x[0] = SMCCC_VERSION_1_4;
    } else if (fid == SMCCC_ARCH_FEATURES) {
        const uint32_t asked = (uint32_t)x[1];
        x[0] = asked == SMCCC_VERSION || asked == SMCCC_ARCH_FEATURES ? 0 : SMCCC_NOT_SUPPORTED;
    } else if ((fid & SMCCC_FAST) != 0 && SMCCC_OWNER(fid) >= OWNER_FIRST_TRUSTED) {
        world_call_secure(x);
    } else {
        x[0] = psci_call(fid, x[1], x[2], x[3]);
    }
}

static uint64_t rmm_call(const struct trap_frame *frame, uint32_t fid) {
    const uint64_t *x = frame->x;

    if (fid == RMM_RMI_REQ_COMPLETE || fid == RMM_BOOT_COMPLETE) {
        world_return(frame);
    }
    switch (fid) {
    case RMM_GTSI_DELEGATE:
        return transition_make(GPT_DELEGATE, x[1], GRANULE_SIZE);
    case RMM_GTSI_UNDELEGATE:
        return transition_make(GPT_UNDELEGATE, x[1], GRANULE_SIZE);
    case SMC_2GPT_NS_SHARE:
        return transition_make(GPT_SHARE, x[1], x[2]);
    case SMC_2GPT_NS_UNSHARE:
        return transition_make(GPT_UNSHARE, x[1], x[2]);
    case SMC_2GPT_EX_ACCESS:
        return transition_make(x[3] != 0 ? GPT_LOCK : GPT_UNLOCK, x[1], x[2]);
    case PSCI_SYSTEM_OFF: /* how the RMM ends a panic */
        board_power_off();
    default:
        return SMCCC_NOT_SUPPORTED;
    }
}

/* EL3 traps what it does not know how to switch. To EL2 that is an undefined instruction. */
static void reflect_undefined(struct trap_frame *frame) {
    sysreg_write(esr_el2, ESR_UNDEFINED);
    sysreg_write(elr_el2, frame->elr);
    sysreg_write(spsr_el2, frame->spsr);
    frame->elr = sysreg_read(vbar_el2) + vector_offset(frame->spsr, 2);
    frame->spsr = PSTATE_EL2H_MASKED;
}

void monitor_trap(struct trap_frame *frame) {
    const enum world world = world_of(sysreg_read(scr_el3));
    const uint32_t fid = (uint32_t)frame->x[0] & ~SMCCC_SVE_HINT;

    if (ESR_EC(sysreg_read(esr_el3)) != EC_SMC) {
        if (world == WORLD_SECURE) {
            world_stop_secure(frame);
        }
        reflect_undefined(frame);
    } else if (DEBUG_IMAGE && fid == SMC_DEBUG_GPI) {
        debug_gpi(frame);
    } else if (world == WORLD_NORMAL) {
        TRACE("call", "host", fid, frame->x[1], frame->x[2], frame->x[3], frame->x[4], frame->x[5]);
        host_call(frame, fid);
        TRACE("return", "host", frame->x[0], frame->x[1], frame->x[2], frame->x[3], frame->x[4]);
    } else if (world == WORLD_REALM) {
        TRACE("call", "rmm", fid, frame->x[1], frame->x[2], frame->x[3]);
        frame->x[0] = rmm_call(frame, fid);
        TRACE("return", "rmm", frame->x[0]);
    } else if (fid == SECURE_CALL_COMPLETE || fid == SECURE_BOOT_COMPLETE) {
        world_return(frame);
    } else {
        frame->x[0] = SMCCC_NOT_SUPPORTED;
    }
}
