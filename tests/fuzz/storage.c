/*
 * Sealed storage under a host that changes the disk. The input is a script of both. A record that
 * is read must be one that was written under that name; while the host is honest, the latest.
 */
#include <string.h>

#include "lib/sbs/io/store.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/io/fake_disk.h"
#include "tests/unit/io/fake_runtime.h"

#define NAMES 4
#define MOST_STEPS 24
#define MOST_BYTES (3 * SECTOR_SIZE)
#define SECTORS (STORE_DATA_SECTOR + 12)

static const char *const names[NAMES] = {"a", "b", "ab", "a longer name"};

static struct {
    bool disturbed; /* by the host, or by a failing disk */
    bool forged;    /* with the service's own key, which only a fault in it could do */
    uint8_t puts;
    uint8_t latest[NAMES]; /* the number of its put, which is every byte of it; or 0 */
    struct {
        unsigned name;
        size_t size;
    } written[MOST_STEPS + 1];
} known;

static void put(unsigned name, size_t size) {
    uint8_t data[MOST_BYTES];
    const uint8_t number = ++known.puts;

    known.written[number].name = name;
    known.written[number].size = size;
    const enum sbs_io result = sbs_storage_put(names[name], memset(data, number, size), size);
    REQUIRE(known.disturbed || result == SBS_IO_OK || result == SBS_IO_FULL);
    if (result == SBS_IO_OK) {
        known.latest[name] = number;
    }
}

static void get(unsigned name) {
    uint8_t data[MOST_BYTES];
    size_t size;
    const enum sbs_io result = sbs_storage_get(names[name], data, sizeof(data), &size);

    REQUIRE(known.disturbed || result == (known.latest[name] != 0 ? SBS_IO_OK : SBS_IO_NOT_FOUND));
    if (result == SBS_IO_OK && !known.forged) {
        REQUIRE(size > 0 && data[0] >= 1 && data[0] <= known.puts);
        REQUIRE(known.written[data[0]].name == name && known.written[data[0]].size == size);
        REQUIRE(memcmp(data, data + 1, size - 1) == 0);
        REQUIRE(known.disturbed || data[0] == known.latest[name]);
    }
}

static void remove_record(unsigned name) {
    const enum sbs_io result = sbs_storage_remove(names[name]);

    REQUIRE(known.disturbed || result == (known.latest[name] != 0 ? SBS_IO_OK : SBS_IO_NOT_FOUND));
    known.latest[name] = 0;
}

static void forge_directory(struct input *input) {
    struct store_entry entries[2] = {{.name = "a"}, {.name = "b"}};
    struct store_head head;

    for (unsigned i = 0; i < ARRAY_SIZE(entries); i++) {
        entries[i].blob.sector = input_number(input, 8);
        entries[i].blob.size = input_number(input, 8);
        entries[i].name[SBS_RECORD_NAME_SIZE - 1] = input_number(input, 1) == 0xFF ? 'x' : '\0';
    }
    fake_disk_fuse = 0;
    if (store_find_head(&head) == SBS_IO_OK && store_settle(&head) == SBS_IO_OK) {
        struct store_blob directory = {.sector =
                                           STORE_DIRECTORY_SECTOR((head.state.generation + 1) % 2),
                                       .size = sizeof(entries)};

        REQUIRE(store_write_blob(&directory, entries) == SBS_IO_OK);
        REQUIRE(store_commit(&head, &directory) == SBS_IO_OK);
        known.forged = true;
    }
    sbs_storage_close();
}

static void disturb(struct input *input) {
    static uint8_t kept[SECTOR_SIZE];
    uint8_t *sector = fake_disk.bytes[input_number(input, 1) % SECTORS];

    if (!known.disturbed) {
        memset(kept, 0, sizeof(kept));
    }
    known.disturbed = true;
    switch (input_number(input, 1) % 7) {
    case 0:
        sector[input_number(input, 2) % SECTOR_SIZE] ^= (uint8_t)input_number(input, 1);
        break;
    case 1:
        memcpy(kept, sector, SECTOR_SIZE);
        break;
    case 2:
        memcpy(sector, kept, SECTOR_SIZE - input_number(input, 1));
        break;
    case 3:
        sbs_storage_close(); /* the size is read once for each boot */
        fake_disk.sectors = input_number(input, 1) % (SECTORS + 8);
        break;
    case 4:
        fake_disk_fuse = (int)(input_number(input, 1) % 16);
        break;
    case 5:
        sbs_storage_close();
        fake_identity.version = input_number(input, 1) % 3;
        break;
    default:
        forge_directory(input);
    }
}

static void step(struct input *input) {
    const uint64_t choice = input_number(input, 1);
    const unsigned name = choice / 8 % NAMES;
    char found[SBS_RECORD_NAME_SIZE];

    if (choice % 8 < 2) {
        put(name, 1 + input_number(input, 2) % MOST_BYTES);
    } else if (choice % 8 < 4) {
        get(name);
    } else if (choice % 8 == 4) {
        remove_record(name);
    } else if (choice % 8 == 5) {
        sbs_storage_close();
    } else if (choice % 8 == 6) {
        disturb(input);
    } else if (sbs_storage_name(name, found) == SBS_IO_OK) {
        REQUIRE(memchr(found, 0, sizeof(found)) != NULL);
    }
}

void fuzz_one(struct input *input) {
    sbs_storage_close();
    memset(&known, 0, sizeof(known));
    memset(&fake_disk, 0, sizeof(fake_disk));
    fake_disk.sectors = SECTORS;
    fake_disk_fuse = 0;
    fake_identity.version = 1;
    fake_seed = 1;
    for (unsigned i = 0; i < MOST_STEPS && input->size > 0; i++) {
        step(input);
    }
}

void fuzz_make_seeds(void) {
    fuzz_seed_scripts(64, 96);
}
