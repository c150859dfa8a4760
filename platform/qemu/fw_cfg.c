/* QEMU's fw_cfg device. Its registers and its directory are big-endian. */
#include "platform/qemu/fw_cfg.h"

#include <string.h>

#include "platform/qemu/memory_map.h"

#define DATA ((volatile uint8_t *)FW_CFG_BASE)
#define SELECTOR ((volatile uint16_t *)(FW_CFG_BASE + 0x08))
#define DMA ((volatile uint64_t *)(FW_CFG_BASE + 0x10))
#define DMA_SELECT_AND_READ 0x0A

enum key {
    KEY_KERNEL_SIZE = 0x08,
    KEY_INITRD_SIZE = 0x0B,
    KEY_KERNEL = 0x11,
    KEY_INITRD = 0x12,
    KEY_DIRECTORY = 0x19,
};

static void read_on(void *to, size_t size) {
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)to)[i] = *DATA;
    }
}

void fw_cfg_read(struct fw_cfg_item item, void *to, size_t size) {
    *SELECTOR = __builtin_bswap16(item.key);
    read_on(to, size);
}

static uint32_t read_word(enum key key) {
    uint32_t word;

    fw_cfg_read((struct fw_cfg_item){.key = key}, &word, sizeof(word));
    return word;
}

struct fw_cfg_item fw_cfg_kernel(void) {
    return (struct fw_cfg_item){KEY_KERNEL, read_word(KEY_KERNEL_SIZE)};
}

struct fw_cfg_item fw_cfg_initrd(void) {
    return (struct fw_cfg_item){KEY_INITRD, read_word(KEY_INITRD_SIZE)};
}

struct fw_cfg_item fw_cfg_file(const char *name) {
    for (uint32_t left = __builtin_bswap32(read_word(KEY_DIRECTORY)); left > 0; left--) {
        struct {
            uint32_t size;
            uint16_t key;
            uint16_t spare;
            char name[56];
        } file;

        read_on(&file, sizeof(file));
        if (strcmp(name, file.name) == 0) {
            return (struct fw_cfg_item){__builtin_bswap16(file.key), __builtin_bswap32(file.size)};
        }
    }
    return (struct fw_cfg_item){0};
}

bool fw_cfg_load(struct fw_cfg_item item, pa_t to, pa_t scratch) {
    volatile struct {
        uint32_t control;
        uint32_t size;
        uint64_t address;
    } *request = (void *)scratch;

    request->control = __builtin_bswap32((uint32_t)item.key << 16 | DMA_SELECT_AND_READ);
    request->size = __builtin_bswap32(item.size);
    request->address = __builtin_bswap64(to);
    __asm__ volatile("dsb sy" ::: "memory");
    *DMA = __builtin_bswap64(scratch); /* the transfer is over when this write is */
    __asm__ volatile("dsb sy" ::: "memory");
    return request->control == 0;
}
