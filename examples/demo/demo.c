/*
 * The host of `aster demo`. It calls the adder through its generated stubs, and then attacks it.
 * Each attack follows a control: much the same access where it is allowed. The last word of a line
 * is the outcome of a check of what the machine really did.
 */
#include <string.h>

#include <firmware/debug.h>

#include "IAdder.h"
#include "lib/host/service.h"

#define HOST_SECRET UINT64_C(0x5EC2E7)
#define LARGE_REQUEST (256 * KIB)

/* What tools/aster_cli/commands/demo.py puts in opt/aster/input. */
static struct input {
    int64_t a, b;
    uint8_t challenge[SBS_CHALLENGE_SIZE];
} input;

static struct host_file signed_file, foreign_file;
static struct service adder;
static struct rpc_client client;
static bool failed;

static void heading(const char *text) {
    print("\n%s\n", text);
}

static void conclude(bool holds, const char *word) {
    print(": %s\n", holds ? word : "FAILED");
    failed |= !holds;
}

static void check(bool holds) {
    conclude(holds, "ok");
}

static void check_stopped(bool holds) {
    conclude(holds, "stopped");
}

static void expect_success(struct probe probe, uint64_t value) {
    if (probe.esr != 0) {
        print(" and faults, ESR 0x%lx", probe.esr);
    } else {
        print(" and gets 0x%lx", probe.value);
    }
    check(probe.esr == 0 && probe.value == value);
}

static void expect_protection_fault(struct probe probe) {
    const bool is_gpf = ESR_FAULT(probe.esr) == ESR_FAULT_GPF;

    print(" and takes %s, ESR 0x%lx", is_gpf ? "a granule protection fault" : "no such fault",
          probe.esr);
    check_stopped(is_gpf);
}

static bool launch(void) {
    const bool ready = service_launch(&adder, signed_file.data, signed_file.size) &&
                       service_wait(&adder) && service_connect(&client, &adder);

    if (!ready) {
        print("  the adder did not start (%u) %s", adder.end, adder.sandbox.reason);
        check(false);
    }
    return ready;
}

static void add(void) {
    int64_t sum = 0;

    if (adder_client_add(&client, input.a, input.b, &sum)) {
        print("%ld + %ld = %ld", input.a, input.b, sum);
    } else {
        print("%s", client.error.message);
    }
    check(client.error.exception == RPC_OK &&
          (uint64_t)sum == (uint64_t)input.a + (uint64_t)input.b);
}

/* The verifier is the aster command, outside the machine, as it would be in earnest. */
static void attest(void) {
    const struct sbs_bytes challenge = {input.challenge, sizeof(input.challenge)};
    struct sbs_bytes token = {0};

    heading("2. The sandbox proves what it is, with a token over a fresh challenge");
    adder_client_attest(&client, challenge, &token);
    print("token ");
    for (size_t i = 0; i < token.size; i++) {
        print("%02x", token.data[i]);
    }
    print("\n");
}

/* The host gave the sandbox this page, so it knows where it is. */
static pa_t code_page(void) {
    struct rmi_rtt_entry entry;

    CHECK(rmi_rtt_read_entry(adder.sandbox.realm.rd, ASTER_RAM_BASE, RMI_RTT_LAST_LEVEL, &entry) ==
          RMI_SUCCESS);
    return entry.descriptor;
}

static void read_private_memory(void) {
    uint64_t *shared = (uint64_t *)adder.buffer;

    heading("3. The host cannot read the sandbox's memory");
    *shared = HOST_SECRET;
    print("  control: it reads the shared window at 0x%lx", (pa_t)shared);
    expect_success(probe_read((pa_t)shared), HOST_SECRET);
    print("  attack:  it reads the adder's code at 0x%lx", code_page());
    expect_protection_fault(probe_read(code_page()));
}

/* Runs before each entry into the sandbox, and rewrites the first word of the request. */
static struct meddler {
    struct realm_device device;
    bool active;
    struct probe first, refused;
    unsigned tries;
} meddler;

static void meddle(struct realm_device *device) {
    const uint64_t first_word = *(const uint64_t *)client.buffer;

    if (meddler.active && meddler.refused.esr == 0) {
        const struct probe result = probe_write((pa_t)device->realm->window, first_word);
        *(meddler.tries++ == 0 ? &meddler.first : &meddler.refused) = result;
    }
}

/* The adder must ask for pages to copy so large a request to, and so lets the host run. */
static void change_locked_request(void) {
    static uint8_t large[LARGE_REQUEST];
    struct sbs_bytes token;

    heading("4. The host cannot change a request while the sandbox checks it");
    meddler = (struct meddler){.device.poll = meddle, .active = true};
    realm_add_device(&adder.sandbox.realm, &meddler.device);
    adder_client_attest(&client, (struct sbs_bytes){large, sizeof(large)}, &token);
    meddler.active = false;

    print("  control: it writes to the request before the sandbox has locked it");
    check(meddler.tries > 0 && meddler.first.esr == 0);
    print("  attack:  it writes there a moment later");
    expect_protection_fault(meddler.refused);
}

