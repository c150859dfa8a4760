/*
 * Sealed storage: named records on the service's block device, which only this service, or a newer
 * version of it, can read or change. The host can still roll the whole disk back between two runs.
 *
 * There is nothing to open or format. A disk of zeros is an empty store, and any other disk that is
 * not this service's intact store gives an error and is left as it is.
 */
#pragma once

#include <aster/io.h>

#define SBS_RECORD_NAME_SIZE 64 /* with the final zero; a name is not empty */
#define SBS_MAX_RECORDS 128

/*
 * Creates or replaces a record. It is on the disk on return; after a power cut the record is the
 * old one or the new one. Until then the disk needs room for both.
 */
enum sbs_io sbs_storage_put(const char *name, const void *data, size_t size);

/*
 * Reads a record into private memory, and sets *size. SBS_IO_TOO_LARGE sets *size too, and reads
 * nothing. No failure leaves any of the disk's bytes in the buffer.
 */
enum sbs_io sbs_storage_get(const char *name, void *buffer, size_t capacity, size_t *size);

enum sbs_io sbs_storage_remove(const char *name);

/* The name of record number `index`, oldest first. SBS_IO_NOT_FOUND after the last. */
enum sbs_io sbs_storage_name(size_t index, char name[SBS_RECORD_NAME_SIZE]);

/* Wipes the keys and names held in memory. The next call reads the disk as it would after a boot.
 */
void sbs_storage_close(void);
