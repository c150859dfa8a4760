/* The service of IEveryType.aidl, for tests that run natively and in a sandbox. */
#include <string.h>

#include "IEveryType.h"

sbs_status every_type_echo_int(int32_t value, int32_t *result) {
    *result = value;
    return SBS_OK;
}

sbs_status every_type_echo_long(int64_t value, int64_t *result) {
    *result = value;
    return SBS_OK;
}

sbs_status every_type_invert(bool value, bool *result) {
    *result = !value;
    return SBS_OK;
}

sbs_status every_type_echo_string(const char *value, const char **result) {
    *result = value;
    return SBS_OK;
}

sbs_status every_type_echo_bytes(struct sbs_bytes value, struct sbs_bytes *result) {
    *result = value;
    return SBS_OK;
}

/* Each argument has a decimal digit of its own. */
sbs_status every_type_mix(bool flag, int64_t wide, const char *text, struct sbs_bytes data,
                          int32_t narrow, int64_t *result) {
    const uint64_t digits[] = {flag, (uint64_t)wide, strlen(text), data.size, (uint64_t)narrow};
    uint64_t number = 0;

    for (size_t i = 0; i < sizeof(digits) / sizeof(digits[0]); i++) {
        number = 10 * number + digits[i];
    }
    *result = (int64_t)number;
    return SBS_OK;
}

sbs_status every_type_fail(int32_t code, const char *message) {
    return sbs_fail(code, message);
}

sbs_status every_type_as_string(struct sbs_bytes value, const char **result) {
    char *text = sbs_scratch(value.size + 1);

    if (text == NULL) {
        return sbs_fail(1, "out of memory");
    }
    *result = memcpy(text, value.data, value.size);
    return SBS_OK;
}

sbs_status every_type_zeros(int32_t size, struct sbs_bytes *result) {
    *result = (struct sbs_bytes){sbs_scratch((size_t)size), (size_t)size};
    return result->data != NULL ? SBS_OK : sbs_fail(1, "out of memory");
}
