"""Joins standard input and output to a port on loopback. QEMU runs it for each connection that a
guest makes to its one reachable address."""

import os
import socket
import sys
import threading
from contextlib import suppress

CHUNK = 1 << 16


def send(server: socket.socket) -> None:
    with suppress(OSError):
        while data := os.read(0, CHUNK):
            server.sendall(data)
        server.shutdown(socket.SHUT_WR)


def main() -> None:
    with suppress(OSError), socket.create_connection(("127.0.0.1", int(sys.argv[1]))) as server:
        threading.Thread(target=send, args=(server,), daemon=True).start()
        while data := server.recv(CHUNK):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
