/*
 * Finds the store's current root, and replaces it in a way that survives a power cut.
 *
 * The commit sector is the only live sector that is ever overwritten. While that happens, the two
 * slots hold copies of its old and its new bytes, which tells a torn write from damage. Afterwards
 * the old copy is erased, so that no arrangement of the disk's sectors leads back to older data.
 */
#include <string.h>

#include "lib/sbs/io/store.h"
#include "lib/sbs/runtime.h"

#define KEY_LABEL SBS_RESERVED_PREFIX "storage"

static const struct store_root zeros;

/* Generation 0 has nothing to seal. Being constant, it can be recognised when it is torn. */
static const struct store_root empty_root = {.magic = STORE_MAGIC, .format = STORE_FORMAT};

bool store_same_root(const struct store_root *a, const struct store_root *b) {
    return memcmp(a, b, sizeof(*a)) == 0;
}

static bool is_root(const struct store_root *root) {
    return memcmp(root->magic, STORE_MAGIC, sizeof(root->magic)) == 0 && root->format != 0;
}

/* Could `sector` be what is left of a write from one of these to the other? */
static bool is_mixture(const void *sector, const void *one, const void *other) {
    const uint8_t *bytes = sector;

    for (size_t i = 0; i < SECTOR_SIZE; i++) {
        if (bytes[i] != ((const uint8_t *)one)[i] && bytes[i] != ((const uint8_t *)other)[i]) {
            return false;
        }
    }
    return true;
}

static bool derive_key(uint8_t key[AEAD_KEY_SIZE], const struct store_root *root) {
    uint8_t secret[ASTER_KEY_SIZE];

    if (!sbs_runtime_key(secret, KEY_LABEL, root->version)) {
        return false;
    }
    aead_derive(key, AEAD_KEY_SIZE, root->salt, (struct sbs_bytes){secret, sizeof(secret)});
    sbs_wipe(secret, sizeof(secret));
    return true;
}

#define CLEAR_SIZE offsetof(struct store_root, state)

static void seal(struct store_root *root, const struct store_state *state) {
    uint8_t *bytes = (uint8_t *)root;
    uint8_t key[AEAD_KEY_SIZE];

    *root = empty_root;
    root->version = sbs_identity()->version;
    root->state = *state;
    sbs_random(root->salt, sizeof(root->salt));
    if (!derive_key(key, root)) {
        sbs_abort("the service cannot derive its own key");
    }
    aead_seal(key, 0, (struct sbs_bytes){bytes, CLEAR_SIZE}, bytes + CLEAR_SIZE, sizeof(*state));
    sbs_wipe(key, sizeof(key));
}

static enum sbs_io unseal(const struct store_root *root, struct store_state *state) {
    struct store_root copy = *root;
    uint8_t *bytes = (uint8_t *)&copy;
    uint8_t key[AEAD_KEY_SIZE];

    *state = zeros.state;
    if (store_same_root(root, &empty_root)) {
        return SBS_IO_OK;
    }
    if (!is_root(root)) {
        return SBS_IO_DAMAGED;
    }
    if (root->format > STORE_FORMAT || !derive_key(key, root)) {
        return SBS_IO_NEWER;
    }
    const bool genuine = aead_open(key, 0, (struct sbs_bytes){bytes, CLEAR_SIZE},
                                   bytes + CLEAR_SIZE, sizeof(*state));
    *state = copy.state;
    sbs_wipe(key, sizeof(key));
    sbs_wipe(&copy, sizeof(copy));
    return genuine ? SBS_IO_OK : SBS_IO_FOREIGN;
}

/* The first three sectors. */
struct roots {
    struct store_root commit;
    struct store_root copies[2];
};

static enum sbs_io find_committed(struct store_head *head, const struct roots *roots) {
    head->root = roots->commit;
    SBS_IO_TRY(unseal(&head->root, &head->state));
    return store_same_root(&head->root, &roots->copies[head->state.generation % 2])
               ? SBS_IO_OK
               : SBS_IO_DAMAGED;
}

