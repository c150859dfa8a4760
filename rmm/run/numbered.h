/* Registers that come in rows have their number in the instruction, so a loop cannot reach them. */
#pragma once

#define FOR_0_TO_3(X) X(0) X(1) X(2) X(3)
#define FOR_0_TO_15(X)                                                                             \
    FOR_0_TO_3(X) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15)

/* In a function that does one row: ends it at the first register that this CPU does not have. */
#define STOP_AT(n, count)                                                                          \
    if ((n) >= (count)) {                                                                          \
        return;                                                                                    \
    }
