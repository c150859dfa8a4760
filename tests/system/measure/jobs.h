/* What host.c asks of guest.c, in X0. */
#pragma once

enum job {
    JOB_MEASUREMENTS,
    JOB_TOKEN, /* between two CALL_MARKs */
    JOB_PORTABLE_DIGESTS,
    JOB_ARMV8_DIGESTS,
};

#define CALL_MARK 1
