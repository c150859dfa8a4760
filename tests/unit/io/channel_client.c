/*
 * The service's end of the channel as a native program, with a socket on standard input as its
 * network device. It sends each message back, and prints how each connection ended.
 *
 *   channel_client CONNECTIONS [FILE WITH THE PEER'S KEY]
 *
 * There is no firmware here, so its token is the bare challenge, repeated to fill several frames.
 * With STALLS in the environment, it loses the CPU for too long just before each frame arrives.
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <aster/channel.h>

#include "lib/sbs/io/wire.h"
#include "lib/sbs/runtime.h"

static uint64_t now; /* stands still while it waits for the socket */

uint64_t sbs_milliseconds(void) {
    return now;
}

void sbs_yield(void) {
    now += 1000;
}

size_t sbs_runtime_token(uint8_t *token, size_t capacity,
                         const uint8_t challenge[SBS_CHALLENGE_SIZE]) {
    for (size_t i = 0; i < capacity; i++) {
        token[i] = challenge[i % SBS_CHALLENGE_SIZE];
    }
    return capacity;
}

enum sbs_io sbs_net_address(uint8_t address[ETHERNET_ADDRESS_SIZE]) {
    memset(address, 2, ETHERNET_ADDRESS_SIZE);
    return SBS_IO_OK;
}

enum sbs_io sbs_net_send(const void *frame, size_t size) {
    const uint32_t length = htonl((uint32_t)size);

    send(STDIN_FILENO, &length, sizeof(length), MSG_NOSIGNAL);
    send(STDIN_FILENO, frame, size, MSG_NOSIGNAL);
    return SBS_IO_OK;
}

enum sbs_io sbs_net_receive(uint8_t frame[ETHERNET_FRAME_SIZE], size_t *size) {
    static bool stalled;
    uint32_t length;

    *size = 0;
    stalled = !stalled && getenv("STALLS") != NULL;
    if (stalled) {
        now += WIRE_TIMEOUT_MS + 1;
        return SBS_IO_OK;
    }
    if (recv(STDIN_FILENO, &length, sizeof(length), MSG_WAITALL) == sizeof(length)) {
        const ssize_t got =
            recv(STDIN_FILENO, frame, min_u64(ntohl(length), ETHERNET_FRAME_SIZE), MSG_WAITALL);
        *size = got > 0 ? (size_t)got : 0;
    }
    return SBS_IO_OK;
}

static enum sbs_io echo(const uint8_t *peer_key, unsigned *count) {
    static uint8_t message[SBS_CHANNEL_MESSAGE_SIZE + 1];
    size_t size;

    SBS_IO_TRY(sbs_channel_open(peer_key));
    if (sbs_channel_send(message, sizeof(message)) != SBS_IO_INVALID) {
        sbs_abort("an oversized message was taken");
    }
    for (;; ++*count) {
        enum sbs_io result = sbs_channel_receive(NULL, 0, &size);

        if (result == SBS_IO_TOO_LARGE) {
            result = sbs_channel_receive(message, size, &size);
        }
        SBS_IO_TRY(result);
        SBS_IO_TRY(sbs_channel_send(message, size));
    }
}

static const uint8_t *read_key(const char *path) {
    static uint8_t key[SBS_CHANNEL_KEY_SIZE];
    FILE *file = fopen(path, "rb");

    if (file == NULL || fread(key, sizeof(key), 1, file) != 1) {
        sbs_abort("cannot read the peer's key");
    }
    fclose(file);
    return key;
}

int main(int argc, char **argv) {
    const uint8_t *peer_key = argc > 2 ? read_key(argv[2]) : NULL;

    for (long left = argc > 1 ? strtol(argv[1], NULL, 10) : 1; left > 0; left--) {
        unsigned count = 0;
        const enum sbs_io result = echo(peer_key, &count);

        if ((sbs_channel_close() == SBS_IO_OK) != (result == SBS_IO_CLOSED)) {
            sbs_abort("an error left the channel open");
        }
        printf("%u messages; %s\n", count, sbs_io_message(result));
    }
    return 0;
}
