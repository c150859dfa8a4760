/* Extends REM 2, and prints a token. X0-X7 are the challenge, so they are measured too. */
#include "lib/guest/guest.h"

#define REM 2

static _Alignas(GRANULE_SIZE) uint8_t token[GRANULE_SIZE];

int guest_main(const uint64_t *arguments) {
    uint64_t size = 0;

    CHECK(SMC(RSI_MEASUREMENT_EXTEND, REM, 32, 0x0706050403020100, 0x0F0E0D0C0B0A0908,
              0x1716151413121110, 0x1F1E1D1C1B1A1918)
              .x[0] == RSI_SUCCESS);
    CHECK(rsi_token((const uint8_t *)arguments, token, sizeof(token), &size) == RSI_SUCCESS);
    for (uint64_t i = 0; i < size; i++) {
        print("%s%02x%s", i % 32 == 0 ? "token: " : "", token[i], i % 32 == 31 ? "\n" : "");
    }
    print("\nend of token\n");
    return 0;
}
