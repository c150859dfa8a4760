/* Sealed storage: its records, every power cut, every kind of damage, and the stored format. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "lib/sbs/io/store.h"
#include "tests/unit/io/fake_disk.h"
#include "tests/unit/io/fake_runtime.h"

#define SMALL_DISK 80
#define assert_ok(call) assert_int_equal(call, SBS_IO_OK)

static uint8_t pattern[64 * KIB];
static uint8_t buffer[sizeof(pattern)];

static void reboot(void) {
    sbs_storage_close();
    fake_journal.count = 0;
    fake_journal.flushes = 0;
}

static void copy_image(struct fake_image *to, const struct fake_image *from) {
    to->sectors = from->sectors;
    memcpy(to->bytes, from->bytes, from->sectors * SECTOR_SIZE);
}

static void boot_from(const struct fake_image *image) {
    copy_image(&fake_disk, image);
    reboot();
}

static int new_disk(void **state) {
    (void)state;
    for (size_t i = 0; i < sizeof(pattern); i++) {
        pattern[i] = (uint8_t)(i % 251);
    }
    memset(&fake_disk, 0, sizeof(fake_disk));
    fake_disk.sectors = SMALL_DISK;
    fake_disk_fuse = 0;
    fake_owner = 0;
    fake_seed = 1;
    fake_identity.version = 1;
    reboot();
    return 0;
}

static void assert_record(const char *name, const void *data, size_t size) {
    size_t found;

    assert_ok(sbs_storage_get(name, buffer, sizeof(buffer), &found));
    assert_int_equal(found, size);
    assert_int_equal(memcmp(buffer, data, size), 0);
}

static enum sbs_io get(const char *name) {
    size_t size;

    return sbs_storage_get(name, buffer, sizeof(buffer), &size);
}

/* Every name and byte in a small store. */
struct contents {
    size_t size;
    uint8_t bytes[4 * KIB];
};

static enum sbs_io read_contents(struct contents *contents) {
    contents->size = 0;
    for (size_t i = 0;; i++) {
        char *name = (char *)contents->bytes + contents->size;
        const enum sbs_io result = sbs_storage_name(i, name);
        size_t size;

        if (result != SBS_IO_OK) {
            return result == SBS_IO_NOT_FOUND ? SBS_IO_OK : result;
        }
        contents->size += SBS_RECORD_NAME_SIZE;
        SBS_IO_TRY(sbs_storage_get(name, contents->bytes + contents->size,
                                   sizeof(contents->bytes) - contents->size, &size));
        contents->size += size;
    }
}

static bool same_contents(const struct contents *a, const struct contents *b) {
    return a->size == b->size && memcmp(a->bytes, b->bytes, a->size) == 0;
}

static void records_survive_a_reboot(void **state) {
    static const size_t sizes[] = {0, 1, 511, 512, 513, 16 * KIB, 16 * KIB + 1, 50000};
    char name[] = "a";

    (void)state;
    fake_disk.sectors = FAKE_DISK_SECTORS;
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        name[0] = (char)('a' + i);
        assert_ok(sbs_storage_put(name, pattern + i, sizes[i]));
    }
    reboot();
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        name[0] = (char)('a' + i);
        assert_record(name, pattern + i, sizes[i]);
    }
    assert_int_equal(fake_journal.count, 0);
}

static void records_are_replaced_removed_and_listed(void **state) {
    char name[SBS_RECORD_NAME_SIZE];

    (void)state;
    assert_int_equal(get("one"), SBS_IO_NOT_FOUND);
    assert_int_equal(sbs_storage_remove("one"), SBS_IO_NOT_FOUND);
    assert_int_equal(fake_journal.count, 0);
    assert_ok(sbs_storage_put("one", "1", 1));
    assert_ok(sbs_storage_put("two", "2", 1));
    assert_ok(sbs_storage_put("three", "3", 1));
    assert_ok(sbs_storage_put("two", "22", 2));
    assert_ok(sbs_storage_remove("one"));
    reboot();
    assert_int_equal(get("one"), SBS_IO_NOT_FOUND);
    assert_record("two", "22", 2);
    assert_ok(sbs_storage_name(0, name));
    assert_string_equal(name, "two");
    assert_ok(sbs_storage_name(1, name));
    assert_string_equal(name, "three");
    assert_int_equal(sbs_storage_name(2, name), SBS_IO_NOT_FOUND);
}

