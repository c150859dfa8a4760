/* Named records: the directory, and where on the disk a new record goes. */
#include <string.h>

#include "lib/check/check.h"
#include "lib/sbs/io/store.h"

static struct {
    bool loaded;
    struct store_head head;
    size_t count;
    struct store_entry entries[SBS_MAX_RECORDS];

    /* After a failed change the disk is read again. It must then have one of these two roots. */
    bool pinned;
    struct store_root before, after;
} store;

static void pin_head(void) {
    store.before = store.head.root;
    store.after = store.head.root;
    store.pinned = true;
    store.loaded = true;
}

/* Only this service can have sealed the directory, but a fault in it should not spread. */
static bool entry_is_sound(const struct store_entry *entry) {
    const struct store_blob *blob = &entry->blob;

    return entry->name[SBS_RECORD_NAME_SIZE - 1] == '\0' &&
           (blob->size == 0 || check_range(blob->sector, store_sectors_for(blob->size),
                                           STORE_DATA_SECTOR, store.head.state.sectors));
}

static enum sbs_io read_directory(void) {
    const struct store_state *state = &store.head.state;

    store.count = 0;
    if (state->generation == 0) {
        return SBS_IO_OK;
    }
    if (state->directory.sector != STORE_DIRECTORY_SECTOR(state->generation % 2) ||
        state->directory.size > sizeof(store.entries) ||
        state->directory.size % sizeof(struct store_entry) != 0) {
        return SBS_IO_DAMAGED;
    }
    SBS_IO_TRY(store_read_blob(&state->directory, store.entries));
    store.count = state->directory.size / sizeof(struct store_entry);
    for (size_t i = 0; i < store.count; i++) {
        if (!entry_is_sound(&store.entries[i])) {
            return SBS_IO_DAMAGED;
        }
    }
    return SBS_IO_OK;
}

static enum sbs_io load(void) {
    if (store.loaded) {
        return SBS_IO_OK;
    }
    SBS_IO_TRY(store_find_head(&store.head));
    if (store.pinned && !store_same_root(&store.head.root, &store.before) &&
        !store_same_root(&store.head.root, &store.after)) {
        return SBS_IO_DAMAGED;
    }
    SBS_IO_TRY(read_directory());
    pin_head();
    return SBS_IO_OK;
}

/* Sets *index to that of the record, or to store.count if there is none. */
static enum sbs_io find(const char *name, size_t *index) {
    if (name == NULL || name[0] == '\0' ||
        strnlen(name, SBS_RECORD_NAME_SIZE) == SBS_RECORD_NAME_SIZE) {
        return SBS_IO_INVALID;
    }
    SBS_IO_TRY(load());
    *index = 0;
    while (*index < store.count && strcmp(store.entries[*index].name, name) != 0) {
        ++*index;
    }
    return SBS_IO_OK;
}

static const struct store_blob *first_obstacle(uint64_t sector, uint64_t count) {
    for (size_t i = 0; i < store.count; i++) {
        const struct store_blob *blob = &store.entries[i].blob;

        if (blob->size > 0 &&
            check_overlap(sector, count, blob->sector, store_sectors_for(blob->size))) {
            return blob;
        }
    }
    return NULL;
}

/* Finds the lowest run of sectors that no record uses, not even the one being replaced. */
static enum sbs_io place(struct store_blob *blob) {
    const uint64_t count = store_sectors_for(blob->size);

    blob->sector = STORE_DATA_SECTOR;
    while (count > 0) {
        if (!check_range(blob->sector, count, 0, store.head.disk_sectors)) {
            return SBS_IO_FULL;
        }
        const struct store_blob *obstacle = first_obstacle(blob->sector, count);
        if (obstacle == NULL) {
            break;
        }
        blob->sector = obstacle->sector + store_sectors_for(obstacle->size);
    }
    return SBS_IO_OK;
}

/* From here until finish_change succeeds, only the disk knows which state the store is in. */
static enum sbs_io begin_change(void) {
    store.loaded = false;
    return store_settle(&store.head);
}

static enum sbs_io finish_change(void) {
    struct store_blob directory = {
        .sector = STORE_DIRECTORY_SECTOR((store.head.state.generation + 1) % 2),
        .size = store.count * sizeof(struct store_entry),
    };

    SBS_IO_TRY(store_write_blob(&directory, store.entries));
    const enum sbs_io result = store_commit(&store.head, &directory);

    store.after = store.head.root;
    if (result == SBS_IO_OK) {
        pin_head();
    }
    return result;
}

enum sbs_io sbs_storage_put(const char *name, const void *data, size_t size) {
    struct store_blob blob = {.size = size};
    size_t index;

    if (data == NULL && size > 0) {
        return SBS_IO_INVALID;
    }
    SBS_IO_TRY(find(name, &index));
    if (index == SBS_MAX_RECORDS) {
        return SBS_IO_FULL;
    }
    SBS_IO_TRY(place(&blob));

    SBS_IO_TRY(begin_change());
    struct store_entry *entry = &store.entries[index];
    *entry = (struct store_entry){.blob = blob};
    memcpy(entry->name, name, strnlen(name, SBS_RECORD_NAME_SIZE - 1));
    store.count += index == store.count;
    SBS_IO_TRY(store_write_blob(&entry->blob, data));
    return finish_change();
}

enum sbs_io sbs_storage_get(const char *name, void *buffer, size_t capacity, size_t *size) {
    size_t index;

    *size = 0;
    SBS_IO_TRY(find(name, &index));
    if (index == store.count) {
        return SBS_IO_NOT_FOUND;
    }
    const struct store_blob *blob = &store.entries[index].blob;
    if (blob->size > capacity) {
        *size = blob->size;
        return SBS_IO_TOO_LARGE;
    }
    SBS_IO_TRY(store_read_blob(blob, buffer));
    *size = blob->size;
    return SBS_IO_OK;
}

enum sbs_io sbs_storage_remove(const char *name) {
    size_t index;

    SBS_IO_TRY(find(name, &index));
    if (index == store.count) {
        return SBS_IO_NOT_FOUND;
    }
    SBS_IO_TRY(begin_change());
    store.count--;
    memmove(&store.entries[index], &store.entries[index + 1],
            (store.count - index) * sizeof(struct store_entry));
    sbs_wipe(&store.entries[store.count], sizeof(struct store_entry));
    return finish_change();
}

enum sbs_io sbs_storage_name(size_t index, char name[SBS_RECORD_NAME_SIZE]) {
    SBS_IO_TRY(load());
    if (index >= store.count) {
        return SBS_IO_NOT_FOUND;
    }
    memcpy(name, store.entries[index].name, SBS_RECORD_NAME_SIZE);
    return SBS_IO_OK;
}

void sbs_storage_close(void) {
    sbs_wipe(&store, sizeof(store));
}
