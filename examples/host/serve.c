/*
 * The `serve` command: launches services and relays their messages over the link, knowing none of
 * their interfaces. Busy services take turns on this CPU, so one that loops holds up no other.
 */
#include <string.h>

#include "examples/host/commands.h"
#include "examples/host/link.h"
#include "lib/host/service.h"

#define LINK_VERSION 1
#define MAX_SERVICES 16
#define SLICE_MS 10
#define YIELD_MS 1
#define ROUND_MS (MAX_SERVICES * SLICE_MS)

/* All on the link is a frame and `size` bytes. tools/aster_cli/session.py is the other end. */
struct frame {
    uint32_t kind;
    uint32_t slot;
    uint32_t argument;
    uint32_t size;
};

enum frame_kind {
    /* To the host. In the first two, the argument is a time limit in milliseconds. */
    FRAME_LAUNCH = 1, /* a service file, for a free slot */
    FRAME_CALL,       /* a request, for a service that is ready */
    FRAME_DESTROY,
    FRAME_POWER_OFF,
    /* From the host. */
    FRAME_HELLO = 0x100, /* argument: LINK_VERSION */
    FRAME_READY,         /* the reply, which is empty after a launch; argument: the capacity */
    FRAME_TOO_LARGE,     /* the request was not delivered; argument: the capacity */
    FRAME_LOG,
    FRAME_ENDED, /* a struct ending; argument: an enum service_end */
};

struct ending {
    uint64_t details[4];
    uint64_t free_pages;
    char reason[SANDBOX_REASON_SIZE];
};

static struct slot {
    enum {
        SLOT_FREE,
        SLOT_BUSY,
        SLOT_READY
    } state;
    uint64_t deadline;
    uint64_t turn_due; /* when its next turn comes at the latest, unless the host is held up */
    struct service service;
} slots[MAX_SERVICES];

static void send_frame(enum frame_kind kind, const struct slot *slot, uint64_t argument,
                       const void *data, uint64_t size) {
    const struct frame frame = {kind, (uint32_t)(slot - slots), (uint32_t)argument, (uint32_t)size};

    link_write(&frame, sizeof(frame));
    link_write(data, size);
}

/* Room for a frame's bytes, or NULL. The device never gets an address in a window. */
static void *borrow(uint64_t size) {
    static uint8_t nothing;

    return size == 0 ? &nothing : (void *)pages_alloc_dirty(pages_for(size), GRANULE_SIZE);
}

static void give_back(void *memory, uint64_t size) {
    if (memory != NULL && size > 0) {
        pages_free((pa_t)memory, pages_for(size));
    }
}

static void finish(struct slot *slot, enum service_end why) {
    struct service *service = &slot->service;

    service_destroy(service, why);
    struct ending ending = {.free_pages = pages_available()};
    memcpy(ending.details, service->details, sizeof(ending.details));
    memcpy(ending.reason, service->sandbox.reason, sizeof(ending.reason));
    slot->state = SLOT_FREE;
    send_frame(FRAME_ENDED, slot, service->end, &ending, sizeof(ending));
}

static void start_clock(struct slot *slot, uint64_t limit_ms) {
    slot->state = SLOT_BUSY;
    slot->deadline = host_after_ms(limit_ms);
    slot->turn_due = host_after_ms(ROUND_MS);
}

/* A late turn, as after another service's launch or disk request, is not this one's fault. */
static bool is_out_of_time(struct slot *slot) {
    const uint64_t now = host_time();

    if (now > slot->turn_due) {
        slot->deadline += now - slot->turn_due;
    }
    return now >= slot->deadline;
}

static void launch(struct slot *slot, const struct frame *frame, const void *file) {
    if (file == NULL) {
        slot->service = (struct service){.end = SERVICE_STARVED};
    } else {
        service_launch(&slot->service, file, frame->size);
    }
    start_clock(slot, frame->argument);
}

