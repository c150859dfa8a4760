/* Joins the device models of lib/virtio to a realm on one side and QEMU's devices on the other. */
#include "lib/host/virtio.h"

#include <aster/service.h>

#include "lib/host/vgic.h"
#include "platform/qemu/mmio.h"

#define LAST_FRAME_MS 10000 /* for a realm's last frame: QEMU sends it on another thread */

struct attachment {
    struct realm_device device; /* first, so that a pointer to it is one to all this */
    unsigned intid;
    struct virtio_model model;
    union {
        struct {
            struct virtio_block block;
            struct virtio_block_shared block_shared;
        };
        struct {
            struct virtio_net net;
            struct virtio_net_shared net_shared;
        };
    };
};

static struct slot {
    struct attachment *user;
    bool has_handler;
} slots[VIRTIO_SLOT_COUNT];
static struct spinlock slots_lock;

uint32_t virtio_register_read(uintptr_t address) {
    return mmio_read32(address);
}

void virtio_register_write(uintptr_t address, uint32_t value) {
    mmio_write32(address, value);
}

uint64_t virtio_address(const volatile void *shared) {
    return (uintptr_t)shared;
}

uint64_t virtio_milliseconds(void) {
    return host_time() / (sysreg_read(cntfrq_el0) / 1000);
}

void virtio_pause(void) {
    cpu_relax();
}

static uintptr_t slot_registers(const struct slot *slot) {
    return virtio_slot_registers((unsigned)(slot - slots));
}

static struct slot *find_free_slot(uint32_t kind) {
    for (unsigned i = VIRTIO_SLOT_COUNT; i-- > 0;) {
        if (slots[i].user == NULL && virtio_is(slot_registers(&slots[i]), kind)) {
            return &slots[i];
        }
    }
    return NULL;
}

unsigned virtio_free_devices(void) {
    spin_lock(&slots_lock);
    const unsigned devices = (find_free_slot(VIRTIO_BLOCK) != NULL ? ASTER_DEVICE_BLOCK : 0) |
                             (find_free_slot(VIRTIO_NET) != NULL ? ASTER_DEVICE_NET : 0);
    spin_unlock(&slots_lock);
    return devices;
}

#define POLL UINT64_MAX /* in the place of a register's offset */

struct action {
    struct virtio_model *model;
    uint64_t offset;
    uint64_t value;
};

static uint64_t perform(uint64_t pointer, uint64_t unused) {
    const struct action *action = (const struct action *)pointer;

    (void)unused;
    if (action->offset == POLL) {
        virtio_model_poll(action->model);
    } else {
        virtio_model_write(action->model, action->offset, action->value);
    }
    return 0;
}

/* A sandbox can lock a page that its queues name. That must stop its device, not the host. */
static void act(struct realm_device *device, uint64_t offset, uint64_t value) {
    struct attachment *attachment = (struct attachment *)device;
    struct virtio_model *model = &attachment->model;
    const struct action action = {model, offset, value};
    const bool was_serving = model->error == NULL;
    const bool was_high = virtio_model_interrupt(model);

    if (probe_call(perform, (uintptr_t)&action, 0).esr != 0) {
        virtio_model_refuse(model, "a queue names a window page that is locked");
    }
    if (was_serving && model->error != NULL) {
        host_print("virtio: %s device stopped: %s\n", model->kind == VIRTIO_BLOCK ? "block" : "net",
                   model->error);
    }
    if (virtio_model_interrupt(model) != was_high) {
        vgic_set_line(device->realm, attachment->intid, !was_high);
    }
}

static uint64_t device_read(struct realm_device *device, uint64_t offset, unsigned bytes) {
    return virtio_model_read(&((struct attachment *)device)->model, offset, bytes);
}

static void device_write(struct realm_device *device, uint64_t offset, unsigned bytes,
                         uint64_t value) {
    if (bytes == sizeof(uint32_t)) {
        act(device, offset, value);
    }
}

static void device_poll(struct realm_device *device) {
    act(device, POLL, 0);
}

