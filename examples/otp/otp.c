/* A one-time password generator. Each account is one record in sealed storage. */
#include <string.h>

#include <aster/storage.h>
#include <mbedtls/md.h>

#include "IOtp.h"
#include "enrolment.h"

static void *scratch(size_t size) {
    void *memory = sbs_scratch(size);

    if (memory == NULL) {
        sbs_abort("out of memory");
    }
    return memory;
}

static bool is_name(const char *account) {
    for (const char *at = account; *at != '\0'; at++) {
        if ((uint8_t)*at < ' ') {
            return false;
        }
    }
    return account[0] != '\0' && strlen(account) < SBS_RECORD_NAME_SIZE;
}

static sbs_status bad_name(void) {
    return sbs_fail(OTP_BAD_ACCOUNT, "an account's name is one line of 1 to 63 bytes");
}

static sbs_status from_storage(enum sbs_io result) {
    return result == SBS_IO_NOT_FOUND ? sbs_fail(OTP_NO_ACCOUNT, "there is no such account")
                                      : sbs_io_fail(result);
}

static sbs_status save(const char *account, const struct enrolment *enrolment) {
    return from_storage(sbs_storage_put(account, enrolment, sizeof(*enrolment)));
}

static sbs_status load(const char *account, struct enrolment *enrolment) {
    size_t size = 0;

    if (!is_name(account)) {
        return bad_name();
    }
    const enum sbs_io result = sbs_storage_get(account, enrolment, sizeof(*enrolment), &size);
    if (result == SBS_IO_OK &&
        (size != sizeof(*enrolment) || enrolment->format != ENROLMENT_FORMAT)) {
        return sbs_fail(OTP_BAD_RECORD, "the account is stored in an unknown format");
    }
    return from_storage(result);
}

sbs_status otp_enrol(const char *account, const char *secret) {
    struct enrolment *enrolment = scratch(sizeof(*enrolment));
    const sbs_status status = load(account, enrolment);

    if (status == SBS_OK) {
        return sbs_fail(OTP_ACCOUNT_EXISTS, "the account exists; forget it first");
    }
    if (status != OTP_NO_ACCOUNT) {
        return status;
    }
    const char *problem = enrolment_parse(enrolment, secret);
    return problem != NULL ? sbs_fail(OTP_BAD_SECRET, problem) : save(account, enrolment);
}

/* RFC 4226, section 5.3. */
static const char *hotp(const struct enrolment *enrolment, uint64_t counter) {
    static const mbedtls_md_type_t types[] = {[ENROLMENT_SHA1] = MBEDTLS_MD_SHA1,
                                              [ENROLMENT_SHA256] = MBEDTLS_MD_SHA256,
                                              [ENROLMENT_SHA512] = MBEDTLS_MD_SHA512};
    const mbedtls_md_info_t *hash = mbedtls_md_info_from_type(types[enrolment->hash]);
    const uint64_t message = __builtin_bswap64(counter);
    char *code = scratch(enrolment->digits + 1U);
    uint8_t mac[MBEDTLS_MD_MAX_SIZE];
    uint32_t number;

    if (mbedtls_md_hmac(hash, enrolment->secret, enrolment->secret_size, (const uint8_t *)&message,
                        sizeof(message), mac) != 0) {
        sbs_abort("HMAC failed");
    }
    memcpy(&number, mac + (mac[mbedtls_md_get_size(hash) - 1] & 0x0F), sizeof(number));
    number = __builtin_bswap32(number) & INT32_MAX;
    for (unsigned i = enrolment->digits; i-- > 0; number /= 10) {
        code[i] = (char)('0' + number % 10);
    }
    return code;
}

sbs_status otp_code(const char *account, int64_t time, const char **result) {
    struct enrolment *enrolment = scratch(sizeof(*enrolment));
    const sbs_status status = load(account, enrolment);

    if (status != SBS_OK) {
        return status;
    }
    if (enrolment->counter_based) {
        /* The code is given out only if the next counter has reached the disk. */
        *result = hotp(enrolment, enrolment->counter++);
        return save(account, enrolment);
    }
    if (time < 0) {
        return sbs_fail(OTP_BAD_TIME, "the time is before 1970");
    }
    *result = hotp(enrolment, (uint64_t)time / enrolment->period);
    return SBS_OK;
}

sbs_status otp_forget(const char *account) {
    return is_name(account) ? from_storage(sbs_storage_remove(account)) : bad_name();
}

sbs_status otp_accounts(const char **result) {
    char *names = scratch((SBS_MAX_RECORDS + 1UL) * SBS_RECORD_NAME_SIZE);
    enum sbs_io found = sbs_storage_name(0, names);
    size_t size = 0;

    for (size_t next = 1; found == SBS_IO_OK; next++) {
        size += strlen(names + size);
        names[size++] = '\n';
        found = sbs_storage_name(next, names + size);
    }
    names[size > 0 ? size - 1 : 0] = '\0';
    *result = names;
    return found == SBS_IO_NOT_FOUND ? SBS_OK : sbs_io_fail(found);
}
