/* The host's device models, between a guest's driver and a real device, and under a hostile guest.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "lib/virtio/model.h"
#include "tests/unit/io/fake_device.h"

#define assert_ok(call) assert_int_equal(call, VIRTIO_OK)
#define WINDOW_END (FAKE_WINDOW_BASE + sizeof(fake_window))
#define OUTSIDE "a queue names memory outside the window"

static const struct virtio_window window = {FAKE_WINDOW_BASE, sizeof(fake_window), fake_window};
static struct virtio_block_shared *const shared = (void *)fake_window;
static struct virtio_model model;
static struct virtio_block real_block, guest_block;
static struct virtio_net real_net, guest_net;
static uint8_t data[FAKE_SECTORS * SECTOR_SIZE];

/* Changes what the guest's driver has put in its queue, just before the model sees it. */
static void (*meddle)(void);

static uint32_t read_model(uint64_t offset) {
    return (uint32_t)virtio_model_read(&model, offset, sizeof(uint32_t));
}

static void write_model(uint64_t offset, uint32_t value) {
    if (offset == VIRTIO_REG_QUEUE_NOTIFY && meddle != NULL) {
        meddle();
    }
    virtio_model_write(&model, offset, value);
}

static void reset(uint32_t kind) {
    fake_device_reset(kind);
    fake_other_read = read_model;
    fake_other_write = write_model;
    meddle = NULL;
    for (size_t i = 0; i < sizeof(data); i++) {
        data[i] = (uint8_t)(1 + i % 251);
    }
}

static int with_block(void **state) {
    static struct virtio_block_shared real_shared;

    (void)state;
    reset(VIRTIO_BLOCK);
    assert_ok(virtio_block_open(&real_block, 0, &real_shared));
    virtio_model_block(&model, window, &real_block);
    return virtio_block_open(&guest_block, FAKE_OTHER, shared);
}

static int with_net(void **state) {
    static struct virtio_net_shared real_shared;

    (void)state;
    reset(VIRTIO_NET);
    assert_ok(virtio_net_open(&real_net, 0, &real_shared));
    virtio_model_net(&model, window, &real_net);
    return virtio_net_open(&guest_net, FAKE_OTHER, (void *)fake_window);
}

static void block_requests_reach_the_real_disk(void **state) {
    static uint8_t back[sizeof(data)];

    (void)state;
    assert_int_equal(guest_block.sectors, FAKE_SECTORS);
    assert_true((guest_block.device.features & VIRTIO_F_ACCESS_PLATFORM) != 0);
    assert_ok(virtio_block_write(&guest_block, 0, data, FAKE_SECTORS));
    assert_memory_equal(fake.disk, data, sizeof(data));
    assert_ok(virtio_block_read(&guest_block, 0, back, FAKE_SECTORS));
    assert_memory_equal(back, data, sizeof(data));
    assert_int_equal(fake.flushes, 0);
    assert_ok(virtio_block_flush(&guest_block));
    assert_int_equal(fake.flushes, 1);
}

static void a_request_may_be_split_anywhere(void **state) {
    uint8_t *const bytes = fake_window + 64 * KIB;
    const struct virtio_block_header header = {.type = VIRTIO_BLOCK_WRITE, .sector = 3};
    const size_t size = 100 * SECTOR_SIZE;
    const struct virtq_buffer chain[] = {
        {bytes, 5, false},
        {bytes + 5, 1000, false},
        {bytes + 1005, sizeof(header) + size - 1005, false},
        {&shared->status, 1, true},
    };

    (void)state;
    memcpy(bytes, &header, sizeof(header));
    memcpy(bytes + sizeof(header), data, size);
    virtq_offer(&guest_block.queue, 4, chain, ARRAY_SIZE(chain));
    write_model(VIRTIO_REG_QUEUE_NOTIFY, 0);
    assert_memory_equal(fake.disk + 3 * SECTOR_SIZE, data, size);
    assert_int_equal(shared->queue.used.ring[0].id, 4);
}

static void the_interrupt_is_raised_on_request_and_acknowledged(void **state) {
    (void)state;
    assert_ok(virtio_block_flush(&guest_block));
    assert_false(virtio_model_interrupt(&model));
    shared->queue.avail.flags = 0;
    assert_ok(virtio_block_flush(&guest_block));
    assert_int_equal(read_model(VIRTIO_REG_INTERRUPT_STATUS), VIRTIO_INTERRUPT_USED);
    assert_true(virtio_model_interrupt(&model));
    write_model(VIRTIO_REG_INTERRUPT_ACK, VIRTIO_INTERRUPT_USED);
    assert_false(virtio_model_interrupt(&model));
}

