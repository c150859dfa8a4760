"""Boot the firmware, launch a service in a sandbox, and call it.

SERVICE is a service's folder, which is built and signed, a service file, or an example's name.
Without a METHOD it reads calls from standard input, one to a line, quoted as in a shell; `help`
lists the methods. A boolean is true or false, and a byte[] is hexadecimal or @FILE. Put -- before
the first argument that begins with a hyphen, unless it is a decimal number.

Exit status: 0 success, 1 the build or the machine failed, 2 a wrong method or argument, 3 the
service returned an error, 4 it was refused at launch, 5 it crashed, 6 it ran out of time.

Example:
  aster run adder add 2 3
"""

import argparse
import math
import shlex
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from aster_cli import aidl, build, files, image, keys, kit, parcel, qemu, service, session, words
from aster_cli.errors import AsterError, UsageError
from aster_cli.options import port

INTERMIXED = True  # options may stand between the words of a call
CALL_LIMIT = 60.0  # seconds; over the 30 after which a service itself reports a silent device
LAUNCH_LIMIT = 120.0  # at least: the loader and the service's set-up
NEW_DISK_SIZE = 16 << 20
SECTOR_SIZE = 512


class Runner:
    """Boots the machine and makes the calls. `aster trace` has one that also records them."""

    firmware = "aster"

    def boot(self, computer: qemu.Machine, timeout: float | None,
             on_log: Callable[[session.Sandbox, str], object]) -> session.Session:
        return session.Session(computer, timeout, on_log)

    def call(self, sandbox: session.Sandbox, method: aidl.Method, values: Sequence[parcel.Value],
             limit: float) -> parcel.Value | None:
        return sandbox.call(method.name, *values, limit=limit)


def seconds(word: str) -> float:
    with suppress(ValueError):
        if math.isfinite(float(word)) and 0.001 <= float(word) <= 1e6:
            return float(word)
    raise argparse.ArgumentTypeError(f"{word!r} is not a time from 0.001 to 1000000 seconds")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("service", metavar="SERVICE")
    parser.add_argument("call", nargs="*", metavar="METHOD ARGUMENT")
    parser.add_argument("--debug", action="store_true",
                        help="sign it again as a debug sandbox, which shows its log and its faults "
                             "and has other keys")
    parser.add_argument("--disk", type=Path, metavar="FILE",
                        help="the service's disk; a missing file becomes an empty one of 16 MiB")
    parser.add_argument("--net", type=port, metavar="PORT",
                        help="connect its network device to the server on this port of 127.0.0.1")
    parser.add_argument("--capture", type=Path, metavar="FILE",
                        help="with --net, record the packets in a new pcap file")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE",
                        help="write a byte[] result to this file")
    parser.add_argument("--time-limit", type=seconds, default=CALL_LIMIT, metavar="SECONDS",
                        help="for each call (default: %(default)g)")
    parser.add_argument("--firmware", type=Path, metavar="IMAGE",
                        help="boot this image, such as one from aster provision")


def check_options(args: argparse.Namespace, contents: service.Service,
                  interface: aidl.Interface) -> None:
    """Finds what is wrong with the command line before anything boots."""
    for option, device in (("disk", "block"), ("net", "net")):
        if getattr(args, option) is not None and device not in contents.devices:
            raise UsageError(f"--{option}: {contents.name} has no such device; add "
                             f"{device.upper()} to its aster_service")
    if args.capture is not None and (args.net is None or args.capture.exists()):
        raise UsageError("--capture needs --net, and a file that does not exist")
    method = interface.method(args.call[0]) if args.call else None
    if args.output is not None:
        if method is None or method.result != "byte[]":
            raise UsageError("--output needs a method that returns byte[]")
        if args.disk is not None and args.output.resolve() == args.disk.resolve():
            raise UsageError("--output would replace the disk")
        if args.output.is_dir() or not args.output.parent.is_dir():
            raise UsageError(f"--output: {args.output} cannot be a file")


def prepare_disk(disk: Path) -> None:
    if not disk.exists():
        files.create(disk, bytes(NEW_DISK_SIZE), files.PRIVATE)
    elif not disk.is_file() or disk.stat().st_size % SECTOR_SIZE or disk.stat().st_size == 0:
        raise AsterError(f"{disk} is not a disk, which is a file of whole {SECTOR_SIZE}-byte "
                         "sectors; name a missing file to get a new one")


def check_server(number: int) -> None:
    """QEMU would go on without a word. A trial connection would count as the server's client."""
    with socket.socket() as trial, suppress(OSError):
        trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        trial.bind(("127.0.0.1", number))
        raise AsterError(f"--net: nothing listens on port {number} of 127.0.0.1")


