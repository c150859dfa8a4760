"""The TOML manifest that a person writes, checked and laid out as a Service."""

import difflib
import re
import struct
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from aster_cli import service, text
from aster_cli.errors import AsterError
from aster_cli.service import GRANULE, RAM_BASE, RAM_BLOCK, Part, Service, align_up

KEYS = ("name", "version", "payload", "initrd", "interface", "debug", "devices", "cpus", "memory",
        "window", "command_line", "load_address")
NAME = re.compile(rf"[A-Za-z0-9][A-Za-z0-9._-]{{0,{service.MAX_NAME - 1}}}")
NAME_RULE = (f"1 to {service.MAX_NAME} ASCII letters, digits, dots, hyphens or underscores, "
             "the first a letter or digit")
SIZE = re.compile(r"\s*([0-9]{1,20})\s*(?:([KMG])(?:i?B)?|B)?\s*", re.IGNORECASE | re.ASCII)
UNITS = {"G": 1 << 30, "M": 1 << 20, "K": 1 << 10, "": 1}
TYPE_NAMES = {str: "text in quotes", int: "a whole number without quotes",
              bool: "true or false without quotes", list: 'a list such as ["block", "net"]'}

LINUX_HEADER = struct.Struct("<8xQQ32x4s")  # text offset, size in memory, magic
LINUX_MAGIC = b"ARM\x64"


def format_size(size: int) -> str:
    unit = next(unit for unit, scale in UNITS.items() if size % scale == 0)
    return f"{size // UNITS[unit]}{unit}"


def load(path: Path, **overrides: object) -> Service:
    """Files are found from the manifest's folder. `overrides` take the place of its keys."""
    content = text.read(path)
    try:
        values = tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        raise AsterError(_syntax_error(path, content, str(error))) from None
    try:
        return from_values({**values, **overrides}, path.parent)
    except AsterError as error:
        raise AsterError(f"{path}: {error}") from None


def from_values(values: Mapping[str, object], folder: Path = Path()) -> Service:
    """From a manifest's keys and values. A file may also be given as a Path."""
    fields = _Fields(values, folder)
    name = fields.get("name", str)
    if not NAME.fullmatch(name):
        _fail("name", f"{name!r} is not {NAME_RULE}")
    version = fields.number("version", 0, service.MAX_VERSION)
    image = fields.file("payload", required=True)
    _check_payload(image)

    linux = _linux_header(image)
    memory = fields.size("memory", RAM_BLOCK, service.RAM_MAX, 256 << 20 if linux else RAM_BLOCK)
    window = fields.size("window", GRANULE, memory, 16 << 20 if linux else 64 << 10)
    if linux and "load_address" in values:
        _fail("load_address", "a Linux Image is placed above the window; remove this key")
    if linux:
        address, footprint = RAM_BASE + align_up(window, RAM_BLOCK) + linux[0], linux[1]
    else:
        address, footprint = fields.address("load_address"), len(image)
    initrd = fields.file("initrd")
    initrd_room = align_up(len(initrd), GRANULE)
    needed = align_up(address - RAM_BASE + footprint + initrd_room, RAM_BLOCK)
    if needed > memory:
        _fail("memory", f"{format_size(memory)} is too little: the files reach up to "
              f"{format_size(needed)}")

    return Service(
        name, version, Part(image, address),
        initrd=Part(initrd, RAM_BASE + memory - initrd_room) if initrd else Part(),
        interface=Part(fields.file("interface")), debug=fields.get("debug", bool, False),
        devices=fields.devices(always=["gic"] if linux else []),
        cpus=fields.number("cpus", 1, service.MAX_CPUS, 1), memory=memory, window=window,
        command_line=fields.command_line())


def _fail(key: str, cause: str) -> NoReturn:
    raise AsterError(f"{key}: {cause}")


