/* Files that QEMU was given with -fw_cfg. */
#include "lib/host/host.h"
#include "platform/qemu/fw_cfg.h"

bool host_file_load(struct host_file *file, const char *name) {
    static _Alignas(16) uint8_t request[16];
    const struct fw_cfg_item item = fw_cfg_file(name);

    *file = (struct host_file){0};
    if (item.size == 0) {
        return false;
    }
    const pa_t base = pages_alloc(pages_for(item.size + UINT64_C(1)));
    if (base == 0) {
        return false;
    }
    *file = (struct host_file){(uint8_t *)base, item.size};
    if (!fw_cfg_load(item, base, (pa_t)request)) {
        host_file_free(file);
    }
    return file->data != NULL;
}

void host_file_free(struct host_file *file) {
    if (file->data != NULL) {
        pages_free((pa_t)file->data, pages_for(file->size + 1));
    }
    *file = (struct host_file){0};
}