static const struct forgery {
    struct virtq_desc data; /* in the place of a write's second descriptor */
    const char *error;
} forgeries[] = {
    {{WINDOW_END - 512, 512, VIRTQ_DESC_NEXT, 2}, NULL},
    {{FAKE_WINDOW_BASE & UINT32_MAX, 512, VIRTQ_DESC_NEXT, 2}, OUTSIDE}, /* private memory */
    {{FAKE_WINDOW_BASE - 1, 512, VIRTQ_DESC_NEXT, 2}, OUTSIDE},
    {{WINDOW_END - 511, 512, VIRTQ_DESC_NEXT, 2}, OUTSIDE},
    {{UINT64_MAX - 10, 512, VIRTQ_DESC_NEXT, 2}, OUTSIDE},
    {{FAKE_WINDOW_BASE, UINT32_MAX, VIRTQ_DESC_NEXT, 2}, OUTSIDE},
    {{FAKE_WINDOW_BASE, 0, VIRTQ_DESC_NEXT, 2}, "a buffer is empty"},
    {{FAKE_WINDOW_BASE, 512, VIRTQ_DESC_INDIRECT, 0}, "a descriptor is indirect"},
    {{FAKE_WINDOW_BASE, 512, VIRTQ_DESC_NEXT, 1}, "a chain of descriptors loops"},
    {{FAKE_WINDOW_BASE, 512, VIRTQ_DESC_NEXT, VIRTQ_SIZE},
     "a descriptor's index is past the table"},
    {{FAKE_WINDOW_BASE, 512, VIRTQ_DESC_NEXT | VIRTQ_DESC_WRITE, 0},
     "a readable buffer follows a writable one"},
    {{FAKE_WINDOW_BASE, 512, 0, 0}, "a block request lacks its header or its status"},
};
static const struct forgery *forgery;

static void forge_descriptor(void) {
    shared->queue.descriptors[1] = forgery->data;
}

static void bad_descriptors_are_refused_until_a_reset(void **state) {
    for (forgery = forgeries; forgery < forgeries + ARRAY_SIZE(forgeries); forgery++) {
        const bool honest = forgery->error == NULL;

        assert_ok(with_block(state));
        fake.disk[0] = 1;
        meddle = forge_descriptor;
        assert_int_equal(virtio_block_write(&guest_block, 0, data, 1),
                         honest ? VIRTIO_OK : VIRTIO_FAILED);
        assert_int_equal(fake.disk[0], honest ? 0 : 1);

        /* The driver has reset the device, which clears the cause. This time, look first. */
        meddle = NULL;
        assert_ok(virtio_block_open(&guest_block, FAKE_OTHER, shared));
        assert_ok(virtio_block_write(&guest_block, 0, data, 1));
        forge_descriptor();
        shared->queue.avail.index++;
        write_model(VIRTIO_REG_QUEUE_NOTIFY, 0);
        assert_string_equal(model.error == NULL ? "" : model.error, honest ? "" : forgery->error);
        assert_int_equal(virtio_model_interrupt(&model), !honest);
    }
}

static void an_available_index_past_the_ring_is_refused(void **state) {
    (void)state;
    shared->queue.avail.index = VIRTQ_SIZE + 1;
    write_model(VIRTIO_REG_QUEUE_NOTIFY, 0);
    assert_string_equal(model.error, "the available index is past the ring");
}

static void bad_queues_do_not_become_ready(void **state) {
    static const struct {
        uint64_t offset;
        uint32_t value;
        bool ready;
    } cases[] = {
        {VIRTIO_REG_QUEUE_NUM, 8, true},
        {VIRTIO_REG_QUEUE_NUM, 0, false},
        {VIRTIO_REG_QUEUE_NUM, 12, false},
        {VIRTIO_REG_QUEUE_NUM, 2 * VIRTIO_MODEL_QUEUE_SIZE, false},
        {VIRTIO_REG_QUEUE_DESC + 4, 0, false},
        {VIRTIO_REG_QUEUE_DRIVER + 4, 0, false},
        {VIRTIO_REG_QUEUE_DEVICE, (uint32_t)WINDOW_END - 8, false},
        {VIRTIO_REG_QUEUE_DESC, (uint32_t)FAKE_WINDOW_BASE + 8, false},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_ok(with_block(state));
        write_model(cases[i].offset, cases[i].value); /* ignored while the queue is ready */
        assert_ok(virtio_block_flush(&guest_block));
        write_model(VIRTIO_REG_QUEUE_READY, 0);
        write_model(cases[i].offset, cases[i].value);
        write_model(VIRTIO_REG_QUEUE_READY, 1);
        assert_int_equal(read_model(VIRTIO_REG_QUEUE_READY), cases[i].ready);
        assert_int_equal(model.error == NULL, cases[i].ready);
    }
}