static void bad_arguments_change_nothing(void **state) {
    char name[SBS_RECORD_NAME_SIZE + 1] = {0};
    uint8_t small[4] = {0};
    size_t size;

    (void)state;
    memset(name, 'n', SBS_RECORD_NAME_SIZE);
    assert_int_equal(sbs_storage_put(name, "x", 1), SBS_IO_INVALID);
    assert_int_equal(sbs_storage_put("", "x", 1), SBS_IO_INVALID);
    assert_int_equal(sbs_storage_put(NULL, "x", 1), SBS_IO_INVALID);
    assert_int_equal(sbs_storage_put("x", NULL, 1), SBS_IO_INVALID);
    assert_int_equal(sbs_storage_put("x", pattern, SIZE_MAX), SBS_IO_FULL);
    assert_int_equal(fake_journal.count, 0);

    assert_ok(sbs_storage_put(name + 1, "12345", 5));
    assert_int_equal(sbs_storage_get(name + 1, small, sizeof(small), &size), SBS_IO_TOO_LARGE);
    assert_int_equal(size, 5);
    assert_memory_equal(small, "\0\0\0", sizeof(small));
}

static void a_full_disk_keeps_its_records_and_can_be_emptied_or_grown(void **state) {
    const size_t room = (SMALL_DISK - STORE_DATA_SECTOR) * SECTOR_SIZE;

    (void)state;
    assert_int_equal(sbs_storage_put("all", pattern, room + 1), SBS_IO_FULL);
    assert_ok(sbs_storage_put("all", pattern, room));
    assert_int_equal(sbs_storage_put("all", "x", 1), SBS_IO_FULL);
    assert_record("all", pattern, room);
    assert_ok(sbs_storage_remove("all"));
    assert_ok(sbs_storage_put("again", pattern + 1, room));

    fake_disk.sectors++;
    reboot();
    assert_ok(sbs_storage_put("more", "x", 1));
    assert_record("again", pattern + 1, room);
}

static void the_directory_fills_up(void **state) {
    char name[16];

    (void)state;
    fake_disk.sectors = FAKE_DISK_SECTORS;
    for (int i = 0; i < SBS_MAX_RECORDS; i++) {
        snprintf(name, sizeof(name), "%d", i);
        assert_ok(sbs_storage_put(name, pattern + i, 9));
    }
    assert_int_equal(sbs_storage_put("more", "x", 1), SBS_IO_FULL);
    assert_ok(sbs_storage_put("0", "x", 1));
    reboot();
    assert_record("0", "x", 1);
    assert_record(name, pattern + SBS_MAX_RECORDS - 1, 9);
}

static bool put_fits(const char *name, const void *data, size_t size) {
    const enum sbs_io result = sbs_storage_put(name, data, size);

    assert_true(result == SBS_IO_OK || result == SBS_IO_FULL);
    return result == SBS_IO_OK;
}

