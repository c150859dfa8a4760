/* The virtio drivers against an honest device, and against each lie that a device can tell. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "tests/unit/io/fake_device.h"

#define assert_ok(call) assert_int_equal(call, VIRTIO_OK)
#define UNTOUCHED 0x5A

static struct virtio_block block;
static struct virtio_net net;
static struct virtio_block_shared *const block_shared = (void *)fake_window;
static struct virtio_net_shared *const net_shared = (void *)fake_window;
static uint8_t data[FAKE_SECTORS * SECTOR_SIZE];
static uint8_t frame[ETHERNET_FRAME_SIZE];
static size_t size;

static int with_block(void **state) {
    (void)state;
    fake_device_reset(VIRTIO_BLOCK);
    memset(data, UNTOUCHED, sizeof(data));
    return virtio_block_open(&block, 0, block_shared);
}

static int with_net(void **state) {
    (void)state;
    fake_device_reset(VIRTIO_NET);
    memset(data, 1, sizeof(data));
    memset(frame, UNTOUCHED, sizeof(frame));
    return virtio_net_open(&net, 0, net_shared);
}

static void sectors_go_there_and_back(void **state) {
    static uint8_t back[150 * SECTOR_SIZE];

    (void)state;
    for (size_t i = 0; i < sizeof(data); i++) {
        data[i] = (uint8_t)(i % 251);
    }
    assert_int_equal(block.sectors, FAKE_SECTORS);
    assert_ok(virtio_block_write(&block, 50, data, 150));
    assert_memory_equal(fake.disk + 50 * SECTOR_SIZE, data, sizeof(back));
    assert_ok(virtio_block_read(&block, 50, back, 150));
    assert_memory_equal(back, data, sizeof(back));
    assert_ok(virtio_block_flush(&block));
    assert_int_equal(fake.flushes, 1);
}

static void the_ring_indices_wrap(void **state) {
    (void)state;
    for (unsigned i = 0; i < 70000; i++) {
        assert_ok(virtio_block_flush(&block));
    }
    assert_int_equal(fake.flushes, 70000);
}

static void requests_off_the_disk_are_not_made(void **state) {
    (void)state;
    assert_int_equal(virtio_block_read(&block, FAKE_SECTORS, data, 1), VIRTIO_INVALID);
    assert_int_equal(virtio_block_write(&block, FAKE_SECTORS - 1, data, 2), VIRTIO_INVALID);
    assert_int_equal(virtio_block_write(&block, UINT64_MAX, data, 2), VIRTIO_INVALID);
    assert_int_equal(block_shared->queue.avail.index, 0);
}

static void unfit_devices_are_not_started(void **state) {
    static const struct {
        size_t offset;
        uint32_t value;
        enum virtio_result result;
    } cases[] = {
        {VIRTIO_REG_MAGIC, 0, VIRTIO_ABSENT},
        {VIRTIO_REG_VERSION, 1, VIRTIO_ABSENT},
        {VIRTIO_REG_DEVICE_ID, VIRTIO_NET, VIRTIO_ABSENT},
        {VIRTIO_REG_QUEUE_NUM_MAX, VIRTQ_SIZE - 1, VIRTIO_FAILED},
        {VIRTIO_REG_CONFIG + 4, UINT32_MAX, VIRTIO_HOSTILE}, /* its size in bytes would wrap */
        {VIRTIO_REG_CONFIG + 8, SECTOR_SIZE - 1, VIRTIO_HOSTILE},
        {VIRTIO_REG_CONFIG + 8, SECTOR_SIZE, VIRTIO_OK},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        fake_device_reset(VIRTIO_BLOCK);
        fake.features |= VIRTIO_BLOCK_F_SIZE_MAX;
        FAKE_REGISTER(VIRTIO_REG_CONFIG + 8) = UINT32_MAX;
        FAKE_REGISTER(cases[i].offset) = cases[i].value;
        assert_int_equal(virtio_block_open(&block, 0, block_shared), cases[i].result);
        assert_int_equal(virtio_block_read(&block, 0, data, 100), cases[i].result);
    }
    fake_device_reset(VIRTIO_NET);
    fake.features &= ~VIRTIO_F_VERSION_1;
    assert_int_equal(virtio_net_open(&net, 0, net_shared), VIRTIO_FAILED);
}

static struct virtq_used_entry *last_entry(struct virtq_shared *shared) {
    return &shared->used.ring[(uint16_t)(shared->used.index - 1) % VIRTQ_SIZE];
}

