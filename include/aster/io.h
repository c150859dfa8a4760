/* How a service's storage and network calls end. docs/storage-and-network.md has the causes. */
#pragma once

#include <aster/sbs.h>

/* The numbers are fixed: sbs_io_fail hands them to a service's callers. */
enum sbs_io {
    SBS_IO_OK = 0,
    SBS_IO_INVALID = 100, /* a bad argument, or a channel that is not open */
    SBS_IO_TOO_LARGE,     /* the caller's buffer is too small */

    SBS_IO_NO_DEVICE = 110,
    SBS_IO_DEVICE_FAILED,  /* the device reported an error */
    SBS_IO_DEVICE_HOSTILE, /* it broke the virtio protocol, and is not used again */
    SBS_IO_TIMEOUT,
    SBS_IO_NO_WINDOW, /* the window has no room for the device's buffers */

    SBS_IO_NOT_FOUND = 120,
    SBS_IO_FULL,
    SBS_IO_DAMAGED,
    SBS_IO_TRUNCATED,
    SBS_IO_FOREIGN, /* sealed by another service or device */
    SBS_IO_NEWER,   /* written by a newer version of the service, or in a newer format */

    SBS_IO_CLOSED = 130, /* the peer has sent everything, and said so */
    SBS_IO_REFUSED,      /* the peer did not accept the token */
    SBS_IO_WRONG_PEER,
    SBS_IO_TAMPERED,  /* a message was changed, replayed, reordered or left out */
    SBS_IO_CUT_SHORT, /* the peer gave up or fell silent, without closing */
};

/* In a function that returns enum sbs_io: returns the result of `call` unless it is SBS_IO_OK. */
#define SBS_IO_TRY(call)                                                                           \
    do {                                                                                           \
        const enum sbs_io sbs_io_tried = (call);                                                   \
        if (sbs_io_tried != SBS_IO_OK) {                                                           \
            return sbs_io_tried;                                                                   \
        }                                                                                          \
    } while (0)

/* One line that says what happened. */
const char *sbs_io_message(enum sbs_io result);

/* Ends a method with that number and line: `return sbs_io_fail(result)`. SBS_IO_OK gives SBS_OK. */
static inline sbs_status sbs_io_fail(enum sbs_io result) {
    return result == SBS_IO_OK ? SBS_OK : sbs_fail((int32_t)result, sbs_io_message(result));
}
