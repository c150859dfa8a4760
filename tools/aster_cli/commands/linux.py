"""Boot Debian's unmodified kernel in a realm, or as a signed sandbox.

With no command, you get a BusyBox shell: leaving it, or Ctrl-C, powers off. With a command, its
output and exit status become aster's. In the guest, `cca-token HEX` writes an attestation token.

Example:
  aster linux
  aster linux --sve 256 --pmu 6 -- grep Features /proc/cpuinfo
  aster linux --token token.cbor --challenge 0123 --save inputs
  aster linux --sandbox --disk disk.img -- sha256sum /dev/vda
"""

import argparse
import base64
import binascii
import dataclasses
import re
import shlex
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import build, files, image, linux_guest, process, qemu
from aster_cli.commands.pack import development_key
from aster_cli.errors import AsterError, UsageError
from aster_cli.linux_guest import MIB, Guest
from aster_cli.options import among, hexadecimal, port

SECTOR = 512


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="COMMAND",
                        help="a program and its arguments, or one word of shell text")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--sandbox", action="store_true",
                      help="sign it as a debug service and launch it through the loader")
    kind.add_argument("--plain", action="store_true",
                      help="boot it on QEMU alone, with no firmware or hypervisor, to compare")
    parser.add_argument("--key", type=Path, metavar="PEM",
                        help="the sandbox's signer (default: the build's development key)")
    parser.add_argument("--firmware", type=Path, metavar="IMAGE", help="use this aster.bin")
    parser.add_argument("-v", "--verbose", action="store_true", help="show the kernel's log")
    parser.add_argument("--timeout", type=among(range(1, 86401)), default=600, metavar="SECONDS",
                        help="the time limit, but for a shell on a terminal (default: 600)")

    guest = parser.add_argument_group("the guest")
    guest.add_argument("--cpus", type=among(range(1, 9)), default=2, metavar="N",
                       help="its vCPUs (default: 2)")
    guest.add_argument("--memory", type=among(range(128, 2049, 2)), default=256, metavar="MIB",
                       help="its RAM (default: 256)")
    guest.add_argument("--append", default="", metavar="TEXT", help="more kernel parameters")
    guest.add_argument("--file", type=Path, action="append", default=[], metavar="FILE",
                       help="copy this file into its /bin (repeatable)")
    guest.add_argument("--disk", type=Path, metavar="FILE", help="a raw disk image, as /dev/vda")
    guest.add_argument("--net", type=port, metavar="PORT",
                       help="let it reach this loopback TCP port, and nothing else, at "
                            + linux_guest.SERVER_ADDRESS)

    realm = parser.add_argument_group("a standard realm's features")
    realm.add_argument("--sve", type=among(range(128, 2049, 128)), metavar="BITS",
                       help="SVE, with vectors of this length")
    realm.add_argument("--pmu", type=among(range(1, 32)), metavar="COUNTERS", help="a PMU")
    realm.add_argument("--sha512", action="store_true", help="measure with SHA-512")

    attestation = parser.add_argument_group("attestation")
    attestation.add_argument("--token", type=Path, metavar="FILE",
                             help="get a token through configfs-tsm, and open no shell")
    attestation.add_argument("--challenge", type=hexadecimal, metavar="HEX",
                             help="the token's challenge")
    attestation.add_argument("--save", type=Path, metavar="FOLDER",
                             help="a new folder for the guest's inputs: realm.toml is for "
                                  "verify --realm, and linux.svc for verify --service")


def check(args: argparse.Namespace) -> None:
    if args.sandbox and (args.sve or args.pmu or args.sha512):
        raise UsageError("a sandbox has no SVE or PMU and uses SHA-256; drop --sandbox or those")
    if args.plain and (args.token or args.sha512 or args.firmware):
        raise UsageError("--plain has no firmware, so it takes no --token, --sha512 or --firmware")
    if args.firmware is not None:
        image.read(args.firmware).loader()  # QEMU would boot any file, and stay silent
    if args.key and not args.sandbox:
        raise UsageError("--key signs a sandbox; add --sandbox")
    if (args.token is None) != (args.challenge is None):
        raise UsageError("--token and --challenge go together")
    if args.token and (args.token.is_dir() or not args.token.parent.is_dir()):
        raise AsterError(f"cannot write {args.token}: it is a folder, or its folder is missing")
    if args.save and args.save.exists() and any(args.save.iterdir()):
        raise AsterError(f"{args.save} is not empty; give --save a new folder")
    if args.disk and (args.disk.stat().st_size == 0 or args.disk.stat().st_size % SECTOR):
        raise AsterError(f"{args.disk} is not whole sectors of {SECTOR} bytes; "
                         "make one with truncate -s 16M")


