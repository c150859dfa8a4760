"""Runs QEMU. Every run has a time limit or is interactive, has no network unless one is asked
for, and ends when this process does."""

import codecs
import functools
import json
import os
import re
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from aster_cli import packages, paths, process
from aster_cli.errors import AsterError

OLDEST_VERSION = (8, 1)
BOARD = "virt,secure=on,virtualization=on,gic-version=3"
DEBUGGER_VARIABLE = "ASTER_GDB_SOCKET"
CPU = "max,x-rme=on,pauth-impdef=on"


@dataclass(frozen=True)
class Machine:
    kernel: Path | None = None
    initrd: Path | None = None
    append: str | None = None
    bios: Path | None = None  # by default aster.bin, or with `debug` aster-debug.bin
    debug: bool = False
    no_firmware: bool = False  # QEMU starts the kernel itself
    cpus: int = 2
    memory: str = "2G"
    board: str = BOARD
    cpu: str = CPU
    fw_cfg: Mapping[str, Path | bytes] = field(default_factory=dict)  # by name: "opt/aster/..."
    drives: Sequence[Path] = ()  # raw files, as virtio-mmio block devices
    netdev: str | None = None  # a -netdev value without its id, for a virtio-mmio network device
    icount: bool = False  # one instruction for each nanosecond of virtual time
    reboot: bool = True  # if not, a reset ends the run
    extra: Sequence[str] = ()

    def firmware(self) -> Path:
        return self.bios or paths.build_dir() / ("aster-debug.bin" if self.debug else "aster.bin")


class QemuError(AsterError):
    """A run that did not go as expected. `output` is all that the console showed."""

    def __init__(self, message: str, output: str) -> None:
        super().__init__(message)
        self.output = output
        self.add_note("The console's last lines:\n" + "\n".join(output.splitlines()[-60:]))


class QemuTimeout(QemuError):
    pass


@functools.cache
def executable() -> str:
    """A QEMU that has RME, installed first if need be."""
    packages.need("qemu")
    path = process.program(os.environ.get("ASTER_QEMU") or "qemu-system-aarch64")
    found = re.search(r"version (\d+)\.(\d+)", process.attempt([path, "--version"]).stdout)
    if found is None:
        raise AsterError(f"{path} does not report a QEMU version; set ASTER_QEMU to one that does")
    if (int(found[1]), int(found[2])) < OLDEST_VERSION:
        raise AsterError(f"{path} is QEMU {found[1]}.{found[2]}, which has no RME; install 8.1 or "
                         "later (Debian 12: from bookworm-backports), or name one in ASTER_QEMU")
    return path


def debugger_socket() -> str | None:
    """If there is one, each machine starts paused and waits there for gdb."""
    return os.environ.get(DEBUGGER_VARIABLE) or None


def patience(seconds: float | None) -> float | None:
    """A time limit, or none under a debugger, where a person decides when the machine runs."""
    return None if debugger_socket() else seconds


def escape(value: str | Path) -> str:
    """Makes a path safe inside one of QEMU's comma-separated options."""
    return str(value).replace(",", ",,")