class _Fields:
    """Reads one key at a time, and names the key in each complaint."""

    def __init__(self, values: Mapping[str, object], folder: Path) -> None:
        self.values = values
        self.folder = folder
        for key, value in values.items():
            if key in KEYS:
                continue
            if isinstance(value, dict):
                _fail(f"[{key}]", "a manifest has no tables; put every key at the top")
            close = difflib.get_close_matches(key.lower().strip(), KEYS, 1)
            _fail(key if key.isprintable() else repr(key), "no such key; " + (
                f"did you mean {close[0]}?" if close else f"the keys are {', '.join(KEYS)}"))

    def get(self, key: str, kind: type, default: object = None) -> Any:
        value = self.values.get(key, default)
        if value is None:
            _fail(key, "this key is required")
        if type(value) is not kind:
            _fail(key, f"expected {TYPE_NAMES[kind]}, not {value!r}")
        return value

    def number(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value: int = self.get(key, int, default)
        if not low <= value <= high:
            _fail(key, f"{value} is not between {low} and {high}")
        return value

    def size(self, key: str, step: int, high: int, default: int) -> int:
        value = self.values.get(key, default)
        match = SIZE.fullmatch(str(value))
        if match is None:
            _fail(key, f'expected a size such as "64K" or "16M", not {value!r}')
        size = int(match[1]) * UNITS[(match[2] or "").upper()]
        if size == 0 or size % step:
            _fail(key, f"{value!r} is not a positive multiple of {format_size(step)}")
        if size > high:
            limit = "the memory, " if key == "window" else ""
            _fail(key, f"{format_size(size)} is more than {limit}{format_size(high)}")
        return size

    def address(self, key: str) -> int:
        value: int = self.get(key, int, RAM_BASE)
        if value % GRANULE or not RAM_BASE <= value < RAM_BASE + service.RAM_MAX:
            _fail(key, f"{value:#x} is not a multiple of 4K in RAM, which starts at {RAM_BASE:#x}")
        return value

    def file(self, key: str, required: bool = False) -> bytes:
        if key not in self.values and not required:
            return b""
        path = self.values.get(key)
        if not isinstance(path, Path):
            name: str = self.get(key, str)
            if not name or not name.isprintable():
                _fail(key, f"{name!r} is not a file name; write folders with /")
            path = self.folder / name
        try:
            data = path.read_bytes()
        except OSError as error:
            _fail(key, f"{path}: {error.strerror}")
        if not data:
            _fail(key, f"{path} is empty")
        return data

    def devices(self, always: list[str]) -> tuple[str, ...]:
        names = self.get("devices", list, []) + always
        for name in names:
            if name == "console":
                _fail("devices", "the console comes with debug = true, and only with it")
            if not isinstance(name, str) or name not in service.DEVICES:
                _fail("devices", f"{name!r} is not one of {', '.join(service.DEVICES)}")
        return tuple(name for name in service.DEVICES if name in names)

    def command_line(self) -> str:
        line: str = self.get("command_line", str, "")
        if not line.isprintable():
            _fail("command_line", "it holds a line break or another unprintable character")
        if len(line.encode()) > service.MAX_COMMAND_LINE:
            _fail("command_line", f"it is longer than {service.MAX_COMMAND_LINE} bytes")
        return line


def _check_payload(image: bytes) -> None:
    if image.startswith(b"\x7fELF"):
        _fail("payload", "this is an ELF file; give the raw binary (objcopy -O binary)")
    if image.startswith(b"\x1f\x8b\x08") or (image[:2], image[4:8]) == (b"MZ", b"zimg"):
        _fail("payload", "this file is compressed; give the uncompressed Image")
    if image.startswith(service.MAGIC):
        _fail("payload", "this is a service file already; give the raw binary")


def _linux_header(image: bytes) -> tuple[int, int] | None:
    """An arm64 Image's offset from a 2 MiB boundary, and the memory that it fills."""
    if len(image) < LINUX_HEADER.size:
        return None
    offset, size, magic = LINUX_HEADER.unpack_from(image)
    if magic != LINUX_MAGIC:
        return None
    if offset % GRANULE:
        _fail("payload", "the Image's text offset is not a multiple of 4K")
    return offset, max(size, len(image))


def _syntax_error(path: Path, content: str, message: str) -> str:
    """Adds the line's key, and the cure for the usual slips, to the parser's message."""
    lines = content.rstrip("\n").split("\n")
    found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    if found is None:
        return f"{path}: not valid TOML: {message}"
    number = min(int(found[1] or len(lines)), len(lines))
    line = lines[number - 1]
    keyed = (re.match(r"\s*([\w-]+)\s*[=:]", earlier) for earlier in reversed(lines[:number]))
    key = next((match[1] + ": " for match in keyed if match), "")

    cause = message[:found.start()].lower()
    odd = re.search(r"[^\x00-\x7f]", line.partition("#")[0])
    if "overwrite" in cause:
        cause = "this key is given twice"
    elif odd:
        cause += f"; the line has U+{ord(odd[0]):04X}, where TOML wants plain quotes and spaces"
    elif cause == "invalid statement":
        key, cause = "", f"expected key = value, not {line.strip()[:40]!r}"
    elif re.match(r"""\s*[\w-]+\s*=\s*[^\s"'\[#]""", line):
        cause += "; text and sizes go in quotes"
    return f"{path}:{number}: {key}{cause}"