/* All of the newer generation was on the disk before its commit began, so the newer one wins. */
static bool find_torn(struct store_head *head, const struct roots *roots) {
    uint64_t generations[2];

    if (!is_mixture(&roots->commit, &roots->copies[0], &roots->copies[1])) {
        return false;
    }
    for (unsigned slot = 0; slot < 2; slot++) {
        if (unseal(&roots->copies[slot], &head->state) != SBS_IO_OK ||
            head->state.generation % 2 != slot) {
            return false;
        }
        generations[slot] = head->state.generation;
    }
    const unsigned newer = generations[1] > generations[0];

    head->root = roots->copies[newer];
    return generations[newer] == generations[!newer] + 1 &&
           unseal(&head->root, &head->state) == SBS_IO_OK;
}

/* A new disk is all zeros, but for what store_settle may have begun to write. */
static enum sbs_io find_blank(struct store_head *head, const struct roots *roots) {
    const uint64_t end = min_u64(head->disk_sectors, STORE_BLANK_SECTORS);
    struct store_root sectors[8];

    if (!is_mixture(&roots->commit, &zeros, &empty_root) ||
        !is_mixture(&roots->copies[0], &zeros, &empty_root)) {
        return SBS_IO_DAMAGED;
    }
    for (uint64_t at = STORE_COPY_SECTOR(1); at < end; at += ARRAY_SIZE(sectors)) {
        const size_t count = min_u64(end - at, ARRAY_SIZE(sectors));

        SBS_IO_TRY(sbs_disk_read(at, sectors, count));
        for (size_t i = 0; i < count; i++) {
            if (!store_same_root(&sectors[i], &zeros)) {
                return SBS_IO_DAMAGED;
            }
        }
    }
    head->root = empty_root;
    head->state = zeros.state;
    head->condition = STORE_BLANK;
    return SBS_IO_OK;
}

enum sbs_io store_find_head(struct store_head *head) {
    struct roots roots;

    SBS_IO_TRY(sbs_disk_sectors(&head->disk_sectors));
    if (head->disk_sectors <= STORE_DATA_SECTOR) {
        return SBS_IO_TRUNCATED;
    }
    SBS_IO_TRY(sbs_disk_read(STORE_COMMIT_SECTOR, &roots, sizeof(roots) / SECTOR_SIZE));

    head->condition = STORE_FOUND;
    if (is_root(&roots.commit) && (store_same_root(&roots.commit, &roots.copies[0]) ||
                                   store_same_root(&roots.commit, &roots.copies[1]))) {
        SBS_IO_TRY(find_committed(head, &roots));
    } else if (!find_torn(head, &roots)) {
        return find_blank(head, &roots);
    }
    return head->state.sectors > head->disk_sectors ? SBS_IO_TRUNCATED : SBS_IO_OK;
}

static enum sbs_io write_durably(uint64_t sector, const struct store_root *root) {
    SBS_IO_TRY(sbs_disk_write(sector, root, 1));
    return sbs_disk_flush();
}

enum sbs_io store_settle(struct store_head *head) {
    if (head->condition == STORE_BLANK) {
        SBS_IO_TRY(write_durably(STORE_COPY_SECTOR(0), &head->root));
    }
    if (head->condition != STORE_SETTLED) {
        SBS_IO_TRY(write_durably(STORE_COMMIT_SECTOR, &head->root));
    }
    head->condition = STORE_SETTLED;
    return SBS_IO_OK;
}

enum sbs_io store_commit(struct store_head *head, const struct store_blob *directory) {
    head->state = (struct store_state){.generation = head->state.generation + 1,
                                       .sectors = head->disk_sectors,
                                       .directory = *directory};
    const unsigned slot = head->state.generation % 2;

    seal(&head->root, &head->state);
    SBS_IO_TRY(write_durably(STORE_COPY_SECTOR(slot), &head->root));
    SBS_IO_TRY(write_durably(STORE_COMMIT_SECTOR, &head->root));
    return write_durably(STORE_COPY_SECTOR(!slot), &zeros);
}
