"""The names of numbers, read from the firmware's own headers."""

import functools
import re

from aster_cli import paths

HEADERS = ("include/aster/smccc.h", "include/aster/rmi.h", "include/aster/rsi.h",
           "include/aster/sandbox.h", "include/aster/service.h", "include/aster/rpc.h",
           "include/firmware/el3.h", "include/firmware/debug.h", "lib/gpt/gpt.h",
           "monitor/world.h", "rmm/granule.h")
SMCCC_64 = 1 << 30


@functools.cache
def _source() -> str:
    text = "".join((paths.root() / header).read_text() for header in HEADERS)
    return re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)


@functools.cache
def functions() -> dict[int, str]:
    """By FID. A PSCI function is here in its 32-bit form too."""
    found = {int(fid, 16): name for name, fid in re.findall(
        r"^#define (\w+) (0x[8C][0-9A-F]{7})U?\s*$", _source(), re.MULTILINE)}
    return found | {fid & ~SMCCC_64: name for fid, name in found.items() if "PSCI_" == name[:5]}


@functools.cache
def statuses(prefix: str) -> dict[int, str]:
    """The return values that are defined as 64-bit macros, by their unsigned value."""
    pattern = rf"^#define ({prefix}\w+) (?:UINT64_C|\(\(uint64_t\))\((-?\d+)\)"
    return {int(value) % 2**64: name for name, value in re.findall(pattern, _source(), re.M)}


def constant(name: str) -> int:
    return int(re.findall(rf"^#define {name} (0x[0-9A-F]+|\d+)", _source(), re.MULTILINE)[0], 0)


@functools.cache
def enumeration(tag: str) -> dict[int, str]:
    members, value = {}, -1
    body = re.findall(rf"^enum {tag} {{(.*?)}}", _source(), re.MULTILINE | re.DOTALL)[0]
    for name, given in re.findall(r"(\w+)(?: = (\w+))?", body):
        value = int(given, 0) if given else value + 1
        members[value] = name
    return members


def member(tag: str, value: int) -> str:
    return enumeration(tag).get(value, hex(value))
