/* A disk in memory under sealed storage, which keeps a journal of its writes and can fail. */
#pragma once

#include "lib/sbs/io/devices.h"

#define FAKE_DISK_SECTORS 320
#define FAKE_JOURNAL_SIZE 64

struct fake_image {
    uint64_t sectors;
    uint8_t bytes[FAKE_DISK_SECTORS][SECTOR_SIZE];
};

/* The first writes since it was cleared, sector by sector. */
struct fake_journal {
    size_t count;
    unsigned flushes;
    struct {
        uint64_t sector;
        unsigned flushes_before;
        uint8_t bytes[SECTOR_SIZE];
    } writes[FAKE_JOURNAL_SIZE];
};

extern struct fake_image fake_disk;
extern struct fake_journal fake_journal;

/* If it is positive, it counts requests down, and the one that takes it to zero fails. */
extern int fake_disk_fuse;
