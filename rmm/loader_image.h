/* The trusted loader, which follows the RMM's own code and data in rmm.bin. */
#pragma once

#include <firmware/image.h>

#include "rmm/rmm.h"

/* The loader's page at this offset, or NULL past the end of its file. */
static inline const void *loader_page(uint64_t offset) {
    const struct image_header *rmm = phys_to_ptr(RMM_BASE);

    return offset < rmm->appendix_size ? phys_to_ptr(RMM_BASE + rmm->size + offset) : NULL;
}