def command_line(machine: Machine, scratch: Path) -> list[str]:
    """All but the console. `scratch` takes the fw_cfg entries that are given as bytes."""
    bios = None if machine.no_firmware else machine.firmware()
    files = [bios, machine.kernel, machine.initrd, *machine.drives,
             *machine.fw_cfg.values()]
    for file in files:
        if isinstance(file, Path) and not file.is_file():
            raise AsterError(f"{file}: {'not a regular file' if file.exists() else 'no such file'}")

    words = [executable(), "-M", machine.board, "-cpu", machine.cpu, "-smp", str(machine.cpus),
             "-m", machine.memory, "-display", "none", "-nic", "none",
             "-global", "virtio-mmio.force-legacy=false"]
    for option, value in (("-bios", bios), ("-kernel", machine.kernel), ("-initrd", machine.initrd),
                          ("-append", machine.append)):
        if value is not None:
            words += [option, str(value)]
    for index, (name, content) in enumerate(machine.fw_cfg.items()):
        file = content if isinstance(content, Path) else scratch / f"fw_cfg{index}"
        if not isinstance(content, Path):
            file.write_bytes(content)
        words += ["-fw_cfg", f"name={escape(name)},file={escape(file)}"]
    for index, drive in enumerate(machine.drives):
        words += ["-drive", f"if=none,id=disk{index},format=raw,file={escape(drive.absolute())}",
                  "-device", f"virtio-blk-device,drive=disk{index}"]
    if machine.netdev is not None:
        words += ["-netdev", f"{machine.netdev},id=net0",
                  "-device", "virtio-net-device,netdev=net0"]
    if machine.icount:
        words += ["-icount", "shift=0,sleep=off"]
    if not machine.reboot:
        words.append("-no-reboot")
    if path := debugger_socket():
        words += ["-chardev", f"socket,id=gdb,path={escape(path)},server=on,wait=off",
                  "-gdb", "chardev:gdb", "-S"]
    return [*words, *machine.extra]