static void aim_past_the_disk(void) {
    shared->header.sector = FAKE_SECTORS - 1;
}

static void ask_the_unknown(void) {
    shared->header.type = 8;
}

static void impossible_requests_fail_alone(void **state) {
    (void)state;
    meddle = aim_past_the_disk;
    assert_int_equal(virtio_block_write(&guest_block, 0, data, 2), VIRTIO_FAILED);
    assert_int_equal(fake.disk[sizeof(fake.disk) - 1], 0);
    meddle = ask_the_unknown;
    assert_int_equal(virtio_block_read(&guest_block, 0, data, 1), VIRTIO_FAILED);
    assert_int_equal(shared->status, VIRTIO_BLOCK_UNSUPPORTED);
    meddle = NULL;
    assert_ok(virtio_block_read(&guest_block, 0, data, 1));
}

static void frames_pass_and_wait_for_buffers(void **state) {
    uint8_t frame[ETHERNET_FRAME_SIZE];
    size_t count = 0;
    size_t size;

    (void)state;
    assert_memory_equal(guest_net.address, real_net.address, ETHERNET_ADDRESS_SIZE);
    assert_ok(virtio_net_send(&guest_net, data, ETHERNET_FRAME_SIZE));
    assert_int_equal(fake.sent_size, ETHERNET_FRAME_SIZE);
    assert_memory_equal(fake.sent, data, ETHERNET_FRAME_SIZE);

    for (; fake_device_deliver(data + count, 100 + count); count++) {
        virtio_model_poll(&model);
    }
    assert_int_equal(count, 2 * VIRTQ_SIZE);
    for (size_t i = 0; i < count; i++) {
        assert_ok(virtio_net_receive(&guest_net, frame, &size));
        assert_int_equal(size, 100 + i);
        assert_memory_equal(frame, data + i, size);
    }
}

static void a_busy_network_holds_up_the_guest_and_not_the_host(void **state) {
    const uint64_t start = virtio_milliseconds();

    (void)state;
    fake.silent = true;
    assert_ok(virtio_net_send(&guest_net, data, 100));
    assert_ok(virtio_net_post(&guest_net, data, 200));
    virtio_model_poll(&model);
    assert_true(virtio_net_is_sending(&guest_net));
    assert_int_equal(virtio_milliseconds(), start);

    fake.silent = false;
    virtio_register_write(VIRTIO_REG_QUEUE_NOTIFY, VIRTIO_NET_TRANSMIT);
    assert_int_equal(fake.sent_size, 100);
    virtio_model_poll(&model);
    assert_int_equal(fake.sent_size, 200);
    assert_false(virtio_net_is_sending(&guest_net));
}

static void a_receive_buffer_must_be_in_the_window_and_hold_a_frame(void **state) {
    guest_net.shared->receive.descriptors[0].address &= UINT32_MAX;
    assert_true(fake_device_deliver(data, 100));
    virtio_model_poll(&model);
    assert_string_equal(model.error, OUTSIDE);

    assert_ok(with_net(state));
    guest_net.shared->receive.descriptors[0].length = 100;
    virtio_model_poll(&model);
    assert_string_equal(model.error, "a receive buffer is too small for a frame");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(block_requests_reach_the_real_disk, with_block),
        cmocka_unit_test_setup(a_request_may_be_split_anywhere, with_block),
        cmocka_unit_test_setup(the_interrupt_is_raised_on_request_and_acknowledged, with_block),
        cmocka_unit_test(bad_descriptors_are_refused_until_a_reset),
        cmocka_unit_test_setup(an_available_index_past_the_ring_is_refused, with_block),
        cmocka_unit_test(bad_queues_do_not_become_ready),
        cmocka_unit_test_setup(impossible_requests_fail_alone, with_block),
        cmocka_unit_test_setup(frames_pass_and_wait_for_buffers, with_net),
        cmocka_unit_test_setup(a_busy_network_holds_up_the_guest_and_not_the_host, with_net),
        cmocka_unit_test_setup(a_receive_buffer_must_be_in_the_window_and_hold_a_frame, with_net),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
