/* QEMU's fw_cfg device, which offers -kernel, -initrd and the files given with -fw_cfg. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <aster/smccc.h>

struct fw_cfg_item {
    uint16_t key;
    uint32_t size; /* 0 if there is no such item */
};

struct fw_cfg_item fw_cfg_kernel(void);
struct fw_cfg_item fw_cfg_initrd(void);
struct fw_cfg_item fw_cfg_file(const char *name);

/* Reads the start of an item through the CPU, so into any memory. */
void fw_cfg_read(struct fw_cfg_item item, void *to, size_t size);

/* Loads a whole item by DMA. `scratch` is 16 aligned bytes of DRAM, mapped at their own address. */
bool fw_cfg_load(struct fw_cfg_item item, pa_t to, pa_t scratch);