class Qemu:
    """A running machine and its console. Use it in a `with` block.

    It is killed after `timeout` seconds; None is for a session that a person ends. `echo` is
    called, on another thread, with the console's text as it comes; if it fails, the machine stops
    and whoever waits for it gets that error. Carriage returns are dropped.
    """

    def __init__(self, machine: Machine, timeout: float | None,
                 echo: Callable[[str], object] | None = None) -> None:
        self.output = ""
        self._timeout = timeout
        self._position = 0
        self._ended = False
        self._expired = False
        self._cause: Exception | None = None
        self._changed = threading.Condition()
        with ExitStack() as stack:
            self._scratch = Path(stack.enter_context(TemporaryDirectory(prefix="aster-")))
            self._child = self._start(machine)
            reader = threading.Thread(target=self._read_console, args=(echo,), daemon=True)
            stack.callback(self._stop, reader)
            reader.start()
            if (timeout := patience(timeout)) is not None:
                watchdog = threading.Timer(timeout, self._expire)
                watchdog.daemon = True
                watchdog.start()
                stack.callback(watchdog.cancel)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops the machine at once, as a power cut would."""
        self._cleanup.close()

    def abandon(self, cause: Exception) -> None:
        """Stops the machine from another thread. Whoever waits for it gets `cause`."""
        self._cause = cause
        self._child.kill()

    def send(self, data: str | bytes) -> None:
        rest = data.encode() if isinstance(data, str) else data
        assert self._child.stdin is not None
        try:
            while rest:
                rest = rest[os.write(self._child.stdin.fileno(), rest):]
        except BrokenPipeError:
            raise self._failure("it took its input") from None

    def send_line(self, line: str) -> None:
        self.send(line + "\n")

    def expect(self, pattern: str, timeout: float | None = None) -> re.Match[str]:
        """Waits for a regular expression (multi-line) in the text after the previous match."""
        expression = re.compile(pattern, re.MULTILINE)
        with self._changed:
            self._changed.wait_for(
                lambda: self._ended or expression.search(self.output, self._position),
                patience(timeout))
            match = expression.search(self.output, self._position)
        if match is not None:
            self._position = match.end()
            return match
        if not self._ended:
            raise QemuTimeout(f"the console did not show {pattern!r} in {timeout:g} s", self.output)
        raise self._failure(f"the console showed {pattern!r}")

    def read_line(self, timeout: float | None = None) -> str:
        return self.expect(r"(.*)\n", timeout)[1]

    def wait(self) -> str:
        """Waits for the machine to power off, and returns all that the console showed."""
        with self._changed:
            self._changed.wait_for(lambda: self._ended)
        if self._child.wait() != 0 or self._cause is not None:
            raise self._failure("the machine powered off")
        return self.output

    def qmp(self, command: str, arguments: Mapping[str, object] | None = None) -> Any:
        """Runs one command of the QEMU Machine Protocol and returns its result."""
        with (suppress(ConnectionError), self._connect() as connection,
              connection.makefile("rb") as replies):
            for request in ({"execute": "qmp_capabilities"},
                            {"execute": command, "arguments": arguments or {}}):
                connection.sendall(json.dumps(request).encode())
                messages = (json.loads(line) for line in replies)
                reply = next((m for m in messages if "return" in m or "error" in m), None)
                if reply is None:
                    raise ConnectionError
                if "error" in reply:
                    raise QemuError(f"{command}: {reply['error']['desc']}", self.output)
                result = reply["return"]
            return result
        raise self._failure(f"it answered {command}")

    def reset(self) -> None:
        """Presses the reset button: the firmware gets no warning, and RAM keeps its contents."""
        self.qmp("system_reset")

    def _start(self, machine: Machine) -> subprocess.Popen[bytes]:
        command = [*command_line(machine, self._scratch), "-monitor", "none",
                   "-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console",
                   "-qmp", f"unix:{escape(self._scratch)}/qmp,server=on,wait=off"]
        # In its own session, so that Ctrl-C reaches us alone and we decide what happens.
        with (self._scratch / "errors").open("wb") as errors:
            return subprocess.Popen(process.tied(command, "KILL"), bufsize=0, stderr=errors,
                                    stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                    start_new_session=True)

    def _stop(self, reader: threading.Thread) -> None:
        """One step, which kills first: wherever a signal lands, we never wait for a live QEMU."""
        self._child.kill()
        with self._child:
            if reader.is_alive():
                reader.join()

    def _connect(self) -> socket.socket:
        while self._child.poll() is None:
            connection = socket.socket(socket.AF_UNIX)
            with suppress(FileNotFoundError, ConnectionRefusedError):
                connection.connect(str(self._scratch / "qmp"))
                return connection
            connection.close()
            time.sleep(0.02)
        raise self._failure("its control socket opened")

    def _read_console(self, echo: Callable[[str], object] | None) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        assert self._child.stdout is not None
        try:
            while chunk := self._child.stdout.read(1 << 16):
                text = decoder.decode(chunk).replace("\r", "")
                if echo is not None:
                    echo(text)
                with self._changed:
                    self.output += text
                    self._changed.notify_all()
                # The UART gives a byte at a time. Let them gather, or long logs cost O(n^2).
                time.sleep(0.002)
        except Exception as error:  # echo's, or a closed pipe's if a signal came during the start
            self.abandon(error)
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _expire(self) -> None:
        self._expired = True
        self._child.kill()

    def _failure(self, awaited: str) -> Exception:
        """Explains why QEMU ended before the awaited event."""
        status = self._child.wait()
        with self._changed:
            self._changed.wait_for(lambda: self._ended)
        if self._cause is not None:
            return self._cause
        if self._expired:
            return QemuTimeout(f"QEMU reached its limit of {self._timeout:g} s before {awaited}",
                               self.output)
        if status != 0:
            errors = " ".join((self._scratch / "errors").read_text(errors="replace").split())
            return QemuError(f"QEMU failed: {errors or f'status {status}'}", self.output)
        last = self.output.strip().rpartition("\n")[2]
        return QemuError(f"the machine stopped before {awaited}; its last line: {last!r}",
                         self.output)


def run(machine: Machine, timeout: float, echo: Callable[[str], object] | None = None) -> str:
    """Runs until the machine powers off, and returns all that the console showed."""
    with Qemu(machine, timeout, echo) as running:
        return running.wait()


def interactive(machine: Machine, timeout: float | None = None) -> int:
    """Gives the user's terminal to the console. Ctrl-C ends QEMU. Returns its exit status."""
    with TemporaryDirectory(prefix="aster-") as scratch:
        command = [*command_line(machine, Path(scratch)), "-monitor", "none", "-serial", "stdio"]
        # Asked to end and not killed, as it has to restore the terminal.
        with process.ended_afterwards(subprocess.Popen(process.tied(command))) as child:
            try:
                return child.wait(patience(timeout))
            except subprocess.TimeoutExpired:
                raise AsterError(f"QEMU reached its limit of {timeout:g} s") from None
