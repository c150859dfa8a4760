/* Refuses a CPU whose state the firmware could not switch, rather than fault on it later. */
#include "lib/arch/sysreg.h"
#include "lib/base/print.h"
#include "monitor/boot/boot.h"

#define CURE_CPU "use -cpu max,x-rme=on with QEMU 10.0"
#define CURE_MACHINE "use -M virt,secure=on,virtualization=on,gic-version=3"

static void need(uint64_t id_register, unsigned shift, unsigned least, const char *what,
                 const char *cure) {
    if ((id_register >> shift & 0xF) < least) {
        boot_fail("the CPU has no %s; %s", what, cure);
    }
}

void features_check(void) {
    const uint64_t pfr0 = sysreg_read(id_aa64pfr0_el1);
    const uint64_t mmfr0 = sysreg_read(id_aa64mmfr0_el1);
    const uint64_t mmfr1 = sysreg_read(id_aa64mmfr1_el1);
    const uint64_t mmfr2 = sysreg_read(id_aa64mmfr2_el1);

    need(pfr0, 8, 1, "EL2", CURE_MACHINE);
    need(pfr0, 24, 1, "GICv3", CURE_MACHINE);
    need(pfr0, 52, 1, "RME", CURE_CPU);
    need(pfr0, 56, 2, "FEAT_CSV2_2", CURE_CPU);
    need(mmfr0, 0, 5, "48-bit physical addresses", CURE_CPU);
    need(mmfr0, 56, 1, "FEAT_FGT", CURE_CPU);
    need(mmfr0, 60, 2, "FEAT_ECV", CURE_CPU);
    need(mmfr1, 4, 2, "FEAT_VMID16", CURE_CPU);
    need(mmfr1, 40, 1, "FEAT_HCX", CURE_CPU);
    need(mmfr2, 24, 2, "FEAT_NV2", CURE_CPU);
    need(mmfr2, 40, 1, "FEAT_S2FWB", CURE_CPU);
    need(sysreg_read(id_aa64isar0_el1), 60, 1, "FEAT_RNG", CURE_CPU);

    if (FIELD(sysreg_read(id_aa64pfr1_el1), 11, 8) >= 2) {
        boot_fail("memory tags are not switched or wiped; remove mte=on");
    }
    if (CPU_HAS_SME() && !CPU_HAS_SVE()) {
        boot_fail("SME without SVE is not switched; add sme=off");
    }
    if (FIELD(sysreg_read(gpccr_el3), 23, 20) != 0) {
        boot_fail("level 0 GPT entries must cover 1 GiB; remove x-l0gptsz");
    }
    if (4U << FIELD(sysreg_read(ctr_el0), 19, 16) != CACHE_LINE) {
        boot_fail("cache lines must be %d bytes; " CURE_CPU, CACHE_LINE);
    }
    if (FIELD(sysreg_read(id_aa64mmfr3_el1), 27, 0) != 0) {
        print("aster: warning: TCR2, SCTLR2 and permission indirection will trap; " CURE_CPU "\n");
    }
}