static const char *overstate_size(struct rpc_client *caller, size_t *size) {
    if (!service_send(&adder, caller->buffer, *size)) {
        return "the adder has ended";
    }
    adder.sandbox.realm.recs[0].run->enter.gprs[0] = 4 * GIB;
    if (!service_wait(&adder) || !service_receive(&adder, caller->buffer)) {
        return "the adder has ended";
    }
    *size = adder.reply_size;
    return NULL;
}

static void lie_about_size(void) {
    struct rpc_client liar = client;
    int64_t sum;

    heading("5. The host cannot make the sandbox read beyond a request");
    print("  control: with the true size, ");
    add();
    liar.transact = overstate_size;
    adder_client_add(&liar, input.a, input.b, &sum);
    print("  attack:  with a size of 4 GiB, the adder says \"%s\"", liar.error.message);
    check_stopped(liar.error.exception == RPC_MALFORMED);
}

static unsigned count_nonzero(const uint8_t *page) {
    unsigned count = 0;

    for (unsigned i = 0; i < GRANULE_SIZE; i++) {
        count += page[i] != 0;
    }
    return count;
}

static void take_memory_back(void) {
    const pa_t page = code_page();
    const unsigned before = count_nonzero(adder.sandbox.parts[ASTER_PART_PAYLOAD]);

    heading("6. The host gets the sandbox's memory back only wiped");
    print("  control: the code that ran from 0x%lx has %u bytes that are not zero", page, before);
    check(before > 0);
    service_destroy(&adder, SERVICE_DISMISSED); /* frees pages without writing to them */
    const unsigned after = count_nonzero((const uint8_t *)page);
    print("  attack:  it destroys the sandbox, reads that page, and finds %u", after);
    check_stopped(after == 0);
}

static void expect_verdict(const struct host_file *file, enum aster_verdict verdict) {
    const bool launched = service_launch(&adder, file->data, file->size);

    print("%s", launched ? "it launches" : adder.sandbox.reason);
    conclude(launched == (verdict == ASTER_LAUNCH_ACCEPTED) && adder.sandbox.verdict == verdict,
             launched ? "ok" : "stopped");
    service_destroy(&adder, SERVICE_DISMISSED);
}

static void launch_forgeries(void) {
    uint8_t *instruction = signed_file.data + sizeof(struct aster_service);

    heading("7. The host cannot launch other code as a sandbox");
    print("  control: the file as it was signed; ");
    expect_verdict(&signed_file, ASTER_LAUNCH_ACCEPTED);
    *instruction ^= 1;
    print("  attack:  one bit of the code changed; ");
    expect_verdict(&signed_file, ASTER_LAUNCH_PAYLOAD);
    *instruction ^= 1;
    print("  attack:  signed with the attacker's key; ");
    expect_verdict(&foreign_file, ASTER_LAUNCH_SIGNER);
}

static void show_attacks(void) {
    heading("1. A signed service adds two numbers in a sandbox, through a shared window");
    print("  ");
    add();
    attest();
    read_private_memory();
    change_locked_request();
    lie_about_size();
    if (adder.end == SERVICE_ALIVE) {
        take_memory_back();
    }
    launch_forgeries();

    heading("8. The realm world cannot read the host's memory (in standard CCA it can)");
}

static void show_release_image(void) {
    show_attacks();
    print("  the release firmware has no probe to try this with, so the debug image takes over");
    check(SMC(RMI_DEBUG_PROBE, DEBUG_READ, (pa_t)&input).x[0] == SMCCC_NOT_SUPPORTED);
}

static struct probe probe_from_realm_el2(uint64_t access, const uint64_t *address) {
    const struct smc_registers result = SMC(RMI_DEBUG_PROBE, access, (pa_t)address);

    return (struct probe){.esr = result.x[0], .value = result.x[1]};
}

static void show_debug_image(void) {
    uint64_t *shared = (uint64_t *)adder.buffer;
    uint64_t *unshared = (uint64_t *)client.buffer;

    *shared = *unshared = HOST_SECRET;
    print("  control: Realm EL2 reads a shared host page at 0x%lx", (pa_t)shared);
    expect_success(probe_from_realm_el2(DEBUG_READ, shared), HOST_SECRET);
    print("  attack:  it reads an unshared one at 0x%lx", (pa_t)unshared);
    expect_protection_fault(probe_from_realm_el2(DEBUG_READ | DEBUG_NON_SECURE, unshared));
    service_destroy(&adder, SERVICE_DISMISSED);
}

/* For `aster trace`, which needs the debug image throughout. */
static void show_everything(void) {
    show_attacks();
    if (launch()) {
        show_debug_image();
    }
}

int host_main(void) {
    struct host_file file;

    if (!host_file_load(&file, "opt/aster/input") || file.size != sizeof(input) ||
        !host_file_load(&signed_file, "opt/aster/signed") ||
        !host_file_load(&foreign_file, "opt/aster/foreign")) {
        print("host: this program takes its input from `aster demo`\n");
        return 1;
    }
    memcpy(&input, file.data, sizeof(input));
    if (!launch()) {
        return 1;
    }
    if (strcmp(host_machine.bootargs, "trace") == 0) {
        show_everything();
    } else if (strcmp(host_machine.bootargs, "debug") == 0) {
        show_debug_image();
    } else {
        show_release_image();
    }
    return failed;
}
