"""Boots the reference host, launches services in it, and calls them.

    with Session() as session:
        adder = session.launch(paths.build_dir() / "services/adder.svc")
        print(adder.call("add", 2, 3))
"""

import enum
import queue
import socket
import struct
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from aster_cli import aidl, crash, parcel, paths, qemu, service
from aster_cli.errors import AsterError

# The link protocol of examples/host/serve.c.
LINK_VERSION = 1
MAX_SERVICES = 16
FRAME = struct.Struct("<IIII")
ENDING = struct.Struct("<4QQ200s")
LAUNCH, CALL, DESTROY, POWER_OFF = range(1, 5)
HELLO, READY, TOO_LARGE, LOG, ENDED = range(0x100, 0x105)

# In seconds, which pass however little of a CPU QEMU gets. Both are there to end a hang.
SERVICE_LIMIT = 300.0  # for a launch or a call, unless it has a limit of its own
HOST_LIMIT = 300.0  # for the host itself to answer, on top of any limit that it enforces
LOG_LINES = 1000
LOG_LINE_SIZE = 4096
REFUSED_STATUS, CRASH_STATUS, TIMEOUT_STATUS = 4, 5, 6


class End(enum.IntEnum):
    """enum service_end in lib/host/service.h."""

    REFUSED = 1
    CRASHED = 2
    TIMED_OUT = 3
    POWERED_OFF = 4
    MISBEHAVED = 5
    KEPT_LOCK = 6
    STARVED = 7
    DISMISSED = 8


PLAIN_ENDS = {
    End.POWERED_OFF: "powered itself off",
    End.MISBEHAVED: "broke the protocol between a service and its host",
    End.KEPT_LOCK: "handed over its buffer while it was locked",
    End.STARVED: "needed more memory than the host has",
    End.DISMISSED: "was dismissed",
}


class ServiceEnded(AsterError):
    """The sandbox is gone, or never ran. `fault` is known only for a debug sandbox."""

    def __init__(self, message: str, end: End, fault: crash.Fault | None, free_pages: int) -> None:
        statuses = {End.REFUSED: REFUSED_STATUS, End.TIMED_OUT: TIMEOUT_STATUS}
        super().__init__(message, statuses.get(end, CRASH_STATUS))
        self.end = end
        self.fault = fault
        self.free_pages = free_pages  # the host's, afterwards


@dataclass(frozen=True)
class Frame:
    kind: int
    argument: int
    data: bytes


class Sandbox:
    """A launched service. It takes one call at a time; other sandboxes run meanwhile."""

    def __init__(self, session: "Session", slot: int, file: bytes) -> None:
        self.name = "the service"
        self.interface: aidl.Interface | None = None
        self.capacity = 0  # of a request or a reply, in bytes
        self.log: deque[str] = deque(maxlen=LOG_LINES)
        self.ended: ServiceEnded | None = None
        self._session = session
        self._slot = slot
        self._frames: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._unfinished_line = b""
        self._limit: float | None = None  # while an answer is due
        self._result_type = "void"
        with suppress(AsterError):  # whether a file is good is for the loader to say
            contents = service.unpack(file).service
            self.name = parcel.printable(contents.name)
            self.interface = aidl.parse(contents.interface.data, self.name)

    def call(self, method: str, *arguments: parcel.Value,
             limit: float = SERVICE_LIMIT) -> parcel.Value | None:
        """Raises parcel.CallError for the service's error, and ServiceEnded if it is destroyed."""
        self.begin(method, *arguments, limit=limit)
        return self.finish()

    def begin(self, method: str, *arguments: parcel.Value, limit: float = SERVICE_LIMIT) -> None:
        """Starts a call without waiting for it."""
        if self.interface is None:
            raise AsterError(f"{self.name} has no interface")
        found = self.interface.method(method)
        self._send(CALL, parcel.request(self.interface, found, arguments), limit)
        self._result_type = found.result

    def finish(self) -> parcel.Value | None:
        return parcel.result(self._result_type, self._answer())

    def is_busy(self) -> bool:
        return self._limit is not None and self._frames.empty()

    def transact(self, request: bytes, limit: float = SERVICE_LIMIT) -> bytes:
        """Sends any bytes as a request, and returns those of the reply."""
        self._send(CALL, request, limit)
        return self._answer()

    def destroy(self) -> ServiceEnded:
        if self.ended is None:
            self._session._send(DESTROY, self._slot)
        while self.ended is None:
            with suppress(ServiceEnded, parcel.CallError):
                self._limit = self._limit or 0
                self._answer()
        return self.ended

    def _send(self, kind: int, data: bytes, limit: float) -> None:
        if self.ended is not None:
            raise self.ended
        if self._limit is not None:
            raise AsterError(f"{self.name} has not finished its last call")
        self._session._send(kind, self._slot, min(round(limit * 1000), 0xFFFF_FFFF), data)
        self._limit = limit

    def _answer(self) -> bytes:
        if self._limit is None:
            raise AsterError(f"no call of {self.name} has begun")
        limit, self._limit = self._limit, None
        try:
            frame = self._frames.get(timeout=qemu.patience(limit + HOST_LIMIT))
        except queue.Empty:
            raise qemu.QemuTimeout("the host does not answer", self._session.qemu.output) from None
        if frame is None:
            raise self._session._stopped()
        if frame.kind == ENDED:
            self.ended = self._ending(frame, limit)
            del self._session._sandboxes[self._slot]
            raise self.ended
        self.capacity = frame.argument
        if frame.kind == TOO_LARGE:
            raise parcel.CallError(parcel.MALFORMED, "the request is larger than the service's "
                                   f"buffer of {self.capacity} bytes")
        return frame.data

    def _ending(self, frame: Frame, limit: float) -> ServiceEnded:
        end, fault = End(frame.argument), None
        kind, syndrome, address, pc, free_pages, reason = ENDING.unpack(frame.data)
        if end == End.REFUSED:
            message = f"{self.name} was refused: " + reason.partition(b"\0")[0].decode()
        elif end == End.TIMED_OUT:
            message = f"{self.name} gave no answer in {limit:g} s, and was destroyed"
        elif end != End.CRASHED:
            message = f"{self.name} {PLAIN_ENDS[end]}, and was destroyed"
        else:
            fault = crash.Fault(syndrome, address, pc) if syndrome or address or pc else None
            why = self.log[-1] if kind == crash.ABORT and self.log else fault
            message = f"{self.name} crashed, and was destroyed" + (f": {why}" if why else "")
        return ServiceEnded(message, end, fault, free_pages)

    def _receive(self, frame: Frame | None) -> None:
        """Runs on the reader's thread. None says that the link has closed."""
        if frame is None or frame.kind != LOG:
            self._frames.put(frame)
            return
        *lines, self._unfinished_line = (self._unfinished_line + frame.data).split(b"\n")
        self._unfinished_line = self._unfinished_line[:LOG_LINE_SIZE]
        for line in lines:
            self.log.append(parcel.printable(line.decode(errors="replace")))
            if self._session.on_log is not None:
                self._session.on_log(self, self.log[-1])