static void random_changes_agree_with_a_model(void **state) {
    struct {
        bool present;
        uint16_t start, size;
    } model[8] = {0};
    unsigned puts = 0;
    unsigned refusals = 0;

    (void)state;
    fake_disk.sectors = STORE_DATA_SECTOR + 24;
    for (int step = 0; step < 3000; step++) {
        uint16_t dice[4];

        sbs_random(dice, sizeof(dice));
        const size_t i = dice[0] % ARRAY_SIZE(model);
        const char name[] = {(char)('a' + i), '\0'};

        if (model[i].present) {
            assert_record(name, pattern + model[i].start, model[i].size);
        } else {
            assert_int_equal(get(name), SBS_IO_NOT_FOUND);
        }
        if (dice[1] % 8 == 0) {
            reboot();
        } else if (dice[1] % 8 < 3) {
            assert_int_equal(sbs_storage_remove(name) == SBS_IO_OK, model[i].present);
            model[i].present = false;
        } else if (put_fits(name, pattern + dice[2] % 251, dice[3] % 3000)) {
            model[i].present = true;
            model[i].start = dice[2] % 251;
            model[i].size = dice[3] % 3000;
            puts++;
        } else {
            refusals++;
        }
    }
    assert_in_range(refusals, 1, puts);
}

/* A change, recorded once, so that any part of its writes can be played back. */
struct recording {
    struct fake_image before;
    struct fake_journal journal;
    struct contents old_contents, new_contents;
    size_t tear_step;
    void (*afterwards)(void); /* on each disk that a cut leaves */
};

static size_t cuts_checked;

static void record(struct recording *recording, enum sbs_io (*change)(void)) {
    reboot();
    copy_image(&recording->before, &fake_disk);
    assert_ok(read_contents(&recording->old_contents));
    assert_ok(change());
    recording->journal = fake_journal;
    assert_in_range(fake_journal.count, 1, FAKE_JOURNAL_SIZE - 1);
    assert_true(fake_journal.writes[fake_journal.count - 1].flushes_before < fake_journal.flushes);
    assert_ok(read_contents(&recording->new_contents));
    assert_false(same_contents(&recording->old_contents, &recording->new_contents));
}

/* Plays the writes before `first`, and those from there that `chosen` has a bit for. */
static void play(const struct recording *recording, size_t first, uint64_t chosen) {
    boot_from(&recording->before);
    for (size_t i = 0; i < recording->journal.count; i++) {
        if (i < first || (chosen >> (i - first) & 1) != 0) {
            memcpy(fake_disk.bytes[recording->journal.writes[i].sector],
                   recording->journal.writes[i].bytes, SECTOR_SIZE);
        }
    }
}

static void check_cut(const struct recording *recording) {
    struct contents found;

    assert_ok(read_contents(&found));
    assert_true(same_contents(&found, &recording->old_contents) ||
                same_contents(&found, &recording->new_contents));
    assert_int_equal(fake_journal.count, 0);
    cuts_checked++;
    if (recording->afterwards != NULL) {
        recording->afterwards();
    }
}

static void check_tears(const struct recording *recording, size_t write) {
    uint8_t *sector = fake_disk.bytes[recording->journal.writes[write].sector];
    const uint8_t *bytes = recording->journal.writes[write].bytes;

    for (size_t split = 1; split < SECTOR_SIZE; split += recording->tear_step) {
        play(recording, write, 0);
        memcpy(sector, bytes, split);
        check_cut(recording);
        play(recording, write, 0);
        memcpy(sector + split, bytes + split, SECTOR_SIZE - split);
        check_cut(recording);
    }
}

/* Between two flushes, any subset of the sectors may reach the disk, and any of them in part. */
static void check_every_cut(const struct recording *recording) {
    const struct fake_journal *journal = &recording->journal;
    struct contents found;

    for (size_t first = 0, end = 0; first < journal->count; first = end) {
        while (end < journal->count &&
               journal->writes[end].flushes_before == journal->writes[first].flushes_before) {
            check_tears(recording, end++);
        }
        for (uint64_t chosen = 0; chosen < BIT(end - first); chosen++) {
            play(recording, first, chosen);
            check_cut(recording);
        }
    }
    play(recording, journal->count, 0);
    assert_ok(read_contents(&found));
    assert_true(same_contents(&found, &recording->new_contents));
}

static enum sbs_io put_first(void) {
    return sbs_storage_put("first", pattern, 700);
}

static enum sbs_io put_second(void) {
    return sbs_storage_put("second", pattern + 1, 20);
}

