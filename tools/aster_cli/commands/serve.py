"""Send a file to the one service that may have it: the server of the protected download example.

It listens on 127.0.0.1 for the network device of `aster run --net PORT`. A service gets the file
only if its fresh token shows the given service file, sealed in a sandbox on the expected firmware.
It prints a line for each attempt, and runs until Ctrl-C.

Example:
  aster serve model.bin --service build/services/download.svc --port 7500
"""

import argparse
import queue
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from aster_cli import attestation, build, channel, image, keys, options, service, wire
from aster_cli.errors import AsterError

RECEIPT = b"stored"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="what to send")
    parser.add_argument("--service", type=Path, required=True, metavar="FILE",
                        help="the signed service file that may have it")
    parser.add_argument("--port", type=options.among(range(2**16)), default=0,
                        help="default: any free one")
    parser.add_argument("--firmware", type=Path, metavar="IMAGE",
                        help="expect the measurements of this aster.bin (default: the one here)")
    parser.add_argument("--platform-key", type=Path, metavar="FILE",
                        help="the device's public key, as PEM or JWK (default: that of --firmware)")
    parser.add_argument("--key", type=Path, metavar="PEM",
                        help="the server's own X25519 key, for services that expect it "
                             "(default: a new one)")
    parser.add_argument("--once", action="store_true",
                        help="stop after one attempt, with status 0 only if the file was stored")


@dataclass(frozen=True)
class Offer:
    content: bytes
    key: X25519PrivateKey
    judge: channel.Judge


Report = Callable[[tuple[bool, str]], object]


def run(args: argparse.Namespace) -> int:
    offer = Offer(args.file.read_bytes(), load_key(args.key), channel.expecting(expectations(args)))
    outcomes: queue.Queue[tuple[bool, str]] = queue.Queue()
    try:
        listener = socket.create_server(("127.0.0.1", args.port))
    except OSError as error:
        raise AsterError(f"cannot listen on port {args.port}: {error.strerror}") from None
    with listener:
        print(f"server key {channel.public_bytes(offer.key).hex()}")
        print(f"listening on 127.0.0.1 port {listener.getsockname()[1]}", flush=True)
        threading.Thread(target=accept, args=(listener, offer, outcomes.put), daemon=True).start()
        while True:
            stored, line = outcomes.get()
            print(line, flush=True)
            if args.once:
                return 0 if stored else 1


def load_key(file: Path | None) -> X25519PrivateKey:
    if file is None:
        return X25519PrivateKey.generate()
    with suppress(AsterError, ValueError, TypeError, UnsupportedAlgorithm):
        key = load_pem_private_key(keys.read_pem(file), None)
        if isinstance(key, X25519PrivateKey):
            return key
    raise AsterError(f"{file} is not an unencrypted X25519 private key in PEM; "
                     "openssl genpkey -algorithm X25519 makes one")


def expectations(args: argparse.Namespace) -> attestation.Expected:
    signed = service.read(args.service)
    firmware = image.read(args.firmware or build.firmware() / "aster.bin")
    return attestation.Expected(
        platform_key=(attestation.load_platform_key(args.platform_key) if args.platform_key
                      else firmware.platform_key()),
        firmware=firmware.measurements(),
        sandbox=attestation.Sandbox(manifest=signed.manifest_digest,
                                    allow_debug=signed.service.debug))


def accept(listener: socket.socket, offer: Offer, report: Report) -> None:
    with suppress(OSError):  # the listener has been closed
        while True:
            machine, _ = listener.accept()
            threading.Thread(target=serve, args=(machine, offer, report), daemon=True).start()


def serve(machine: socket.socket, offer: Offer, report: Report) -> None:
    """Answers each connection that the services on one machine make, until it goes away."""
    machine.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link = wire.Link(machine)
    with machine, suppress(wire.LinkClosed):
        while True:
            connection = wire.Wire(link)
            try:
                report((True, deliver(connection, offer)))
            except AsterError as error:
                connection.abort()
                verdict = "failed" if isinstance(error, wire.ChannelError) else "refused"
                report((False, f"{verdict}: {error}"))


def deliver(connection: wire.Wire, offer: Offer) -> str:
    secure = channel.Channel(connection, offer.key, offer.judge)
    secure.send(len(offer.content).to_bytes(8, "little"))
    for start in range(0, len(offer.content), channel.MESSAGE_SIZE):
        secure.send(offer.content[start:start + channel.MESSAGE_SIZE])
    secure.close()
    if secure.receive() != RECEIPT:
        raise wire.ChannelError("the service did not store the file")
    return f"sent {len(offer.content)} bytes to the sandbox with key {secure.service_key.hex()}"