class Session:
    """The reference host in its service mode. Use it in a `with` block, on one thread.

    `machine` chooses the firmware, the disks and the network. The first services that ask for a
    disk or a network get them. `timeout` is QEMU's; None is for a session that a person ends.
    `on_log` is called, on another thread, with each line that a debug sandbox logs. If it fails,
    the machine stops and the call in progress gets that error.
    """

    def __init__(self, machine: qemu.Machine = qemu.Machine(cpus=1), timeout: float | None = 1800,
                 on_log: Callable[[Sandbox, str], object] | None = None) -> None:
        self.on_log = on_log
        self._sandboxes: dict[int, Sandbox] = {}
        self._closed = threading.Event()
        with ExitStack() as stack:
            address = Path(stack.enter_context(TemporaryDirectory(prefix="aster-"))) / "link"
            listener = stack.enter_context(socket.socket(socket.AF_UNIX))
            listener.bind(str(address))
            listener.listen(1)
            self.qemu = stack.enter_context(qemu.Qemu(self._with_link(machine, address), timeout))
            self.qemu.expect("^host: serving$", HOST_LIMIT)
            self._link = stack.enter_context(listener.accept()[0])
            if self._link.recv(FRAME.size, socket.MSG_WAITALL) != FRAME.pack(
                    HELLO, 0, LINK_VERSION, 0):
                raise AsterError("the reference host is of another version; build it again")
            reader = threading.Thread(target=self._read_frames, daemon=True)
            reader.start()
            stack.callback(reader.join)
            stack.callback(self.qemu.close)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops the machine at once, as a power cut would."""
        self._cleanup.close()

    def power_off(self) -> None:
        """Has the host destroy every sandbox and shut down, so that QEMU completes its files."""
        self._send(POWER_OFF, 0)
        self.qemu.expect("^aster-exit: 0$", HOST_LIMIT)
        self.qemu.wait()

    def launch(self, file: Path | bytes, limit: float = SERVICE_LIMIT) -> Sandbox:
        """Returns when the service is ready for calls. Raises ServiceEnded if it never is."""
        data = file.read_bytes() if isinstance(file, Path) else file
        slot = next((each for each in range(MAX_SERVICES) if each not in self._sandboxes), None)
        if slot is None:
            raise AsterError(f"the reference host runs at most {MAX_SERVICES} services at once")
        sandbox = self._sandboxes[slot] = Sandbox(self, slot, data)
        sandbox._send(LAUNCH, data, limit)
        sandbox._answer()
        return sandbox

    @staticmethod
    def _with_link(machine: qemu.Machine, address: Path) -> qemu.Machine:
        link = ["-chardev", f"socket,id=link,path={qemu.escape(address)}",
                "-device", "virtio-serial-device,max_ports=2",
                "-device", "virtserialport,chardev=link,nr=1"]
        return replace(machine, kernel=machine.kernel or paths.build_dir() / "images/host.bin",
                       append="serve", reboot=False, extra=[*machine.extra, *link])

    def _send(self, kind: int, slot: int, argument: int = 0, data: bytes = b"") -> None:
        if self._closed.is_set():
            raise self._stopped()
        try:
            self._link.sendall(FRAME.pack(kind, slot, argument, len(data)) + data)
        except OSError:
            raise self._stopped() from None

    def _stopped(self) -> qemu.QemuError:
        last = "; ".join(self.qemu.wait().strip().splitlines()[-2:])
        return qemu.QemuError(f"the host stopped; its last lines: {last!r}", self.qemu.output)

    def _read_frames(self) -> None:
        try:
            for slot, frame in self._incoming():
                self._sandboxes[slot]._receive(frame)
        except Exception as error:
            self.qemu.abandon(error)
        finally:
            self._closed.set()
            for sandbox in list(self._sandboxes.values()):
                sandbox._receive(None)

    def _incoming(self) -> Iterator[tuple[int, Frame]]:
        """Each frame with its slot, until QEMU ends."""
        with suppress(OSError), self._link.makefile("rb") as link:
            while len(head := link.read(FRAME.size)) == FRAME.size:
                kind, slot, argument, size = FRAME.unpack(head)
                if len(data := link.read(size)) == size:
                    yield slot, Frame(kind, argument, data)
