/* What drivers and devices share, from virtio 1.2: MMIO registers, split rings, block and net. */
#pragma once

#include <stdint.h>

#include "lib/base/bits.h"

#define VIRTIO_MMIO_SIZE 0x200
#define VIRTIO_MAGIC 0x74726976U /* "virt" */
#define VIRTIO_MMIO_VERSION 2U

#define VIRTIO_NET 1U
#define VIRTIO_BLOCK 2U

enum virtio_register {
    VIRTIO_REG_MAGIC = 0x00,
    VIRTIO_REG_VERSION = 0x04,
    VIRTIO_REG_DEVICE_ID = 0x08,
    VIRTIO_REG_DEVICE_FEATURES = 0x10,
    VIRTIO_REG_DEVICE_FEATURES_SEL = 0x14,
    VIRTIO_REG_DRIVER_FEATURES = 0x20,
    VIRTIO_REG_DRIVER_FEATURES_SEL = 0x24,
    VIRTIO_REG_QUEUE_SEL = 0x30,
    VIRTIO_REG_QUEUE_NUM_MAX = 0x34,
    VIRTIO_REG_QUEUE_NUM = 0x38,
    VIRTIO_REG_QUEUE_READY = 0x44,
    VIRTIO_REG_QUEUE_NOTIFY = 0x50,
    VIRTIO_REG_INTERRUPT_STATUS = 0x60,
    VIRTIO_REG_INTERRUPT_ACK = 0x64,
    VIRTIO_REG_STATUS = 0x70,
    VIRTIO_REG_QUEUE_DESC = 0x80, /* these three have their high halves 4 bytes on */
    VIRTIO_REG_QUEUE_DRIVER = 0x90,
    VIRTIO_REG_QUEUE_DEVICE = 0xA0,
    VIRTIO_REG_CONFIG = 0x100,
};

#define VIRTIO_STATUS_ACKNOWLEDGE 0x01U
#define VIRTIO_STATUS_DRIVER 0x02U
#define VIRTIO_STATUS_DRIVER_OK 0x04U
#define VIRTIO_STATUS_FEATURES_OK 0x08U
#define VIRTIO_STATUS_NEEDS_RESET 0x40U

#define VIRTIO_INTERRUPT_USED 1U
#define VIRTIO_INTERRUPT_CONFIG 2U

#define VIRTIO_F_VERSION_1 BIT(32)
#define VIRTIO_F_ACCESS_PLATFORM BIT(33)

#define VIRTQ_DESC_NEXT 1U
#define VIRTQ_DESC_WRITE 2U
#define VIRTQ_DESC_INDIRECT 4U
#define VIRTQ_AVAIL_NO_INTERRUPT 1U

struct virtq_desc {
    uint64_t address;
    uint32_t length;
    uint16_t flags;
    uint16_t next;
};

struct virtq_avail {
    uint16_t flags;
    uint16_t index;
    uint16_t ring[];
};

struct virtq_used {
    uint16_t flags;
    uint16_t index;
    struct virtq_used_entry {
        uint32_t id;
        uint32_t length;
    } ring[];
};

/* Orders accesses to rings and buffers with each other and with accesses to registers. */
static inline void virtio_barrier(void) {
#ifdef __aarch64__
    __asm__ volatile("dmb osh" ::: "memory");
#else
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
#endif
}

#define SECTOR_SIZE 512U

#define VIRTIO_BLOCK_F_SIZE_MAX BIT(1)
#define VIRTIO_BLOCK_F_SEG_MAX BIT(2)
#define VIRTIO_BLOCK_F_READ_ONLY BIT(5)
#define VIRTIO_BLOCK_F_FLUSH BIT(9)

enum virtio_block_type {
    VIRTIO_BLOCK_READ = 0,
    VIRTIO_BLOCK_WRITE = 1,
    VIRTIO_BLOCK_FLUSH = 4,
};

enum virtio_block_status {
    VIRTIO_BLOCK_OK,
    VIRTIO_BLOCK_IO_ERROR,
    VIRTIO_BLOCK_UNSUPPORTED,
};

struct virtio_block_config {
    uint64_t sectors;
    uint32_t size_max;
    uint32_t seg_max;
};

struct virtio_block_header {
    uint32_t type;
    uint32_t reserved;
    uint64_t sector;
};

#define VIRTIO_NET_F_MAC BIT(5)

#define VIRTIO_NET_RECEIVE 0U /* the two queues */
#define VIRTIO_NET_TRANSMIT 1U

#define VIRTIO_NET_HEADER_SIZE 12U
#define VIRTIO_NET_HEADER_BUFFERS 10U /* the offset of num_buffers */

#define ETHERNET_ADDRESS_SIZE 6U
#define ETHERNET_HEADER_SIZE 14U
#define ETHERNET_FRAME_SIZE 1514U