static enum sbs_io replace_first(void) {
    return sbs_storage_put("first", pattern + 2, 600);
}

static enum sbs_io remove_second(void) {
    return sbs_storage_remove("second");
}

static enum sbs_io put_third(void) {
    return sbs_storage_put("third", pattern + 3, 30);
}

static void check_history(size_t tear_step, void (*afterwards)(void)) {
    static enum sbs_io (*const history[])(void) = {put_first, put_second, replace_first,
                                                   remove_second};
    static struct recording recording;

    cuts_checked = 0;
    recording.tear_step = tear_step;
    recording.afterwards = afterwards;
    for (size_t i = 0; i < ARRAY_SIZE(history); i++) {
        record(&recording, history[i]);
        check_every_cut(&recording);
    }
    print_message("%zu cuts\n", cuts_checked);
}

static void every_power_cut_leaves_the_old_or_the_new_records(void **state) {
    (void)state;
    check_history(1, NULL);
}

static void cut_the_next_change_too(void) {
    static struct recording recording = {.tear_step = 300};

    record(&recording, put_third);
    check_every_cut(&recording);
}

static void so_does_a_second_cut_after_the_first(void **state) {
    (void)state;
    check_history(300, cut_the_next_change_too);
}

static void a_failed_request_leaves_the_old_or_the_new_record(void **state) {
    static struct fake_image start;
    enum sbs_io result = SBS_IO_DEVICE_FAILED;
    size_t size;

    (void)state;
    assert_ok(put_first());
    start = fake_disk;
    for (int fuse = 1; result != SBS_IO_OK; fuse++) {
        boot_from(&start);
        fake_disk_fuse = fuse;
        result = replace_first();
        assert_int_equal(result, fake_disk_fuse == 0 ? SBS_IO_DEVICE_FAILED : SBS_IO_OK);
        fake_disk_fuse = 0;
        assert_ok(put_second());
        reboot();
        assert_ok(sbs_storage_get("first", buffer, sizeof(buffer), &size));
        assert_record("first", size == 700 ? pattern : pattern + 2, size == 700 ? 700 : 600);
    }
}

/* A store with a past, so that its free sectors hold older data to fall back to. */
static struct fake_image intact;
static struct contents current;

static int used_disk(void **state) {
    new_disk(state);
    assert_ok(put_first());
    assert_ok(put_second());
    assert_ok(replace_first());
    assert_ok(read_contents(&current));
    intact = fake_disk;
    return 0;
}

static bool is_metadata(uint64_t sector) {
    return sector == STORE_COMMIT_SECTOR || sector == STORE_COPY_SECTOR(1) ||
           sector == STORE_DIRECTORY_SECTOR(1);
}

static bool is_live(uint64_t sector) {
    return is_metadata(sector) ||
           (sector >= STORE_DATA_SECTOR + 2 && sector < STORE_DATA_SECTOR + 5);
}

static void assert_refused(enum sbs_io why) {
    assert_int_equal(get("first"), why);
    assert_int_equal(put_third(), why);
    assert_int_equal(remove_second(), why);
    assert_int_equal(fake_journal.count, 0);
}

static void check_damage(bool live, bool metadata) {
    struct contents found;

    assert_int_equal(read_contents(&found), live ? SBS_IO_DAMAGED : SBS_IO_OK);
    assert_true(live || same_contents(&found, &current));
    assert_int_equal(fake_journal.count, 0);
    if (metadata) {
        assert_refused(SBS_IO_DAMAGED);
    }
}

static void a_flipped_bit_is_an_error_unless_its_sector_is_free(void **state) {
    (void)state;
    for (uint64_t sector = 0; sector < SMALL_DISK; sector++) {
        for (size_t bit = 0; bit < 8 * SECTOR_SIZE; bit += is_live(sector) ? 1 : 509) {
            fake_disk.bytes[sector][bit / 8] ^= BIT(bit % 8);
            reboot();
            check_damage(is_live(sector), is_metadata(sector));
            fake_disk.bytes[sector][bit / 8] ^= BIT(bit % 8);
        }
    }
}

