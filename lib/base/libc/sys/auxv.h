/* How Mbed TLS asks whether the CPU has the SHA-2 instructions. */
#pragma once

#define AT_HWCAP 16
#define HWCAP_SHA2 (1 << 6)
#define HWCAP_SHA512 (1 << 21)

unsigned long getauxval(unsigned long type);
