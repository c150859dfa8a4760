/* Chooses what the host gives a REC as it enters it. */
#include <string.h>

#include "tests/sim/harness.h"

static void choose_interrupts(struct rmi_rec_enter *enter, const struct model_realm *realm) {
    static const uint32_t ids[] = {0, 27, 63, 64, 1019, 8192, 0xFFFF};
    const uint64_t first = choose(ARRAY_SIZE(ids));

    for (unsigned i = 0; i < RMI_MAX_LRS; i++) {
        const uint32_t id = ids[(first + i) % ARRAY_SIZE(ids)];
        const bool allowed = !realm->sandbox || (id <= ASTER_MAX_INTID && realm->interrupts[id]);

        if (i >= sim_config.list_registers) {
            enter->gicv3_lrs[i] = noise();
        } else if (i < ARRAY_SIZE(ids) && allowed && noise() % 2 == 0) {
            enter->gicv3_lrs[i] =
                (1 + noise() % 3) << 62 | (noise() & (BIT(60) | MASK(55, 51) | BIT(41))) | id;
        } else {
            enter->gicv3_lrs[i] = noise() >> 2;
        }
    }
    enter->gicv3_hcr = noise() & 0x40FE;
}

static void spoil_entry(struct rmi_rec_enter *enter) {
    uint64_t *lr = &enter->gicv3_lrs[choose(sim_config.list_registers)];

    switch (choose(6)) {
    case 0:
        enter->flags |= RMI_ENTER_EMUL_MMIO;
        break;
    case 1:
        enter->gicv3_hcr |= BIT(choose(64));
        break;
    case 2:
        *lr = BIT(62) | ONE_OF(5, 5, 1020, 8191, 8192, BIT(16), BIT(24));
        break;
    case 3:
        *lr = enter->gicv3_lrs[0] = BIT(62) | 27;
        break;
    default:
        *lr = BIT(63) | 5 | BIT(ONE_OF(61, 32, 40, 42, 44, 45, 47, 48, 49, 50, 56, 59));
    }
}

void prepare_entry(uint64_t *x, const struct model_rec *rec, bool flawed) {
    struct rmi_rec_run run;

    memset(&run, (uint8_t)noise(), sizeof(run));
    run.enter.flags = (noise() & ~MASK(1, 0)) | (one_in(4) ? RMI_ENTER_INJECT_SEA : 0) |
                      (rec->emulatable && !one_in(4) ? RMI_ENTER_EMUL_MMIO : 0);
    for (unsigned i = 0; i < RMI_GPRS; i++) {
        run.enter.gprs[i] = noise();
    }
    choose_interrupts(&run.enter, rec->realm);
    if (flawed) {
        spoil_entry(&run.enter);
    }
    /* Only while no REC runs: the timers are not checked against a clock that moves under them. */
    if (host_free_cpus() == SIM_CPUS) {
        sim_time += choose(4);
    }
    x[1] = rec->pa;
    x[2] = pick_host_page();
    host_write(x[2], &run, sizeof(run));
}
