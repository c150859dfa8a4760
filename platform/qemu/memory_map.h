/* Where things are on QEMU's virt machine, and where the firmware puts its own. Linker scripts and
 * assembly include this too, so the numbers have no suffixes. */
#pragma once

#define MAX_CPUS 8

#define FLASH_BASE 0x00000000
#define FLASH_SIZE 0x04000000
#define GICD_BASE 0x08000000
#define GICR_BASE 0x080A0000
#define GICR_STRIDE 0x00020000
#define UART_BASE 0x09000000
#define FW_CFG_BASE 0x09020000
#define SECURE_UART_BASE 0x09040000
#define SECURE_GPIO_BASE 0x090B0000

/* Secure RAM. All but the secure payload's part is Root. */
#define SECURE_RAM_BASE 0x0E000000
#define SECURE_RAM_SIZE 0x01000000
#define MONITOR_BASE 0x0E090000
#define BL32_BASE 0x0E100000
#define BL32_SIZE 0x00600000
#define GPT_BASE 0x0E700000
#define GPT_SIZE 0x00900000

/* DRAM. */
#define RAM_BASE 0x40000000
#define MAX_RAM_SIZE 0x800000000
#define DTB_BASE 0x40000000
#define DTB_SIZE 0x00100000
#define BL2_RMM_BASE 0x40100000 /* where a BL2 leaves rmm.bin */
#define PAYLOAD_BASE 0x60000000

/*
 * The RMM's part of DRAM, clear of the low addresses at which U-Boot loads things. It ends where
 * the granule table does, which depends on the size of RAM. The simulator, with its 16 MiB, has it
 * lower.
 */
#ifndef RMM_BASE
#define RMM_BASE 0x5C000000
#define BOOT_INFO_BASE 0x5C0F0000
#define MAILBOX_BASE 0x5C0F1000 /* one granule for each CPU */
#define GRANULE_TABLE_BASE 0x5C100000
#endif
#define GRANULE_TABLE_ENTRY 4
