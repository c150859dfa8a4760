/* The realm's side of puppet.h. */
#include <stdatomic.h>

#include "lib/guest/guest.h"
#include "platform/qemu/mmio.h"
#include "tests/system/host/puppet.h"

#define INTID_NONE 1023

struct results {
    uint64_t first;
    uint64_t second;
};

static atomic_ulong rally_count;

static struct results probed(struct probe probe) {
    return (struct results){probe.value, probe.esr};
}

static struct results describe(void) {
    static _Alignas(
        GRANULE_SIZE) struct rsi_realm_config page[GRANULE_SIZE / sizeof(struct rsi_realm_config)];

    CHECK(SMC(RSI_REALM_CONFIG, (ipa_t)page).x[0] == RSI_SUCCESS);
    return (struct results){sysreg_read(id_aa64dfr0_el1), page->hash_algo};
}

static struct results describe_extras(void) {
    uint64_t bytes = 0;

    sysreg_write(s3_0_c1_c2_0, 0xF); /* ZCR_EL1: as long as it may be */
    isb();
    __asm__ volatile(".arch_extension sve\nrdvl %0, #1" : "=r"(bytes));
    return (struct results){bytes, FIELD(sysreg_read(pmcr_el0), 15, 11)};
}

static void set_timer(bool is_virtual, uint64_t ticks) {
    if (is_virtual) {
        sysreg_write(cntv_tval_el0, ticks);
        sysreg_write(cntv_ctl_el0, 1);
    } else {
        sysreg_write(cntp_tval_el0, ticks);
        sysreg_write(cntp_ctl_el0, 1);
    }
}

static uint64_t take_irq(void) {
    uint64_t intid = sysreg_read(icc_iar1_el1);

    for (; intid == INTID_NONE; intid = sysreg_read(icc_iar1_el1)) {
        INSTRUCTION("wfi");
    }
    sysreg_write(cntv_ctl_el0, 0);
    sysreg_write(cntp_ctl_el0, 0);
    isb();
    sysreg_write(icc_eoir1_el1, intid);
    isb();
    return intid;
}

static uint64_t rally(uint64_t turns) {
    for (uint64_t turn = guest_rec_index(); turn < turns; turn += 2) {
        while (rally_count != turn) {
        }
        rally_count = turn + 1;
    }
    while (rally_count != turns) {
    }
    return rally_count;
}

static struct results obey(uint64_t order, uint64_t a, uint64_t b, uint64_t c) {
    switch (order) {
    case PUPPET_READ:
        return probed(probe_read(a));
    case PUPPET_WRITE:
        return probed(probe_write(a, b));
    case PUPPET_WRITE_32:
        mmio_write32(a, (uint32_t)b);
        break;
    case PUPPET_SMC:
        return (struct results){SMC(a, b, c).x[0], 0};
    case PUPPET_SET_RIPAS:
        return (struct results){rsi_set_ripas(a, b, c), 0};
    case PUPPET_DESCRIBE:
        return describe();
    case PUPPET_EXTRAS:
        return describe_extras();
    case PUPPET_SEND_SGI:
        __asm__ volatile("mov x5, %0; msr icc_sgi1r_el1, x5" : : "r"(a) : "x5");
        break;
    case PUPPET_SET_TIMER:
        set_timer(a != 0, b);
        break;
    case PUPPET_TAKE_IRQ:
        return (struct results){take_irq(), 0};
    case PUPPET_WAIT:
        INSTRUCTION("wfe; wfi");
        break;
    case PUPPET_DELAY:
        sysreg_write(s0_3_c1_c0_1, sysreg_read(cntvct_el0) + a); /* WFIT */
        break;
    case PUPPET_RALLY:
        return (struct results){rally(a), 0};
    default:
        guest_exit((int)order);
    }
    return (struct results){0};
}

int guest_main(const uint64_t *arguments) {
    struct rsi_host_call call = {.imm = PUPPET_CALL};

    /* With an argument it is an ordinary program, for the reference host's `realm` command. */
    if (arguments[0] != 0) {
        print("sum %lu\n", arguments[0] + arguments[1]);
        return (int)arguments[2];
    }
    sysreg_write(icc_pmr_el1, 0xFF);
    sysreg_write(icc_igrpen1_el1, 1);
    rally_count += 0; /* faults its page in, so that a rally needs no exit */
    for (;;) {
        rsi_host_call(&call);
        const struct results results = obey(call.gprs[0], call.gprs[1], call.gprs[2], call.gprs[3]);

        call.gprs[0] = results.first;
        call.gprs[1] = results.second;
    }
}
