"""Add two numbers in a signed sandbox, verify its token, and watch attacks on it fail.

It installs what is missing, builds the firmware, and boots it on QEMU. The exit status is 0 only
if every control works and every attack is stopped.

Example:
  aster demo 20 22
"""

import argparse
import secrets
import struct
import time
from dataclasses import replace
from pathlib import Path

from aster_cli import attestation, build, image, keys, kit, qemu, service, words
from aster_cli.errors import AsterError, UsageError

TIME_LIMIT = 300
CHALLENGE_SIZE = 64
LONG = range(-2**63, 2**63)


def number(word: str) -> int:
    try:
        return int(words.parse("long", word))
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{word!r} {error}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("numbers", nargs="*", type=number, metavar="A B",
                        help="the two numbers (default: random ones)")


def rejection(token: bytes, expected: attestation.Expected) -> str | None:
    try:
        attestation.verify(token, expected)
    except AsterError as error:
        return str(error)
    return None


def check_token(line: str, expected: attestation.Expected) -> tuple[bool, list[str]]:
    """Takes the host's line with the token. Returns whether all holds, and what to say instead."""
    token = bytes.fromhex(line.removeprefix("token "))
    genuine = rejection(token, expected)
    replayed = rejection(token, replace(expected, challenge=secrets.token_bytes(CHALLENGE_SIZE)))
    stopped = replayed is not None and "challenge" in replayed
    return genuine is None and stopped, [
        f"  control: its {len(token)} bytes vouch for this device, this firmware and this adder: "
        + ("ok" if genuine is None else f"{genuine}: FAILED"),
        f"  attack:  the host replays it; {replayed or 'it is accepted'}: "
        + ("stopped" if stopped else "FAILED")]


def boot(machine: qemu.Machine, expected: attestation.Expected) -> bool:
    """Shows what the host prints, and verifies the token in it. Did everything hold?"""
    holds = True
    with qemu.Qemu(machine, TIME_LIMIT) as running:
        while not (line := running.read_line()).startswith("aster-exit: "):
            if line.startswith("token "):
                verified, report = check_token(line, expected)
                holds &= verified
                print(*report, sep="\n", flush=True)
            else:
                print(line, flush=True)
    return holds and line == "aster-exit: 0"


def expectation(folder: Path, firmware: str, adder: service.SignedService) -> attestation.Expected:
    return attestation.Expected(
        platform_key=attestation.load_platform_key(folder / "keys/platform.pub.pem"),
        challenge=secrets.token_bytes(CHALLENGE_SIZE),
        firmware=image.read(folder / f"{firmware}.bin").measurements(),
        sandbox=attestation.Sandbox(signer=adder.signer, manifest=adder.manifest_digest))


def prepare(numbers: list[int], firmware: str) -> tuple[qemu.Machine, attestation.Expected]:
    """The demo's machine, and what the token must say if it boots this firmware."""
    numbers = numbers or [secrets.randbelow(1000), secrets.randbelow(1000)]
    if len(numbers) != 2:
        raise UsageError("give two numbers, or none")
    if any(each not in LONG for each in (*numbers, sum(numbers))):
        raise UsageError("the numbers and their sum must fit in 64 bits with a sign")
    folder = build.firmware("aster", "aster-debug", "host-demo", "adder-service")
    qemu.executable()

    file = kit.outputs(folder, "adder").file
    adder = service.read(file)
    expected = expectation(folder, firmware, adder)
    machine = qemu.Machine(kernel=folder / "images/host-demo.bin", cpus=1, reboot=False, fw_cfg={
        "opt/aster/input": struct.pack("<qq64s", *numbers, expected.challenge),
        "opt/aster/signed": file,
        "opt/aster/foreign": service.pack(adder.service, keys.generate())})
    return machine, expected


def run(args: argparse.Namespace) -> int:
    machine, expected = prepare(args.numbers, "aster")
    start = time.monotonic()
    print("Booting Aster on QEMU, under a host that calls a service and then attacks it.\n"
          "A control is an allowed access, which must work. An attack must be stopped.\n"
          "A granule protection fault is the CPU refusing an access; ESR is its syndrome.",
          flush=True)
    if not all([boot(machine, expected),
                boot(replace(machine, debug=True, append="debug"), expected)]):
        raise AsterError("the demo failed: something above did not hold")
    print(f"\nEvery control worked and every attack was stopped ({time.monotonic() - start:.1f} s)."
          "\nTo write a service of your own: aster new hello && aster run hello greet world")
    return 0