static void so_is_a_swapped_or_overwritten_sector(void **state) {
    (void)state;
    for (uint64_t a = 0; a < SMALL_DISK; a++) {
        for (uint64_t b = 0; b < SMALL_DISK; b++) {
            if (memcmp(intact.bytes[a], intact.bytes[b], SECTOR_SIZE) != 0) {
                boot_from(&intact);
                memcpy(fake_disk.bytes[a], intact.bytes[b], SECTOR_SIZE);
                check_damage(is_live(a), is_metadata(a));
                reboot();
                memcpy(fake_disk.bytes[b], intact.bytes[a], SECTOR_SIZE);
                check_damage(is_live(a) || is_live(b), is_metadata(a) || is_metadata(b));
            }
        }
    }
}

static void a_damaged_record_gives_no_bytes_and_spares_the_others(void **state) {
    static const uint8_t zeros[600];

    (void)state;
    fake_disk.bytes[STORE_DATA_SECTOR + 4][0] ^= 1;
    reboot();
    assert_int_equal(get("first"), SBS_IO_DAMAGED);
    assert_memory_equal(buffer, zeros, sizeof(zeros));
    assert_record("second", pattern + 1, 20);

    assert_ok(sbs_storage_put("third", pattern, 3000));
    fake_disk.bytes[STORE_DATA_SECTOR + 4][0] ^= 1;
    assert_record("first", pattern + 2, 600);
}

static void a_truncated_disk_is_an_error(void **state) {
    (void)state;
    for (fake_disk.sectors = 0; fake_disk.sectors < SMALL_DISK; fake_disk.sectors++) {
        reboot();
        assert_refused(SBS_IO_TRUNCATED);
    }
}

static void a_disk_with_an_erased_start_is_not_formatted(void **state) {
    (void)state;
    for (size_t count = 1; count < STORE_DATA_SECTOR + 5; count++) {
        memset(fake_disk.bytes[count - 1], 0, SECTOR_SIZE);
        reboot();
        assert_refused(SBS_IO_DAMAGED);
    }
}

static void nor_is_a_disk_with_something_else_on_it(void **state) {
    (void)state;
    fake_disk.sectors = FAKE_DISK_SECTORS;
    for (size_t sector = 0; sector < STORE_BLANK_SECTORS; sector++) {
        fake_disk.bytes[sector][SECTOR_SIZE - 1] = 0xAA;
        reboot();
        assert_refused(SBS_IO_DAMAGED);
        fake_disk.bytes[sector][SECTOR_SIZE - 1] = 0;
    }
}

static void another_service_cannot_use_the_disk(void **state) {
    (void)state;
    fake_owner = 1;
    reboot();
    assert_refused(SBS_IO_FOREIGN);
}

static void a_newer_version_reads_it_and_then_shuts_the_older_out(void **state) {
    (void)state;
    fake_identity.version = 7;
    reboot();
    assert_record("first", pattern + 2, 600);
    assert_ok(put_third());
    reboot();
    assert_record("second", pattern + 1, 20);

    fake_identity.version = 1;
    reboot();
    assert_refused(SBS_IO_NEWER);
}

static void a_newer_format_is_left_alone(void **state) {
    (void)state;
    fake_disk.bytes[STORE_COMMIT_SECTOR][offsetof(struct store_root, format)]++;
    fake_disk.bytes[STORE_COPY_SECTOR(1)][offsetof(struct store_root, format)]++;
    reboot();
    assert_refused(SBS_IO_NEWER);
}

static void a_rollback_is_noticed_within_a_run_but_not_across_a_reboot(void **state) {
    (void)state;
    assert_ok(sbs_storage_put("first", "new", 3));
    fake_disk = intact;
    assert_int_equal(get("first"), SBS_IO_DAMAGED);
    fake_disk_fuse = 1; /* the host tries to have the root read again */
    assert_int_equal(put_third(), SBS_IO_DEVICE_FAILED);
    assert_int_equal(get("first"), SBS_IO_DAMAGED);

    reboot();
    assert_record("first", pattern + 2, 600);
}

