/* Launching a sandbox, and calling it. */
#include "IEcho.h"
#include "lib/host/service.h"
#include "tests/bench/bench.h"

static struct samples samples;
static struct service service;

static void launch(const struct host_file *file) {
    CHECK(service_launch(&service, file->data, file->size) && service_wait(&service));
}

static void bench_calls(struct rpc_client *client) {
    const struct sbs_bytes large = {(const uint8_t *)pages_alloc(pages_for(MIB)), MIB};
    int64_t value;
    int32_t size;

    for (unsigned i = 0; i < repeats(64); i++) {
        SAMPLE(&samples, CHECK(echo_client_echo(client, i, &value) && value == i));
    }
    report_median(&samples, "RPC round trip");
    for (unsigned i = 0; i < repeats(5); i++) {
        SAMPLE(&samples, CHECK(echo_client_take(client, large, &size) && size == MIB));
    }
    report_median(&samples, "RPC with 1 MiB");
    CHECK(echo_client_measure_locks(client, tracing));
}

void bench_sandbox(void) {
    struct host_file file;
    struct rpc_client client;

    CHECK(host_file_load(&file, "opt/aster/service"));
    for (unsigned i = 0; i < (tracing ? 1 : 5); i++) {
        if (i > 0) {
            service_destroy(&service, SERVICE_DISMISSED);
        }
        SAMPLE(&samples, launch(&file));
    }
    report_median(&samples, "sandbox launch");
    CHECK(service_connect(&client, &service));
    bench_calls(&client);
}
