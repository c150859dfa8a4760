/* What each storage and network result means. */
#include <aster/io.h>

const char *sbs_io_message(enum sbs_io result) {
    switch (result) {
    case SBS_IO_OK:
        return "no error";
    case SBS_IO_INVALID:
        return "a name or size is out of range, or the channel is not open";
    case SBS_IO_TOO_LARGE:
        return "the data is larger than the buffer";
    case SBS_IO_NO_DEVICE:
        return "the sandbox has no such device: it needs a disk or a network, and a manifest that "
               "allows it";
    case SBS_IO_DEVICE_FAILED:
        return "the device reported an error";
    case SBS_IO_DEVICE_HOSTILE:
        return "the device broke the virtio protocol";
    case SBS_IO_TIMEOUT:
        return "the device or the peer did not answer in time";
    case SBS_IO_NO_WINDOW:
        return "the window has no room for the device's buffers";
    case SBS_IO_NOT_FOUND:
        return "there is no such record";
    case SBS_IO_FULL:
        return "the store is full";
    case SBS_IO_DAMAGED:
        return "the disk is damaged, or holds something other than sealed storage";
    case SBS_IO_TRUNCATED:
        return "the disk is truncated: it is too short for the store";
    case SBS_IO_FOREIGN:
        return "the disk was sealed by another service or on another device";
    case SBS_IO_NEWER:
        return "the disk was written by a newer version of the service";
    case SBS_IO_CLOSED:
        return "the peer has closed the channel";
    case SBS_IO_REFUSED:
        return "the peer refused this service's token";
    case SBS_IO_WRONG_PEER:
        return "the peer does not have the expected key";
    case SBS_IO_TAMPERED:
        return "a message was changed, replayed, reordered or left out";
    case SBS_IO_CUT_SHORT:
        return "the channel was cut before the peer closed it";
    }
    return "unknown error";
}