def describe(args: argparse.Namespace) -> Guest:
    command = args.words[0] if len(args.words) == 1 else shlex.join(args.words)
    return Guest(
        command=command if args.words or args.token else None, wants_token=args.token is not None,
        cpus=args.cpus, memory=args.memory * MIB, verbose=args.verbose, append=args.append,
        files={f"bin/{file.name}": file.read_bytes() for file in args.file}, disk=args.disk,
        port=args.net, sve_bits=args.sve, pmu_counters=args.pmu,
        hash="sha-512" if args.sha512 else "sha-256")


def prepare(args: argparse.Namespace, guest: Guest, folder: Path) -> qemu.Machine:
    if args.plain:
        return linux_guest.as_plain_vm(guest, folder)
    host = build.firmware() / "images/host.bin"
    if args.sandbox:
        machine = linux_guest.as_sandbox(guest, host, folder, args.key or development_key())
    else:
        machine = linux_guest.as_realm(guest, host, folder)
    return dataclasses.replace(machine, bios=args.firmware)


def run(args: argparse.Namespace) -> int:
    check(args)
    guest = describe(args)
    with TemporaryDirectory(prefix="aster-") as scratch:
        machine = prepare(args, guest, Path(scratch))
        if args.save:
            args.save.mkdir(parents=True, exist_ok=True)
            for file in Path(scratch).iterdir():
                shutil.copyfile(file, args.save / file.name)
        place = "as a sandbox" if args.sandbox else "on QEMU alone" if args.plain else "in a realm"
        process.progress(f"booting Linux {place}")
        if guest.command is None:
            return qemu.interactive(machine, None if sys.stdin.isatty() else args.timeout)
        with qemu.Qemu(machine, args.timeout, Output(args.verbose).take) as running:
            return converse(running, args)


class Output:
    """Sorts the console: what the command prints goes to standard output as it comes, and the
    rest, if it is wanted, to standard error."""

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self.in_command = False
        self.unfinished = ""

    def take(self, text: str) -> None:
        *lines, self.unfinished = (self.unfinished + text).split("\n")
        for line in lines:
            if self.in_command:
                printed, marker, _ = line.partition(linux_guest.STATUS)
                print(printed, end="" if marker else "\n", flush=True)
                self.in_command = not marker
            elif line.endswith(linux_guest.BEGIN):
                self.in_command = True
            elif self.verbose:
                print(line, file=sys.stderr, flush=True)


def expect(running: qemu.Qemu, pattern: str) -> re.Match[str]:
    """If the machine stops first, the firmware, the host or the kernel has usually said why."""
    try:
        return running.expect(pattern)
    except qemu.QemuTimeout:
        raise AsterError("the guest ran out of time; raise --timeout, or look with -v") from None
    except qemu.QemuError as error:
        cause = re.search(r"^(host: |.*panic).*", error.output, re.MULTILINE)
        if cause is None and error.output:
            raise AsterError("the guest powered off early; look with -v") from None
        raise AsterError(cause[0]) if cause else error from None


def converse(running: qemu.Qemu, args: argparse.Namespace) -> int:
    if args.token:
        expect(running, re.escape(linux_guest.WANTS_CHALLENGE))
        running.send_line(args.challenge.hex())
        text = expect(running, linux_guest.TOKEN + r"(.*)\n")[1]
        try:
            token = base64.b64decode(text, validate=True)
        except binascii.Error:
            token = b""
        if not token:
            raise AsterError("the guest gave no token; look with -v")
        files.replace(args.token, token)
    status = int(expect(running, linux_guest.STATUS + r"(\d+)\n")[1])
    if not args.plain:
        expect(running, "^aster-exit: 0$")  # the host has taken all of the guest's memory back
    running.wait()
    return status
