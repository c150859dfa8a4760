/* The boot stage's steps, one at a time: the wipe after a reset, the CPU, the device tree, BL2. */
#include <stdio.h>

#include <libfdt.h>

#include "monitor/boot/boot.h"
#include "tests/sim/support.h"

#define PAGE (RAM_BASE + MIB)
#define SECRET 0x5E

static void assert_fails(void (*step)(void), const char *why) {
    assert_int_equal(sim_run(0, step), SIM_POWERED_OFF);
    assert_printed(why);
}

static void hide(pa_t pa, enum gpt_state state) {
    memset(sim_memory(pa), SECRET, GRANULE_SIZE);
    gpt_set(&machine.gpt, pa, GRANULE_SIZE, state);
}

static size_t secret_bytes(pa_t pa) {
    const uint8_t *bytes = sim_memory(pa);
    size_t count = 0;

    for (size_t i = 0; i < GRANULE_SIZE; i++) {
        count += bytes[i] == SECRET;
    }
    return count;
}

static void a_reset_wipes_what_was_hidden_and_no_more(void **state) {
    const pa_t last = sim_config.ram_top - GRANULE_SIZE;
    const struct sim_config config = sim_config;

    (void)state;
    hide(PAGE, GPT_DELEGATED);
    hide(PAGE + GRANULE_SIZE, GPT_EXCLUSIVE);
    hide(PAGE + 2 * GRANULE_SIZE, GPT_CLOSED);
    hide(PAGE + 3 * GRANULE_SIZE, GPT_SHARED);
    hide(PAGE + 4 * GRANULE_SIZE, GPT_NORMAL);
    hide(last, GPT_DELEGATED);
    hide(DTB_BASE, GPT_DELEGATED);
    sim_boot(&config);
    for (unsigned i = 0; i < 5; i++) {
        assert_int_equal(secret_bytes(PAGE + i * GRANULE_SIZE), i < 3 ? 0 : GRANULE_SIZE);
    }
    assert_int_equal(secret_bytes(last), 0);
    assert_int_equal(fdt_check_header(sim_memory(DTB_BASE)), 0);
    assert_int_equal(((const uint8_t *)sim_memory(DTB_BASE))[GRANULE_SIZE - 1], 0);
}

static void wipe_around_images(void) {
    const struct images in_place = {.rmm = {PAGE + 0x100, 0x80}, .host = {PAGE + 0x1F00, 0x200}};

    protection_wipe_last_boot(&in_place);
}

static void the_wipe_spares_only_the_bytes_of_new_images(void **state) {
    (void)state;
    for (unsigned i = 0; i < 4; i++) {
        hide(PAGE + i * GRANULE_SIZE, GPT_DELEGATED);
    }
    sim_reset(&sim_config);
    sim_run(0, wipe_around_images);
    assert_int_equal(secret_bytes(PAGE), 0x80);
    assert_int_equal(secret_bytes(PAGE + GRANULE_SIZE), 0x100);
    assert_int_equal(secret_bytes(PAGE + 2 * GRANULE_SIZE), 0x100);
    assert_int_equal(secret_bytes(PAGE + 3 * GRANULE_SIZE), 0);
}

static void a_cpu_that_cannot_be_switched_is_refused(void **state) {
    static const struct {
        enum sim_register number;
        uint64_t flip;
        const char *why;
    } cases[] = {
        {REG_id_aa64pfr0_el1, BIT(52), "no RME"},
        {REG_id_aa64pfr0_el1, BIT(32), "SME without SVE"},
        {REG_id_aa64mmfr2_el1, BIT(40), "no FEAT_S2FWB"},
        {REG_id_aa64pfr1_el1, BIT(9), "memory tags"},
        {REG_gpccr_el3, BIT(22), "1 GiB"},
        {REG_ctr_el0, BIT(16), "cache lines"},
    };

    (void)state;
    for (unsigned i = 0; i < ARRAY_SIZE(cases); i++) {
        sim_cpus[0].registers[cases[i].number] ^= cases[i].flip;
        assert_fails(features_check, cases[i].why);
        sim_cpus[0].registers[cases[i].number] ^= cases[i].flip;
    }
    sim_cpus[0].registers[REG_id_aa64mmfr3_el1] = 1;
    assert_int_equal(sim_run(0, features_check), SIM_RETURNED);
    assert_printed("warning");
}

static int add_device(void *tree, const char *type, unsigned number) {
    char name[32];

    snprintf(name, sizeof(name), "%s@%u", type, number);
    const int node = fdt_add_subnode(tree, 0, name);
    assert_int_equal(fdt_setprop_string(tree, node, "device_type", type), 0);
    return node;
}

static void add_memory(void *tree, pa_t base, uint64_t size) {
    const fdt64_t reg[] = {cpu_to_fdt64(base), cpu_to_fdt64(size)};

    assert_int_equal(
        fdt_setprop(tree, add_device(tree, "memory", base / MIB), "reg", reg, sizeof(reg)), 0);
}

static void *make_tree(uint64_t ram, unsigned cpus) {
    sim_reset(&sim_config);
    void *tree = sim_memory(DTB_BASE);

    machine = (struct machine){0};
    add_memory(tree, SECURE_RAM_BASE, SECURE_RAM_SIZE);
    add_memory(tree, RAM_BASE, ram / 2);
    add_memory(tree, RAM_BASE + ram / 2, ram / 2);
    for (unsigned cpu = 0; cpu < cpus; cpu++) {
        add_device(tree, "cpu", cpu);
    }
    return tree;
}