static void id_past_the_table(struct virtq_shared *shared) {
    last_entry(shared)->id = VIRTQ_SIZE;
}

static void id_with_high_bits(struct virtq_shared *shared) {
    last_entry(shared)->id |= BIT(16);
}

static void id_inside_the_chain(struct virtq_shared *shared) {
    last_entry(shared)->id = 1;
}

static void huge_length(struct virtq_shared *shared) {
    last_entry(shared)->length = UINT32_MAX;
}

static void length_backed_by_a_forged_descriptor(struct virtq_shared *shared) {
    for (size_t i = 0; i < VIRTQ_SIZE; i++) {
        shared->descriptors[i].length = 4096;
    }
    last_entry(shared)->length = VIRTIO_NET_BUFFER_SIZE + 1;
}

static void short_length(struct virtq_shared *shared) {
    last_entry(shared)->length = VIRTIO_NET_HEADER_SIZE - 1;
}

static void index_runs_ahead(struct virtq_shared *shared) {
    shared->used.index += VIRTQ_SIZE;
    shared->avail.index += VIRTQ_SIZE;
}

static void index_runs_back(struct virtq_shared *shared) {
    shared->used.index -= 2;
}

static void unknown_status(struct virtq_shared *shared) {
    (void)shared;
    block_shared->status = 3;
}

#define RING_LIES                                                                                  \
    id_past_the_table, id_with_high_bits, huge_length, length_backed_by_a_forged_descriptor,       \
        short_length, index_runs_ahead, index_runs_back

static void a_lying_disk_is_stopped_and_writes_nothing_private(void **state) {
    static void (*const lies[])(struct virtq_shared *) = {RING_LIES, id_inside_the_chain,
                                                          unknown_status};

    for (size_t i = 0; i < ARRAY_SIZE(lies); i++) {
        assert_ok(with_block(state));
        assert_ok(virtio_block_read(&block, 0, data + SECTOR_SIZE, 1));
        fake.tamper = lies[i];
        assert_int_equal(virtio_block_read(&block, 0, data, 1), VIRTIO_HOSTILE);
        assert_int_equal(data[0], UNTOUCHED);
        assert_int_equal(FAKE_REGISTER(VIRTIO_REG_STATUS), 0);

        fake.tamper = NULL;
        assert_int_equal(virtio_block_write(&block, 0, data, 1), VIRTIO_HOSTILE);
        assert_int_equal(virtio_block_flush(&block), VIRTIO_HOSTILE);
    }
}

static void a_lying_network_is_stopped_and_writes_nothing_private(void **state) {
    static void (*const lies[])(struct virtq_shared *) = {RING_LIES};

    for (size_t i = 0; i < ARRAY_SIZE(lies); i++) {
        assert_ok(with_net(state));
        fake.tamper = lies[i];
        assert_true(fake_device_deliver(data, 100));
        assert_int_equal(virtio_net_receive(&net, frame, &size), VIRTIO_HOSTILE);
        assert_int_equal(frame[0], UNTOUCHED);
        assert_int_equal(virtio_net_send(&net, data, 100), VIRTIO_HOSTILE);
    }
}

static void scribble_on_the_drivers_rings(struct virtq_shared *shared) {
    memset(shared->descriptors, 0xFF, sizeof(shared->descriptors));
    memset(&shared->avail, 0xFF, sizeof(shared->avail));
}

static void the_driver_reads_back_nothing_that_it_wrote(void **state) {
    (void)state;
    fake.tamper = scribble_on_the_drivers_rings;
    assert_ok(virtio_block_write(&block, 0, data, FAKE_SECTORS));
    assert_memory_equal(fake.disk, data, sizeof(data));
}

static void a_chain_cannot_be_finished_twice(void **state) {
    const struct virtq_buffer buffer = {fake_window, 8, true};
    struct virtq_shared shared;
    struct virtq queue;
    struct virtq_used_entry entry;

    (void)state;
    virtq_init(&queue, 0, &shared);
    virtq_offer(&queue, 0, &buffer, 1);
    virtq_offer(&queue, 1, &buffer, 1);
    shared.used.ring[0].id = shared.used.ring[1].id = 1;
    shared.used.index = 2;
    assert_ok(virtq_take(&queue, &entry));
    assert_int_equal(virtq_take(&queue, &entry), VIRTIO_HOSTILE);
}

