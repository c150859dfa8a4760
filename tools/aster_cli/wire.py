"""Carries a channel's messages in Ethernet frames, over a socket from QEMU's `-netdev stream`.

Nothing here is trusted. lib/sbs/io/wire.h is the other end.
"""

import select
import socket
import struct
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace

from aster_cli.errors import AsterError

ETHERTYPE = 0x88B5
VERSION = 1
MORE, LAST, ABORT = range(3)
HEADER = struct.Struct(">6s6sHBBHII")
PAYLOAD_SIZE = 1514 - HEADER.size
ADDRESS = bytes.fromhex("020000000002")
TIMEOUT = 300.0  # for a hang: a receipt comes only when all that is in transit has been stored

LENGTH = struct.Struct(">I")  # before each frame on the socket
LONGEST_FRAME = 1 << 17
BACKLOG = 1024  # frames that are read ahead


class ChannelError(AsterError):
    """Ends one connection. The link can carry another."""


class LinkClosed(ChannelError):
    pass


@dataclass(frozen=True)
class Frame:
    destination: bytes
    source: bytes
    kind: int
    connection: int
    sequence: int
    payload: bytes

    def encode(self) -> bytes:
        return HEADER.pack(self.destination, self.source, ETHERTYPE, VERSION, self.kind,
                           len(self.payload), self.connection, self.sequence) + self.payload


def decode(data: bytes) -> Frame | None:
    """None for any other traffic."""
    if len(data) < HEADER.size:
        return None
    destination, source, ethertype, version, kind, size, *numbers = HEADER.unpack_from(data)
    if (ethertype, version) != (ETHERTYPE, VERSION) or size > len(data) - HEADER.size:
        return None
    connection, sequence = numbers
    return Frame(destination, source, kind, connection, sequence, data[HEADER.size:][:size])


class Link:
    """One machine's network cable. It reads while it writes, so neither side blocks the other."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        self.frames: deque[Frame] = deque()
        self._socket = connection
        self._unsent = bytearray()
        self._unparsed = bytearray()

    def send(self, frame: Frame) -> None:
        data = frame.encode()
        self._unsent += LENGTH.pack(len(data)) + data

    def is_drained(self) -> bool:
        return not self._unsent

    def nudge(self) -> None:
        """Sends what the socket takes at once. Any error shows in the next pump."""
        with suppress(OSError):
            del self._unsent[:self._socket.send(self._unsent)]

    def pump(self, deadline: float | None) -> None:
        """Waits until some bytes have moved, in either direction."""
        timeout = None if deadline is None else deadline - time.monotonic()
        if timeout is not None and timeout <= 0:
            raise ChannelError("the service fell silent")
        readable, writable, _ = select.select([self._socket] if len(self.frames) < BACKLOG else [],
                                              [self._socket] if self._unsent else [], [], timeout)
        try:
            if readable:
                self._parse(self._socket.recv(1 << 16))
            elif writable:
                del self._unsent[:self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError as error:
            raise LinkClosed(f"the machine went away: {error.strerror}") from None

    def peek(self, deadline: float | None) -> Frame:
        while not self.frames:
            self.pump(deadline)
        return self.frames[0]

    def _parse(self, data: bytes) -> None:
        if not data:
            raise LinkClosed("the machine went away")
        self._unparsed += data
        while len(self._unparsed) >= LENGTH.size:
            end = LENGTH.size + LENGTH.unpack_from(self._unparsed)[0]
            if end > LONGEST_FRAME:
                raise LinkClosed("the other end is not QEMU's -netdev stream")
            if end > len(self._unparsed):
                return
            frame = decode(bytes(self._unparsed[LENGTH.size:end]))
            del self._unparsed[:end]
            if frame is not None:
                self.frames.append(frame)


def begins_connection(frame: Frame) -> bool:
    return frame.sequence == 0 and frame.kind != ABORT


class Wire:
    """One connection on a link. Making it waits, without limit, for a service to begin one."""

    def __init__(self, link: Link, timeout: float = TIMEOUT) -> None:
        while not begins_connection(first := link.peek(None)):
            link.frames.popleft()
        self._link = link
        self._timeout = timeout
        self._next = Frame(first.source, ADDRESS, LAST, first.connection, 0, b"")
        self._received = 0

    def send(self, message: bytes) -> None:
        for start in range(0, len(message), PAYLOAD_SIZE):
            end = start + PAYLOAD_SIZE
            self._send_frame(MORE if end < len(message) else LAST, message[start:end])
        deadline = time.monotonic() + self._timeout
        while not self._link.is_drained():
            for frame in self._link.frames:
                self._check_alive(frame)
            self._link.pump(deadline)

    def receive(self, limit: int) -> bytes:
        message = b""
        deadline = time.monotonic() + self._timeout
        while True:
            self._check_alive(self._link.peek(deadline))
            frame = self._link.frames.popleft()
            if frame.connection != self._next.connection:
                continue
            if frame.sequence != self._received:
                raise ChannelError("a frame was replayed, reordered or left out")
            message += frame.payload
            if frame.kind not in (MORE, LAST) or not frame.payload or len(message) > limit:
                raise ChannelError("a message is malformed or too long")
            self._received += 1
            if frame.kind == LAST:
                return message

    def abort(self) -> None:
        """Spares the service its time limit. If the link is busy, the frame goes out later."""
        self._send_frame(ABORT, b"")
        self._link.nudge()

    def _send_frame(self, kind: int, payload: bytes) -> None:
        self._link.send(replace(self._next, kind=kind, payload=payload))
        self._next = replace(self._next, sequence=self._next.sequence + 1)

    def _check_alive(self, frame: Frame) -> None:
        ours = frame.connection == self._next.connection
        if (ours and frame.kind == ABORT) or (not ours and begins_connection(frame)):
            raise ChannelError("the service gave up on the connection")