/* The interrupt only has to wake the host, which polls before it enters the realm again. */
static void net_interrupt(void *slot) {
    mmio_write32(slot_registers(slot) + VIRTIO_REG_INTERRUPT_ACK,
                 VIRTIO_INTERRUPT_USED | VIRTIO_INTERRUPT_CONFIG);
}

static bool connect_block(struct attachment *to, struct slot *slot, struct virtio_window window) {
    to->device.base = ASTER_BLOCK_BASE;
    to->intid = ASTER_INTID_BLOCK;
    virtio_model_block(&to->model, window, &to->block);
    return virtio_block_open(&to->block, slot_registers(slot), &to->block_shared) == VIRTIO_OK;
}

static bool connect_net(struct attachment *to, struct slot *slot, struct virtio_window window) {
    to->device.base = ASTER_NET_BASE;
    to->device.poll = device_poll;
    to->intid = ASTER_INTID_NET;
    virtio_model_net(&to->model, window, &to->net);
    if (virtio_net_open(&to->net, slot_registers(slot), &to->net_shared) != VIRTIO_OK) {
        return false;
    }
    if (!slot->has_handler) {
        slot->has_handler = true;
        irq_attach(VIRTIO_SLOT_FIRST_INTID + (unsigned)(slot - slots), net_interrupt, slot);
    }
    to->net.receive.shared->avail.flags = 0; /* asks for interrupts */
    to->net.transmit.shared->avail.flags = 0;
    return true;
}

static void release(struct slot *slot) {
    const uint64_t deadline = host_after_ms(LAST_FRAME_MS);

    while (slot->user->model.kind == VIRTIO_NET && virtio_net_is_sending(&slot->user->net) &&
           host_time() < deadline) {
        virtio_pause();
    }
    mmio_write32(slot_registers(slot) + VIRTIO_REG_STATUS, 0); /* ends its DMA */
    pages_free((pa_t)slot->user, pages_for(sizeof(struct attachment)));
    slot->user = NULL;
}

static struct virtio_model *attach(struct realm *realm, uint32_t kind) {
    const struct virtio_window window = {realm->window_base, realm->window_size, realm->window};
    struct slot *slot = find_free_slot(kind);

    if (slot == NULL) {
        return NULL;
    }
    struct attachment *attachment = (void *)pages_alloc(pages_for(sizeof(*attachment)));
    if (attachment == NULL) {
        return NULL;
    }
    slot->user = attachment;
    attachment->device =
        (struct realm_device){.size = VIRTIO_MMIO_SIZE, .read = device_read, .write = device_write};
    if (!(kind == VIRTIO_BLOCK ? connect_block : connect_net)(attachment, slot, window)) {
        release(slot);
        return NULL;
    }
    realm_add_device(realm, &attachment->device);
    return &attachment->model;
}

struct virtio_model *virtio_attach(struct realm *realm, uint32_t kind) {
    spin_lock(&slots_lock);
    struct virtio_model *model = attach(realm, kind);
    spin_unlock(&slots_lock);
    return model;
}

bool virtio_attach_devices(struct realm *realm, unsigned devices) {
    return ((devices & ASTER_DEVICE_BLOCK) == 0 || virtio_attach(realm, VIRTIO_BLOCK) != NULL) &&
           ((devices & ASTER_DEVICE_NET) == 0 || virtio_attach(realm, VIRTIO_NET) != NULL);
}

static void unlink_device(struct realm *realm, const struct realm_device *device) {
    for (struct realm_device **link = &realm->devices; *link != NULL; link = &(*link)->next) {
        if (*link == device) {
            *link = device->next;
            return;
        }
    }
}

void virtio_detach(struct realm *realm) {
    spin_lock(&slots_lock);
    for (struct slot *slot = slots; slot < slots + VIRTIO_SLOT_COUNT; slot++) {
        if (slot->user != NULL && slot->user->device.realm == realm) {
            unlink_device(realm, &slot->user->device);
            release(slot);
        }
    }
    spin_unlock(&slots_lock);
}
