/* The `realm` command: the whole life of a standard realm, in the fewest steps. */
#include "examples/host/commands.h"
#include "lib/host/guest.h"

#define ARGUMENTS 8
#define TIME_LIMIT_MS 60000

int command_realm(int argc, char **argv) {
    static struct realm realm;
    uint64_t arguments[ARGUMENTS] = {0};
    struct host_file image;
    int status = COMMAND_FAILED;

    if (argc < 2 || argc > 2 + ARGUMENTS) {
        return COMMAND_USAGE;
    }
    for (int i = 2; i < argc; i++) {
        if (!parse_number(argv[i], &arguments[i - 2])) {
            return COMMAND_USAGE;
        }
    }
    if (!load_file(&image, argv[1])) {
        return COMMAND_FAILED;
    }
    if (guest_launch(&realm, image.data, image.size, arguments) != RMI_SUCCESS) {
        realm_print_failure(&realm);
    } else {
        const int result = guest_finish(&realm.recs[0], host_after_ms(TIME_LIMIT_MS));

        print("host: the realm ended with status %d\n", result);
        status = result == 0 ? COMMAND_OK : COMMAND_FAILED;
    }
    realm_destroy(&realm);
    host_file_free(&image);
    return status;
}
