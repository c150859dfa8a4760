/* Says in words why a command failed or a run stopped. */
#include <aster/sandbox.h>

#include "lib/host/exit.h"
#include "lib/host/realm.h"

#define NAMED(fid) {fid, #fid}

static const char *command_name(uint32_t fid) {
    static const struct {
        uint32_t fid;
        const char *name;
    } commands[] = {
        NAMED(RMI_REALM_CREATE),        NAMED(RMI_REALM_ACTIVATE),
        NAMED(RMI_DATA_CREATE),         NAMED(RMI_DATA_CREATE_UNKNOWN),
        NAMED(RMI_REC_AUX_COUNT),       NAMED(RMI_REC_CREATE),
        NAMED(RMI_REC_ENTER),           NAMED(RMI_RTT_CREATE),
        NAMED(RMI_RTT_READ_ENTRY),      NAMED(RMI_RTT_INIT_RIPAS),
        NAMED(RMI_RTT_MAP_UNPROTECTED), NAMED(RMI_RTT_UNMAP_UNPROTECTED),
        NAMED(RMI_PSCI_COMPLETE),       NAMED(RMI_SANDBOX_CREATE),
        NAMED(RMI_LOADER_CREATE),
    };

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (commands[i].fid == fid) {
            return commands[i].name;
        }
    }
    return "an RMI command";
}

void realm_print_failure(const struct realm *realm) {
    static const char *const statuses[] = {"RMI_SUCCESS", "RMI_ERROR_INPUT", "RMI_ERROR_REALM",
                                           "RMI_ERROR_REC", "RMI_ERROR_RTT"};
    const char *command = command_name(realm->failure.fid);
    const uint64_t code = realm->failure.code;

    if (code == REALM_NO_MEMORY) {
        host_print("host: out of memory for %s\n", command);
    } else if (RMI_STATUS(code) >= ARRAY_SIZE(statuses)) {
        host_print("host: the firmware does not support %s\n", command);
    } else if (realm->failure.x1 == ASTER_REFUSED_NOT_SANDBOX &&
               realm->failure.fid == RMI_REALM_ACTIVATE) {
        host_print("host: the firmware's policy is sandbox-only, and this is a standard realm\n");
    } else {
        host_print("host: %s failed: %s, index %lu, X1 0x%lx\n", command,
                   statuses[RMI_STATUS(code)], RMI_INDEX(code), realm->failure.x1);
    }
}

void realm_print_stop(const struct rec *rec, enum realm_stop stop) {
    const struct rmi_rec_exit *exit = &rec->run->exit;

    switch (stop) {
    case REALM_RUNNING:
        break;
    case REALM_HOST_CALL:
        host_print("host: REC %u made host call 0x%lx\n", rec->index, exit->imm);
        break;
    case REALM_IDLE:
        host_print("host: REC %u is waiting for an interrupt\n", rec->index);
        break;
    case REALM_TIMEOUT:
        host_print("host: REC %u ran out of time\n", rec->index);
        break;
    case REALM_OFF:
        host_print("host: the realm has powered off\n");
        break;
    case REALM_FAULT:
        host_print("host: REC %u faulted at IPA 0x%lx: exit reason %lu, ESR 0x%lx\n", rec->index,
                   exit_address(exit), exit->exit_reason, exit->esr);
        break;
    case REALM_ERROR:
        realm_print_failure(rec->realm);
        break;
    }
}
