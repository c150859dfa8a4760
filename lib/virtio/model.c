/* The registers of a virtio-mmio device model. */
#include <string.h>

#include "lib/virtio/model_queue.h"

void virtio_model_block(struct virtio_model *model, struct virtio_window window,
                        struct virtio_block *real) {
    memset(model, 0, sizeof(*model));
    model->kind = VIRTIO_BLOCK;
    model->window = window;
    model->block = real;
}

void virtio_model_net(struct virtio_model *model, struct virtio_window window,
                      struct virtio_net *real) {
    memset(model, 0, sizeof(*model));
    model->kind = VIRTIO_NET;
    model->window = window;
    model->net = real;
}

bool virtio_model_refuse(struct virtio_model *model, const char *why) {
    if (model->error == NULL) {
        model->error = why;
        model->interrupts |= VIRTIO_INTERRUPT_CONFIG;
    }
    return false;
}

/* ACCESS_PLATFORM is what makes Linux bounce its buffers through shared memory. */
static uint64_t offered_features(const struct virtio_model *model) {
    const uint64_t common = VIRTIO_F_VERSION_1 | VIRTIO_F_ACCESS_PLATFORM;

    if (model->kind == VIRTIO_NET) {
        return common | VIRTIO_NET_F_MAC;
    }
    return common | VIRTIO_BLOCK_F_SIZE_MAX | VIRTIO_BLOCK_F_SEG_MAX | VIRTIO_BLOCK_F_FLUSH |
           (model->block->device.features & VIRTIO_BLOCK_F_READ_ONLY);
}

static bool has_queue(const struct virtio_model *model, uint32_t number) {
    return number < (model->kind == VIRTIO_NET ? VIRTIO_MODEL_QUEUES : 1);
}

static uint64_t read_config(const struct virtio_model *model, uint64_t offset, unsigned size) {
    union {
        struct virtio_block_config block;
        uint8_t bytes[sizeof(struct virtio_block_config)];
    } config = {0};
    uint64_t value = 0;

    if (model->kind == VIRTIO_NET) {
        memcpy(config.bytes, model->net->address, ETHERNET_ADDRESS_SIZE);
    } else {
        /* The limits keep one request small enough for the bounce buffers of a small window. */
        config.block =
            (struct virtio_block_config){model->block->sectors, MODEL_SEGMENT_SIZE, MODEL_SEGMENTS};
    }
    if (offset < sizeof(config)) {
        memcpy(&value, config.bytes + offset,
               min_u64(min_u64(size, sizeof(value)), sizeof(config) - offset));
    }
    return value;
}

uint64_t virtio_model_read(const struct virtio_model *model, uint64_t offset, unsigned size) {
    const bool queue_exists = has_queue(model, model->selected_queue);

    switch (offset) {
    case VIRTIO_REG_MAGIC:
        return VIRTIO_MAGIC;
    case VIRTIO_REG_VERSION:
        return VIRTIO_MMIO_VERSION;
    case VIRTIO_REG_DEVICE_ID:
        return model->kind;
    case VIRTIO_REG_DEVICE_FEATURES:
        return model->device_features_half < 2
                   ? (uint32_t)(offered_features(model) >> (32 * model->device_features_half))
                   : 0;
    case VIRTIO_REG_QUEUE_NUM_MAX:
        return queue_exists ? VIRTIO_MODEL_QUEUE_SIZE : 0;
    case VIRTIO_REG_QUEUE_READY:
        return queue_exists && model->queues[model->selected_queue].ready;
    case VIRTIO_REG_INTERRUPT_STATUS:
        return model->interrupts;
    case VIRTIO_REG_STATUS:
        return model->status | (model->error == NULL ? 0 : VIRTIO_STATUS_NEEDS_RESET);
    default:
        return offset >= VIRTIO_REG_CONFIG ? read_config(model, offset - VIRTIO_REG_CONFIG, size)
                                           : 0;
    }
}

static void set_half(uint64_t *word, bool high, uint32_t value) {
    *word = high ? (*word & MASK(31, 0)) | (uint64_t)value << 32 : (*word & MASK(63, 32)) | value;
}

static void write_status(struct virtio_model *model, uint32_t status) {
    if (status == 0) {
        model->interrupts = 0;
        model->driver_features = 0;
        model->error = NULL;
        memset(model->queues, 0, sizeof(model->queues));
    } else if ((model->driver_features & ~offered_features(model)) != 0 ||
               (model->driver_features & VIRTIO_F_VERSION_1) == 0) {
        status &= ~(VIRTIO_STATUS_FEATURES_OK | VIRTIO_STATUS_DRIVER_OK);
    }
    model->status = status;
}

static void write_queue(struct virtio_model *model, uint64_t offset, uint32_t value) {
    if (!has_queue(model, model->selected_queue)) {
        return;
    }
    struct model_queue *queue = &model->queues[model->selected_queue];
    const bool high = (offset & sizeof(uint32_t)) != 0;

    if (queue->ready) {
        queue->ready = offset != VIRTIO_REG_QUEUE_READY || value != 0;
        return;
    }
    switch (offset) {
    case VIRTIO_REG_QUEUE_NUM:
        queue->size = value;
        break;
    case VIRTIO_REG_QUEUE_DESC:
    case VIRTIO_REG_QUEUE_DESC + sizeof(uint32_t):
        set_half(&queue->descriptors_at, high, value);
        break;
    case VIRTIO_REG_QUEUE_DRIVER:
    case VIRTIO_REG_QUEUE_DRIVER + sizeof(uint32_t):
        set_half(&queue->avail_at, high, value);
        break;
    case VIRTIO_REG_QUEUE_DEVICE:
    case VIRTIO_REG_QUEUE_DEVICE + sizeof(uint32_t):
        set_half(&queue->used_at, high, value);
        break;
    case VIRTIO_REG_QUEUE_READY:
        if (value != 0) {
            model_queue_start(model, queue);
        }
        break;
    default:
        break;
    }
}

static void notify(struct virtio_model *model, uint32_t number) {
    if (model->kind == VIRTIO_BLOCK) {
        model_block_serve(model);
    } else if (number == VIRTIO_NET_TRANSMIT) {
        model_net_transmit(model);
    } else {
        model_net_deliver(model);
    }
}

void virtio_model_write(struct virtio_model *model, uint64_t offset, uint64_t value) {
    const uint32_t word = (uint32_t)value;

    switch (offset) {
    case VIRTIO_REG_DEVICE_FEATURES_SEL:
        model->device_features_half = word;
        break;
    case VIRTIO_REG_DRIVER_FEATURES_SEL:
        model->driver_features_half = word;
        break;
    case VIRTIO_REG_DRIVER_FEATURES:
        if (model->driver_features_half < 2 && (model->status & VIRTIO_STATUS_FEATURES_OK) == 0) {
            set_half(&model->driver_features, model->driver_features_half == 1, word);
        }
        break;
    case VIRTIO_REG_QUEUE_SEL:
        model->selected_queue = word;
        break;
    case VIRTIO_REG_QUEUE_NOTIFY:
        notify(model, word);
        break;
    case VIRTIO_REG_INTERRUPT_ACK:
        model->interrupts &= ~word;
        break;
    case VIRTIO_REG_STATUS:
        write_status(model, word);
        break;
    default:
        write_queue(model, offset, word);
        break;
    }
}

void virtio_model_poll(struct virtio_model *model) {
    if (model->kind == VIRTIO_NET) {
        model_net_transmit(model);
        model_net_deliver(model);
    }
}
