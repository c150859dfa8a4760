"""A realm's inputs, written as TOML, and the RIM that they give. docs/attestation.md has the
format: the realm's parameters, then one [[step]] for each measured act of the host, in order."""

import tomllib
from pathlib import Path
from typing import Any

from aster_cli import rim, text
from aster_cli.errors import AsterError

FORMAT = 1
LARGEST_ADDRESS = 1 << 52
LARGEST_DATA = 1 << 32
MOST_RIPAS_ENTRIES = 1 << 24


class Table:
    """A TOML table whose keys are each taken once, so that a misspelt one is left over."""

    def __init__(self, values: object) -> None:
        if not isinstance(values, dict):
            raise AsterError("expected a table")
        self.values = dict(values)

    def take(self, key: str, kind: type, default: object = None) -> Any:
        value = self.values.pop(key, default)
        if value is None:
            raise AsterError(f"{key}: this key is required")
        if type(value) is not kind:
            raise AsterError(f"{key}: expected {kind.__name__}, not {value!r}")
        return value

    def number(self, key: str, limit: int, default: int | None = None) -> int:
        value: int = self.take(key, int, default)
        if not 0 <= value < limit:
            raise AsterError(f"{key}: {value:#x} is not between 0 and {limit - 1:#x}")
        return value

    def address(self, key: str) -> int:
        value = self.number(key, LARGEST_ADDRESS + 1)
        if value % rim.GRANULE:
            raise AsterError(f"{key}: {value:#x} is not a multiple of {rim.GRANULE:#x}")
        return value

    def choice(self, key: str, choices: tuple[object, ...], default: object = None) -> Any:
        value = self.take(key, type(choices[0]), default)
        if value not in choices:
            raise AsterError(f"{key}: {value!r} is not one of {', '.join(map(str, choices))}")
        return value

    def finish(self) -> None:
        for key in self.values:
            raise AsterError(f"{key!r}: no such key here")


def compute_rim(path: Path, loader: bytes | None = None) -> bytes:
    """`loader` is the firmware's loader measurement, which a sandbox's RIM includes."""
    content = text.read(path)
    place = str(path)
    try:
        realm = Table(tomllib.loads(content))
        realm.choice("format", (FORMAT,))
        measurement = rim.Rim(parameters(realm))
        steps = realm.take("step", list, [])
        realm.finish()
        for number, step in enumerate(steps, 1):
            place = f"{path}: step {number}"
            apply(Table(step), measurement, path.parent, loader)
    except (AsterError, ValueError, RecursionError) as error:
        raise AsterError(f"{place}: {error}") from None
    return measurement.value


def parameters(realm: Table) -> rim.RealmParameters:
    return rim.RealmParameters(
        s2sz=realm.number("s2sz", 256), flags=realm.number("flags", 1 << 64, 0),
        sve_vl=realm.number("sve_vl", 256, 0), num_bps=realm.number("num_bps", 256, 0),
        num_wps=realm.number("num_wps", 256, 0), pmu_num_ctrs=realm.number("pmu_num_ctrs", 256, 0),
        hash=realm.choice("hash", rim.HASHES, rim.HASHES[0]))


def apply(step: Table, measurement: rim.Rim, folder: Path, loader: bytes | None) -> None:
    match step.choice("type", ("ripas", "data", "rec", "sandbox")):
        case "ripas":
            base, top = step.address("base"), step.address("top")
            largest = step.choice("largest_entry", rim.ENTRY_SIZES, 1 << 30)
            if not 0 < top - base <= largest * MOST_RIPAS_ENTRIES:
                raise AsterError("top: the range is empty, or has too many entries")
            measurement.ripas(base, top, largest)
        case "data":
            measurement.data(step.address("ipa"), data(step, folder),
                             step.take("measured", bool, True))
        case "rec":
            gprs = step.take("gprs", list, [])
            if len(gprs) > 8 or not all(type(x) is int and 0 <= x < 1 << 64 for x in gprs):
                raise AsterError("gprs: expected at most 8 unsigned 64-bit numbers")
            measurement.rec(step.number("pc", 1 << 64), gprs)
        case "sandbox":
            if loader is None:
                raise AsterError("a sandbox's RIM includes the loader, and the firmware has none")
            measurement.sandbox(step.address("window_base"), step.address("window_size"), loader)
    step.finish()


def data(step: Table, folder: Path) -> bytes:
    """The file from `offset` on, cut or filled with zeros to `size`."""
    name: str = step.take("file", str, "")
    content = (folder / name).read_bytes() if name else b""
    content = content[step.number("offset", len(content) + 1, 0):]
    size = step.number("size", LARGEST_DATA + 1, len(content))
    if size == 0:
        raise AsterError("a data step needs a size, or a file that is not empty")
    return content[:size].ljust(size, b"\0")