static void call(struct slot *slot, const struct frame *frame, const void *request) {
    if (frame->size > slot->service.capacity) {
        send_frame(FRAME_TOO_LARGE, slot, slot->service.capacity, NULL, 0);
        return;
    }
    if (request == NULL) {
        service_destroy(&slot->service, SERVICE_STARVED);
    } else {
        service_send(&slot->service, request, frame->size);
    }
    start_clock(slot, frame->argument);
}

/* False if the frame makes no sense. */
static bool obey(const struct frame *frame, const void *data) {
    if (frame->slot >= MAX_SERVICES) {
        return false;
    }
    struct slot *slot = &slots[frame->slot];

    if (frame->kind == FRAME_LAUNCH && slot->state == SLOT_FREE) {
        launch(slot, frame, data);
    } else if (frame->kind == FRAME_CALL && slot->state == SLOT_READY) {
        call(slot, frame, data);
    } else if (frame->kind == FRAME_DESTROY && slot->state != SLOT_FREE) {
        finish(slot, SERVICE_DISMISSED);
    } else {
        return frame->kind == FRAME_DESTROY; /* it crossed the news that the service has ended */
    }
    return true;
}

static void relay_reply(struct slot *slot) {
    struct service *service = &slot->service;
    const uint64_t size = service->reply_size;
    void *reply = borrow(size);

    if (reply == NULL) {
        service_destroy(service, SERVICE_STARVED);
    } else if (service_receive(service, reply)) {
        slot->state = SLOT_READY;
        send_frame(FRAME_READY, slot, service->capacity, reply, size);
    }
    give_back(reply, size);
}

/* Gives a busy service one turn. Returns whether it is only waiting for a device. */
static bool take_turn(struct slot *slot) {
    struct service *service = &slot->service;

    if (service->end != SERVICE_ALIVE || is_out_of_time(slot)) {
        finish(slot, SERVICE_TIMED_OUT);
        return false;
    }
    const enum service_event event = service_run(service, host_after_ms(SLICE_MS));
    slot->turn_due = host_after_ms(ROUND_MS);
    if (event == SERVICE_READY) {
        relay_reply(slot);
    } else if (event == SERVICE_LOGGED) {
        send_frame(FRAME_LOG, slot, 0, service->log, service->log_size);
    }
    return event == SERVICE_YIELDED;
}

/* Returns how long the host may then sleep. */
static uint64_t take_turns(void) {
    uint64_t wake_time = HOST_FOREVER;

    for (struct slot *slot = slots; slot < slots + MAX_SERVICES; slot++) {
        if (slot->state == SLOT_BUSY) {
            wake_time = min_u64(wake_time, take_turn(slot) ? host_after_ms(YIELD_MS) : 0);
        }
    }
    return wake_time;
}

static _Noreturn void power_off(int status) {
    for (struct slot *slot = slots; slot < slots + MAX_SERVICES; slot++) {
        if (slot->state != SLOT_FREE) {
            service_destroy(&slot->service, SERVICE_DISMISSED);
        }
    }
    host_exit(status);
}

static void take_frame(void) {
    struct frame frame;

    link_read(&frame, sizeof(frame));
    if (frame.kind == FRAME_POWER_OFF) {
        power_off(COMMAND_OK);
    }
    void *data = borrow(frame.size);
    link_read(data, frame.size);
    if (!obey(&frame, data)) {
        print("host: unexpected frame of kind %u for slot %u\n", frame.kind, frame.slot);
        power_off(COMMAND_FAILED);
    }
    give_back(data, frame.size);
}

int command_serve(int argc, char **argv) {
    (void)argv;
    if (argc != 1) {
        return COMMAND_USAGE;
    }
    if (!link_open()) {
        print("host: serve needs a virtio serial port, which `aster run` gives it\n");
        return COMMAND_FAILED;
    }
    print("host: serving\n");
    send_frame(FRAME_HELLO, slots, LINK_VERSION, NULL, 0);
    for (;;) {
        const uint64_t wake_time = take_turns();

        if (link_has_input()) {
            take_frame();
        } else if (wake_time != 0) {
            host_sleep(wake_time);
        }
    }
}
