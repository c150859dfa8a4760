/* Tells Mbed TLS which SHA-2 instructions the CPU has; for the others it has portable code. */
#include <sys/auxv.h>

#include "lib/base/bits.h"
#include "platform/cpu.h"

unsigned long getauxval(unsigned long type) {
    const uint64_t sha2 = FIELD(sysreg_read(id_aa64isar0_el1), 15, 12);

    (void)type;
    return (sha2 >= 1 ? HWCAP_SHA2 : 0) | (sha2 >= 2 ? HWCAP_SHA512 : 0);
}