static void the_device_tree_gives_the_ram_and_the_cpus(void **state) {
    (void)state;
    make_tree(2 * GIB, 3);
    assert_int_equal(sim_run(0, dtb_read_machine), SIM_RETURNED);
    assert_int_equal(machine.ram_top, RAM_BASE + 2 * GIB);
    assert_int_equal(machine.cpu_count, 3);
    assert_true(machine.rmm_top >=
                GRANULE_TABLE_BASE + 2 * GIB / GRANULE_SIZE * GRANULE_TABLE_ENTRY);

    make_tree(256 * MIB, 1);
    assert_fails(dtb_read_machine, "too little");
    make_tree(2 * MAX_RAM_SIZE, 1);
    assert_fails(dtb_read_machine, "too much");
    make_tree(GIB, MAX_CPUS + 1);
    assert_fails(dtb_read_machine, "too many");
    add_memory(make_tree(GIB, 1), 4 * GIB, GIB);
    assert_fails(dtb_read_machine, "unusable");
    add_device(make_tree(GIB, 1), "memory", 1);
    assert_fails(dtb_read_machine, "unusable");
    memset(make_tree(GIB, 1), 0, sizeof(uint32_t));
    assert_fails(dtb_read_machine, "unusable");
}

static struct image initrd;

static void describe(void) {
    dtb_read_machine();
    dtb_describe_firmware(initrd);
}

static uint64_t cell(const void *tree, const char *path, const char *name, unsigned index) {
    const fdt64_t *cells = fdt_getprop(tree, fdt_path_offset(tree, path), name, NULL);

    return cells != NULL ? fdt64_ld(&cells[index]) : 0;
}

static void the_host_is_told_of_the_firmware(void **state) {
    (void)state;
    for (unsigned after_bl2 = 0; after_bl2 < 2; after_bl2++) {
        void *tree = make_tree(GIB, 1);

        if (after_bl2) {
            fdt_add_subnode(tree, fdt_add_subnode(tree, 0, "reserved-memory"), "rmm");
        }
        initrd = (struct image){PAYLOAD_BASE, after_bl2 ? 0 : 5};
        assert_int_equal(sim_run(0, describe), SIM_RETURNED);
        assert_int_equal(cell(tree, "/reserved-memory/rmm", "reg", 0), RMM_BASE);
        assert_int_equal(cell(tree, "/reserved-memory/rmm", "reg", 1), machine.rmm_top - RMM_BASE);
        assert_int_equal(cell(tree, "/chosen", "linux,initrd-end", 0),
                         after_bl2 ? 0 : PAYLOAD_BASE + 5);
        assert_string_equal(fdt_getprop(tree, fdt_path_offset(tree, "/cpu"), "enable-method", NULL),
                            "psci");
    }
}

/* What a BL2 hands over, as 64-bit words. */
static struct handover {
    uint64_t type, first;
    struct {
        uint64_t id, image, entry, next;
        uint64_t image_header, base, size;
        uint64_t entry_header, pc;
    } nodes[4];
} *const handover = (void *)SECURE_RAM_BASE;

enum {
    NODE_RMM,
    NODE_BL32,
    NODE_BL33
};

static const void *parameters;
static struct images images;

static void hand_over(void) {
    static const uint64_t loaded[][2] = {
        {35, BL2_RMM_BASE}, {4, BL32_BASE}, {5, SIM_RMM_TOP}, {3, MONITOR_BASE}};

    parameters = handover;
    *handover = (struct handover){.type = 5, .first = (uintptr_t)handover->nodes};
    for (unsigned i = 0; i < ARRAY_SIZE(loaded); i++) {
        __typeof__(handover->nodes[0]) *node = &handover->nodes[i];

        node->id = loaded[i][0];
        node->image = (uintptr_t)&node->image_header;
        node->entry = (uintptr_t)&node->entry_header;
        node->next = i + 1 < ARRAY_SIZE(loaded) ? (uintptr_t)(node + 1) : 0;
        node->base = node->pc = loaded[i][1];
        node->size = GRANULE_SIZE;
    }
}

static void read_handover(void) {
    images = images_from_bl2(parameters);
}

static void assert_refused_with(uint64_t *field, uint64_t value, const char *why) {
    hand_over();
    *field = value;
    assert_fails(read_handover, why);
}

static void bl2s_list_is_checked(void **state) {
    (void)state;
    hand_over();
    handover->nodes[3].next = handover->first; /* a list without an end */
    assert_int_equal(sim_run(0, read_handover), SIM_RETURNED);
    assert_int_equal(images.host_entry, SIM_RMM_TOP);
    assert_int_equal(images.bl32.size, GRANULE_SIZE);
    handover->nodes[NODE_BL32].id = 0;
    assert_int_equal(sim_run(0, read_handover), SIM_RETURNED);
    assert_int_equal(images.bl32.size, 0);

    parameters = (const void *)RAM_BASE;
    assert_fails(read_handover, "not a BL2's list");
    assert_refused_with(&handover->type, 1, "not a BL2's list");
    assert_refused_with(&handover->nodes[NODE_RMM].base, PAYLOAD_BASE, "no RMM");
    assert_refused_with(&handover->nodes[NODE_RMM].size, 2 * MIB, "no RMM");
    assert_refused_with(&handover->nodes[NODE_BL32].base, GPT_BASE, "BL32 must lie");
    assert_refused_with(&handover->nodes[NODE_BL32].size, BL32_SIZE + 1, "BL32 must lie");
    assert_refused_with(&handover->nodes[NODE_BL33].pc, RMM_BASE, "no payload");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_reset_wipes_what_was_hidden_and_no_more),
        TEST(the_wipe_spares_only_the_bytes_of_new_images),
        TEST(a_cpu_that_cannot_be_switched_is_refused),
        TEST(the_device_tree_gives_the_ram_and_the_cpus),
        TEST(the_host_is_told_of_the_firmware),
        TEST(bl2s_list_is_checked),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
