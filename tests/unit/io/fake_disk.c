/* A disk in memory under sealed storage, which keeps a journal of its writes and can fail. */
#include "tests/unit/io/fake_disk.h"

#include <string.h>

#include "lib/check/check.h"

struct fake_image fake_disk;
struct fake_journal fake_journal;
int fake_disk_fuse;

static enum sbs_io admit(uint64_t sector, size_t count) {
    if (!check_range(sector, count, 0, fake_disk.sectors)) {
        sbs_abort("a request is off the disk");
    }
    if (fake_disk_fuse == 0) {
        return SBS_IO_OK;
    }
    fake_disk_fuse--;
    return fake_disk_fuse == 0 ? SBS_IO_DEVICE_FAILED : SBS_IO_OK;
}

enum sbs_io sbs_disk_sectors(uint64_t *sectors) {
    *sectors = fake_disk.sectors;
    return SBS_IO_OK;
}

enum sbs_io sbs_disk_read(uint64_t sector, void *data, size_t count) {
    SBS_IO_TRY(admit(sector, count));
    memcpy(data, (uint8_t *)fake_disk.bytes + sector * SECTOR_SIZE, count * SECTOR_SIZE);
    return SBS_IO_OK;
}

enum sbs_io sbs_disk_write(uint64_t sector, const void *data, size_t count) {
    SBS_IO_TRY(admit(sector, count));
    for (size_t i = 0; i < count; i++) {
        memcpy(fake_disk.bytes[sector + i], (const uint8_t *)data + i * SECTOR_SIZE, SECTOR_SIZE);
        if (fake_journal.count < FAKE_JOURNAL_SIZE) {
            const size_t at = fake_journal.count++;

            fake_journal.writes[at].sector = sector + i;
            fake_journal.writes[at].flushes_before = fake_journal.flushes;
            memcpy(fake_journal.writes[at].bytes, fake_disk.bytes[sector + i], SECTOR_SIZE);
        }
    }
    return SBS_IO_OK;
}

enum sbs_io sbs_disk_flush(void) {
    SBS_IO_TRY(admit(0, 1));
    fake_journal.flushes++;
    return SBS_IO_OK;
}
