/*
 * Sealed storage on the disk, format 1; docs/storage-and-network.md describes it. A root names the
 * directory, which names the records, each by its place, key and tag. Integers are little-endian.
 */
#pragma once

#include <aster/storage.h>

#include "lib/sbs/io/aead.h"
#include "lib/sbs/io/devices.h"

#define STORE_MAGIC "ASTERSTO"
#define STORE_FORMAT 1U

/* Bytes that were padded with zeros to whole sectors and sealed under a key of their own. */
struct store_blob {
    uint64_t sector;
    uint64_t size;
    uint8_t key[AEAD_KEY_SIZE];
    uint8_t tag[AEAD_TAG_SIZE];
};

struct store_entry {
    char name[SBS_RECORD_NAME_SIZE];
    struct store_blob blob;
};

struct store_state {
    uint64_t generation; /* 0 before the first change; its lowest bit is the slot */
    uint64_t sectors;    /* the size of the disk when this was written */
    struct store_blob directory;
    uint8_t reserved[368];
};

struct store_root {
    char magic[8];
    uint32_t format;
    uint32_t version; /* of the service whose key seals it */
    uint8_t salt[32];
    struct store_state state; /* encrypted */
    uint8_t tag[AEAD_TAG_SIZE];
};

_Static_assert(sizeof(struct store_root) == SECTOR_SIZE, "a root fills a sector");

/* Two slots take turns. Each has a copy of its root, and a directory. */
#define STORE_COMMIT_SECTOR 0U
#define STORE_COPY_SECTOR(slot) (1U + (slot))
#define STORE_DIRECTORY_SECTORS (SBS_MAX_RECORDS * sizeof(struct store_entry) / SECTOR_SIZE)
#define STORE_DIRECTORY_SECTOR(slot) (3U + (slot) * STORE_DIRECTORY_SECTORS)
#define STORE_DATA_SECTOR STORE_DIRECTORY_SECTOR(2)
#define STORE_BLANK_SECTORS 256U /* a disk is new if this many are zero */

static inline uint64_t store_sectors_for(uint64_t size) {
    return size / SECTOR_SIZE + (size % SECTOR_SIZE != 0);
}

/* store_blob.c. Writing takes the blob's place and size, and fills in its key and tag. */
enum sbs_io store_write_blob(struct store_blob *blob, const void *data);
enum sbs_io store_read_blob(const struct store_blob *blob, void *data);

/* store_root.c: which state the disk is in, and the step from one state to the next. */
struct store_head {
    uint64_t disk_sectors;
    struct store_root root; /* as it is, or should be, in the commit sector */
    struct store_state state;
    enum {
        STORE_BLANK,
        STORE_FOUND,  /* but perhaps torn, or only in the disk's cache */
        STORE_SETTLED /* sure to survive a power cut */
    } condition;
};

bool store_same_root(const struct store_root *a, const struct store_root *b);
enum sbs_io store_find_head(struct store_head *head);

/* Call it before writing to space that the head does not use. */
enum sbs_io store_settle(struct store_head *head);

/* Makes the next generation, with a directory that has been written to that one's slot. */
enum sbs_io store_commit(struct store_head *head, const struct store_blob *directory);