static void io_error(struct virtq_shared *shared) {
    (void)shared;
    block_shared->status = VIRTIO_BLOCK_IO_ERROR;
}

static void an_honest_error_does_not_stop_the_device(void **state) {
    (void)state;
    fake.tamper = io_error;
    assert_int_equal(virtio_block_read(&block, 0, data, 1), VIRTIO_FAILED);
    assert_int_equal(data[0], UNTOUCHED);
    fake.tamper = NULL;
    assert_ok(virtio_block_read(&block, 0, data, 1));
}

static void a_silent_device_times_out(void **state) {
    (void)state;
    fake.silent = true;
    assert_int_equal(virtio_block_flush(&block), VIRTIO_TIMEOUT);
    fake.silent = false;
    assert_int_equal(virtio_block_flush(&block), VIRTIO_TIMEOUT);
}

/* The driver's look at the status is an exit to a host, which may then do other work for long. */
static uint32_t read_after_a_stall(uint64_t offset) {
    if (offset == VIRTIO_REG_STATUS && fake.silent) {
        for (const uint64_t start = virtio_milliseconds();
             virtio_milliseconds() - start <= VIRTIO_TIMEOUT_MS;) {
            virtio_pause();
        }
        fake.silent = false;
        virtio_register_write(VIRTIO_REG_QUEUE_NOTIFY, 0);
    }
    return virtio_register_read(offset);
}

static void a_request_that_ends_during_a_stall_is_no_timeout(void **state) {
    (void)state;
    fake_other_read = read_after_a_stall;
    fake_other_write = virtio_register_write;
    assert_ok(virtio_block_open(&block, FAKE_OTHER, block_shared));
    fake.silent = true;
    assert_ok(virtio_block_flush(&block));
    assert_int_equal(fake.flushes, 1);
}

static void frames_go_both_ways(void **state) {
    (void)state;
    assert_memory_equal(net.address, "\x52\x54\x00\x12\x00", ETHERNET_ADDRESS_SIZE);
    for (size_t length = ETHERNET_HEADER_SIZE; length <= ETHERNET_FRAME_SIZE; length++) {
        memset(data, (int)length, length);
        assert_int_equal(virtio_net_receive(&net, frame, &size), VIRTIO_EMPTY);
        assert_true(fake_device_deliver(data, length));
        assert_ok(virtio_net_receive(&net, frame, &size));
        assert_ok(virtio_net_send(&net, frame, size));
        assert_int_equal(fake.sent_size, length);
        assert_memory_equal(fake.sent, data, length);
    }
}

static void what_is_not_an_ethernet_frame_is_dropped(void **state) {
    (void)state;
    assert_int_equal(virtio_net_send(&net, data, ETHERNET_FRAME_SIZE + 1), VIRTIO_INVALID);
    assert_int_equal(virtio_net_send(&net, data, ETHERNET_HEADER_SIZE - 1), VIRTIO_INVALID);
    for (size_t i = 0; i < 2 * VIRTQ_SIZE; i++) {
        assert_true(fake_device_deliver(data, i % 2 == 0 ? ETHERNET_FRAME_SIZE + 1 : 1));
        assert_int_equal(virtio_net_receive(&net, frame, &size), VIRTIO_EMPTY);
    }
    assert_int_equal(frame[0], UNTOUCHED);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(sectors_go_there_and_back, with_block),
        cmocka_unit_test_setup(the_ring_indices_wrap, with_block),
        cmocka_unit_test_setup(requests_off_the_disk_are_not_made, with_block),
        cmocka_unit_test(unfit_devices_are_not_started),
        cmocka_unit_test(a_lying_disk_is_stopped_and_writes_nothing_private),
        cmocka_unit_test(a_lying_network_is_stopped_and_writes_nothing_private),
        cmocka_unit_test_setup(the_driver_reads_back_nothing_that_it_wrote, with_block),
        cmocka_unit_test(a_chain_cannot_be_finished_twice),
        cmocka_unit_test_setup(an_honest_error_does_not_stop_the_device, with_block),
        cmocka_unit_test_setup(a_silent_device_times_out, with_block),
        cmocka_unit_test_setup(a_request_that_ends_during_a_stall_is_no_timeout, with_block),
        cmocka_unit_test_setup(frames_go_both_ways, with_net),
        cmocka_unit_test_setup(what_is_not_an_ethernet_frame_is_dropped, with_net),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