def machine(args: argparse.Namespace, firmware: str) -> qemu.Machine:
    build.firmware(firmware, "host")
    if args.firmware is not None:
        image.read(args.firmware).loader()  # QEMU would boot any file, and stay silent
    result = qemu.Machine(cpus=1, bios=args.firmware)
    if args.net is not None:
        check_server(args.net)
        result = replace(result, netdev="stream,server=off,addr.type=inet,addr.host=127.0.0.1,"
                                        f"addr.port={args.net}")
    if args.capture is not None:
        result = replace(result, extra=["-object", "filter-dump,id=capture,netdev=net0,"
                                                   f"file={qemu.escape(args.capture)}"])
    if args.disk is not None:
        prepare_disk(args.disk)
        result = replace(result, drives=[args.disk])
    return result


def show(result: parcel.Value | None) -> None:
    print(words.show(result, sys.stdout.isatty()), flush=True)


def lines(prompt: str) -> Iterator[str]:
    if not sys.stdin.isatty():
        yield from (line.decode(errors="surrogateescape") for line in sys.stdin.buffer)
        return
    with suppress(ImportError):
        import readline  # noqa: F401 (gives input() its history and editing)
    print("Type a call, or help. Ctrl-D ends.", file=sys.stderr)
    with suppress(EOFError):
        while True:
            yield input(prompt)
    print()


def obey(call: Sequence[str], sandbox: session.Sandbox, interface: aidl.Interface,
         limit: float, runner: Runner) -> None:
    if list(call) == ["help"] and all(method.name != "help" for method in interface.methods):
        print(*interface.methods, sep="\n", flush=True)
    elif call:
        method = interface.method(call[0])
        show(runner.call(sandbox, method, words.arguments(method, call[1:]), limit))


def split(line: str) -> list[str]:
    if "\0" in line:
        raise UsageError("this is not text, or is UTF-16; save the calls as UTF-8")
    line = line.lstrip("\ufeff \t")
    try:
        return [] if line.startswith("#") else shlex.split(line)
    except ValueError as error:
        raise UsageError(str(error).lower()) from None


def converse(sandbox: session.Sandbox, interface: aidl.Interface, limit: float,
             runner: Runner) -> int:
    """Goes on after an error that the service survives. Returns the status of the first."""
    status = 0
    for number, line in enumerate(lines(f"{sandbox.name}> "), 1):
        try:
            obey(split(line), sandbox, interface, limit, runner)
        except (session.ServiceEnded, qemu.QemuError):
            raise
        except AsterError as error:
            where = "" if sys.stdin.isatty() else f"line {number}: "
            print(f"aster: {where}{error}", file=sys.stderr, flush=True)
            status = status or error.status
    return status


def explain(ended: session.ServiceEnded, built: kit.Built, debug: bool) -> AsterError:
    hint = ""
    if ended.end == session.End.CRASHED and not debug:
        hint = "; --debug shows why"
    elif ended.end == session.End.TIMED_OUT:
        hint = "; --time-limit gives it longer"
    elif ended.fault and built.elf and (line := ended.fault.source_line(built.elf)):
        hint = f", in {line}"
    return AsterError(f"{ended}{hint}", ended.status)


def load(built: kit.Built) -> service.Service:
    try:
        return service.read(built.file).service
    except AsterError as error:
        raise AsterError(str(error), session.REFUSED_STATUS) from None


def run(args: argparse.Namespace, runner: Runner = Runner()) -> int:
    built = kit.find(args.service)
    contents = load(built)
    if not contents.interface.data:
        raise AsterError(f"{built.file} has no interface, so it cannot be called")
    interface = aidl.parse(contents.interface.data, f"the interface in {built.file}")
    check_options(args, contents, interface)
    if args.call:
        method = interface.method(args.call[0])
        values = words.arguments(method, args.call[1:])
        parcel.request(interface, method, values)

    computer = machine(args, runner.firmware)
    file = built.file.read_bytes()
    if args.debug:
        file = service.pack(replace(contents, debug=True), keys.load_private(kit.development_key()))
    launch_limit = max(args.time_limit, LAUNCH_LIMIT)
    timeout = launch_limit + args.time_limit + 2 * session.HOST_LIMIT if args.call else None
    status = 0
    with runner.boot(computer, timeout, lambda sandbox, line: print(
            f"{sandbox.name}: {line}", file=sys.stderr, flush=True)) as host:
        try:
            sandbox = host.launch(file, launch_limit)
            if not args.call:
                status = converse(sandbox, interface, args.time_limit, runner)
            else:
                result = runner.call(sandbox, method, values, args.time_limit)
                if args.output is not None and isinstance(result, bytes):
                    files.replace(args.output, result)
                else:
                    show(result)
        except session.ServiceEnded as ended:
            raise explain(ended, built, args.debug or contents.debug) from None
        host.power_off()
    return status
