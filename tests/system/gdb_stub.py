"""Decides which of QEMU's CPUs run, through its gdb stub, so that a test can choose a schedule."""

import socket
from pathlib import Path

from aster_cli import qemu


def qemu_options(address: Path) -> list[str]:
    return ["-chardev", f"socket,id=stub,path={qemu.escape(address)},server=on,wait=off",
            "-gdb", "chardev:stub"]


class Stub(socket.socket):
    """Connecting stops the machine. The protocol numbers CPUs from 1, and this class from 0."""

    def __init__(self, address: Path) -> None:
        super().__init__(socket.AF_UNIX)
        self.connect(str(address))

    def watch_writes(self, base: int, size: int) -> None:
        """The machine is to stop just before a CPU writes to these virtual addresses."""
        self._watched = f"2,{base:x},{size:x}"
        self._command(f"Z{self._watched}")

    def unwatch(self) -> None:
        self._command(f"z{self._watched}")

    def run(self, *cpus: int) -> None:
        """The other CPUs stay where they are."""
        self._send("vCont" + "".join(f";c:{cpu + 1:x}" for cpu in cpus))

    def await_write(self, cpu: int) -> None:
        stop = self._receive()
        assert stop.startswith(f"T05thread:{cpu + 1:02x};watch:"), stop

    def pass_write(self, cpu: int) -> None:
        """Lets the CPU make the write at which it has stopped, and no more."""
        self.unwatch()
        self._send(f"vCont;s:{cpu + 1:x}")
        assert self._receive().startswith("T05")
        self._command(f"Z{self._watched}")

    def read(self, address: int, size: int) -> bytes:
        """As the CPU that stopped last would. The same holds for a write."""
        self._send(f"m{address:x},{size:x}")
        return bytes.fromhex(self._receive())

    def write(self, address: int, data: bytes) -> None:
        self._command(f"M{address:x},{len(data):x}:{data.hex()}")

    def _command(self, packet: str) -> None:
        self._send(packet)
        assert (reply := self._receive()) == "OK", f"{packet}: {reply}"

    def _send(self, packet: str) -> None:
        self.sendall(f"${packet}#{sum(packet.encode()) % 256:02x}".encode())

    def _receive(self) -> str:
        """QEMU needs no acknowledgement, and its own time limit ends this wait."""
        text = b""
        while text[-3:-2] != b"#":
            byte = self.recv(1)
            assert byte, "QEMU has ended"
            text += byte
        return text[text.index(b"$") + 1:-3].decode()
