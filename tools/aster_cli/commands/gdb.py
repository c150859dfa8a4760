"""Debug the firmware, the host and a service together, with QEMU paused at reset.

The arguments from SERVICE on are those of aster run; the default is: adder add 2 3. gdb gets the
symbols of the monitor, the RMM, the loader, the host and the service, and these commands:
  aster-world               the current world, exception level and GPT
  aster-granule PA [COUNT]  a granule's entry in both GPTs, and the RMM's state for it
  aster-realms              every realm, with the address of its RD
  aster-stage2 RD [IPA]     a realm's stage 2: all of it, or the walk for one IPA

Example:
  aster gdb --ex 'break adder_add' --ex continue adder add 2 3
  aster gdb --kernel my-host.bin --symbols my-host.elf
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import build, kit, packages, paths, process, qemu
from aster_cli.errors import AsterError, UsageError

DEFAULT_RUN = ["adder", "add", "2", "3"]
# When gdb leaves, the machine runs on. The call has this many seconds to print its result.
INTERACTIVE_GRACE = 2
BATCH_GRACE = 300
STUB_LIMIT = 300  # for each of QEMU's answers; gdb's own 2 s is too little on a busy machine


def add_arguments(parser: argparse.ArgumentParser) -> None:
    other = parser.add_mutually_exclusive_group()
    other.add_argument("--kernel", type=Path, metavar="FILE",
                       help="boot this in place of the reference host and a service")
    other.add_argument("--attach", type=Path, metavar="SOCKET",
                       help=f"join a command that was started with {qemu.DEBUGGER_VARIABLE}=SOCKET")
    parser.add_argument("--symbols", type=Path, action="append", default=[], metavar="ELF",
                        help="load these symbols too (repeatable)")
    parser.add_argument("--debug-image", action="store_true", help="use aster-debug.bin")
    parser.add_argument("--ex", action="append", default=[], metavar="COMMAND",
                        help="run a gdb command at the start (repeatable)")
    parser.add_argument("--batch", action="store_true", help="leave after those commands")
    parser.add_argument("run", nargs=argparse.REMAINDER, metavar="SERVICE METHOD ARGUMENT")


def run(args: argparse.Namespace) -> int:
    if args.run and (args.kernel or args.attach):
        raise UsageError("a service cannot be given with --kernel or --attach")
    for file in args.symbols:
        if not file.read_bytes().startswith(b"\x7fELF"):
            raise AsterError(f"{file} is not an ELF file")
    packages.need("gdb", "qemu")
    folder = build.firmware()
    suffix = "-debug" if args.debug_image else ""
    images = [f"monitor{suffix}", f"rmm{suffix}", "loader", *([] if args.kernel else ["host"])]
    symbols = [*(folder / f"images/{name}.elf" for name in images), *args.symbols]

    with TemporaryDirectory(prefix="aster-") as scratch, ExitStack() as stack:
        socket = Path(scratch) / "gdb"
        os.environ[qemu.DEBUGGER_VARIABLE] = str(socket)
        machine = qemu.Machine(kernel=args.kernel, debug=args.debug_image)
        if args.attach:
            if not args.attach.is_socket():
                raise AsterError(f"no machine is waiting at {args.attach}")
            socket.symlink_to(args.attach.absolute())
        elif args.kernel:
            running = qemu.Qemu(machine, None, lambda text: print(text, end="", flush=True))
            stack.enter_context(running).qmp("query-status")  # answers once its sockets are open
        else:
            service, *rest = args.run or DEFAULT_RUN
            elf = kit.find(service).elf
            symbols += [elf] if elf else []
            stack.enter_context(running_service(
                [service, "--firmware", str(machine.firmware()), *rest], socket,
                grace=BATCH_GRACE if args.batch else INTERACTIVE_GRACE))
        status = debug(socket, symbols, args.ex, args.batch)
    return status


@contextmanager
def running_service(arguments: list[str], socket: Path, grace: float) -> Iterator[None]:
    """In a session of its own, so that Ctrl-C in gdb stops the machine and does not end it."""
    command = process.tied([paths.root() / "tools/aster", "run", *arguments])
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    with process.ended_afterwards(child):
        while not socket.exists():
            if child.poll() is not None:
                raise SystemExit(child.returncode)  # it has said why
            time.sleep(0.05)
        yield
        with suppress(subprocess.TimeoutExpired):
            child.wait(grace)


def quoted(path: Path) -> str:
    return '"' + str(path).replace("\\", "\\\\").replace('"', '\\"') + '"'


def debug(socket: Path, symbols: list[Path], commands: list[str], batch: bool) -> int:
    script = paths.root() / "tools/gdb_commands.py"
    start = ["set confirm off", "set pagination off", f"set remotetimeout {STUB_LIMIT}",
             f"file {quoted(symbols[0])}",
             *(f"add-symbol-file {quoted(file)}" for file in symbols[1:]),
             f"target remote {socket}"]
    # In a file, the first command that fails stops the rest.
    start_file = socket.with_name("start.gdb")
    start_file.write_text("\n".join(start) + "\n")
    words: list[str | Path] = [
        "gdb-multiarch", "--quiet", f"--directory={paths.root()}", "-x", script, "-x", start_file,
        *(f"--eval-command={command}" for command in commands), *(["--batch"] if batch else [])]
    if not batch:
        signal.signal(signal.SIGINT, lambda *_: None)  # it is for gdb
    sys.stdout.flush()
    return process.run(words)