static void the_host_cannot_bring_back_a_change_that_it_failed(void **state) {
    static struct fake_image fork;

    (void)state;
    fake_disk_fuse = 7; /* the erasure of the old copy, after the commit */
    assert_int_equal(sbs_storage_put("first", "lost", 4), SBS_IO_DEVICE_FAILED);
    fork = fake_disk;
    fake_disk = intact;
    assert_ok(sbs_storage_put("first", "kept", 4));

    fake_disk = fork;
    fake_disk_fuse = 1;
    assert_int_equal(put_third(), SBS_IO_DEVICE_FAILED);
    assert_int_equal(get("first"), SBS_IO_DAMAGED);
    reboot();
    assert_record("first", "lost", 4);
}

static void damage_is_not_taken_for_a_torn_commit(void **state) {
    static struct recording recording;

    (void)state;
    record(&recording, put_third);
    play(&recording, recording.journal.count - 1, 0); /* both copies are still there */
    assert_ok(get("third"));
    fake_disk.bytes[STORE_COMMIT_SECTOR][0] ^= 1;
    reboot();
    assert_refused(SBS_IO_DAMAGED);
}

/* Never make this file again: it holds every release to format 1. */
static void the_format_1_fixture_is_read_and_extended(void **state) {
    FILE *file = fopen(FIXTURE, "rb");

    (void)state;
    if (file == NULL) {
        sbs_abort("cannot open " FIXTURE);
    }
    fake_disk.sectors = fread(fake_disk.bytes, SECTOR_SIZE, FAKE_DISK_SECTORS, file);
    fclose(file);
    for (fake_identity.version = 1; fake_identity.version <= 3; fake_identity.version++) {
        reboot();
        assert_record("greeting", "sealed in format 1", 18);
        assert_record("empty", "", 0);
        assert_record("pattern", pattern, 1300);
        assert_int_equal(get("removed"), SBS_IO_NOT_FOUND);
        assert_ok(put_third());
    }
}

#define ON_NEW(test) cmocka_unit_test_setup(test, new_disk)
#define ON_USED(test) cmocka_unit_test_setup(test, used_disk)

int main(void) {
    const struct CMUnitTest tests[] = {
        ON_NEW(records_survive_a_reboot),
        ON_NEW(records_are_replaced_removed_and_listed),
        ON_NEW(bad_arguments_change_nothing),
        ON_NEW(a_full_disk_keeps_its_records_and_can_be_emptied_or_grown),
        ON_NEW(the_directory_fills_up),
        ON_NEW(random_changes_agree_with_a_model),
        ON_NEW(every_power_cut_leaves_the_old_or_the_new_records),
        ON_NEW(so_does_a_second_cut_after_the_first),
        ON_NEW(a_failed_request_leaves_the_old_or_the_new_record),
        ON_USED(a_flipped_bit_is_an_error_unless_its_sector_is_free),
        ON_USED(so_is_a_swapped_or_overwritten_sector),
        ON_USED(a_damaged_record_gives_no_bytes_and_spares_the_others),
        ON_USED(a_truncated_disk_is_an_error),
        ON_USED(a_disk_with_an_erased_start_is_not_formatted),
        ON_NEW(nor_is_a_disk_with_something_else_on_it),
        ON_USED(another_service_cannot_use_the_disk),
        ON_USED(a_newer_version_reads_it_and_then_shuts_the_older_out),
        ON_USED(a_newer_format_is_left_alone),
        ON_USED(a_rollback_is_noticed_within_a_run_but_not_across_a_reboot),
        ON_USED(the_host_cannot_bring_back_a_change_that_it_failed),
        ON_USED(damage_is_not_taken_for_a_torn_commit),
        ON_NEW(the_format_1_fixture_is_read_and_extended),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
