"""The signed service file, as include/aster/service.h defines it."""

import hashlib
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aster_cli import keys
from aster_cli.errors import AsterError

MAGIC = b"ASTERSVC"
FORMAT = 1
GRANULE = 4096
RAM_BASE = 0x8000_0000
RAM_BLOCK = 2 << 20
RAM_MAX = 2 << 30
MAX_CPUS = 16
MAX_NAME = 31
MAX_VERSION = 0xFFFF_FFFF
MAX_COMMAND_LINE = 2047
FLAG_DEBUG = 1
DEVICES = {"gic": 1, "block": 2, "net": 4}

HEAD = struct.Struct("<8sII32sIHHQQ")  # magic to window_size
PART = struct.Struct("<QQ32s")
TAIL = struct.Struct("<2048s97s1639x")  # command line, public key, reserved
PART_NAMES = ("payload", "initrd", "interface")
MANIFEST_SIZE = HEAD.size + len(PART_NAMES) * PART.size + TAIL.size


def align_up(value: int, size: int) -> int:
    return -(-value // size) * size


@dataclass(frozen=True)
class Part:
    data: bytes = b""
    address: int = 0

    def entry(self) -> bytes:
        digest = hashlib.sha256(self.data).digest() if self.data else b""
        return PART.pack(self.address, len(self.data), digest)

    def padded(self) -> bytes:
        return self.data.ljust(align_up(len(self.data), GRANULE), b"\0")


@dataclass(frozen=True)
class Service:
    """All that a signature covers. aster_cli.manifest makes a valid one from a person's words."""

    name: str
    version: int
    payload: Part
    initrd: Part = Part()
    interface: Part = Part()
    debug: bool = False
    devices: tuple[str, ...] = ()
    cpus: int = 1
    memory: int = RAM_BLOCK
    window: int = 64 << 10
    command_line: str = ""

    def parts(self) -> dict[str, Part]:
        return dict(zip(PART_NAMES, (self.payload, self.initrd, self.interface)))

    def manifest(self, public_point: bytes) -> bytes:
        head = HEAD.pack(MAGIC, FORMAT, FLAG_DEBUG if self.debug else 0, self.name.encode(),
                         self.version, sum(DEVICES[name] for name in set(self.devices)),
                         self.cpus, self.memory, self.window)
        entries = b"".join(part.entry() for part in self.parts().values())
        return head + entries + TAIL.pack(self.command_line.encode(), public_point)


@dataclass(frozen=True)
class SignedService:
    service: Service
    signer: bytes  # these two are as a sandbox's token gives them
    manifest_digest: bytes

    def describe(self) -> dict[str, Any]:
        service = self.service
        parts = {name: {"address": part.address, "size": len(part.data),
                        "sha256": hashlib.sha256(part.data).hexdigest()}
                 for name, part in service.parts().items() if part.data}
        return {"kind": "service", "format": FORMAT, "name": service.name,
                "version": service.version, "debug": service.debug, "signer": self.signer.hex(),
                "manifest_sha256": self.manifest_digest.hex(), "cpus": service.cpus,
                "memory": service.memory, "window": service.window,
                "devices": list(service.devices), "command_line": service.command_line,
                "parts": parts}


def pack(service: Service, key: keys.PrivateKey) -> bytes:
    """The bytes of the signed file."""
    manifest = service.manifest(keys.point(key.public_key()))
    return b"".join([manifest, keys.sign(key, manifest),
                     *(part.padded() for part in service.parts().values())])


def read(path: Path) -> SignedService:
    """Checks the signature and every byte. Whether a device trusts the signer is not known here."""
    data = path.read_bytes()
    try:
        return unpack(data)
    except AsterError as error:
        raise AsterError(f"{path}: {error}") from None


def unpack(data: bytes) -> SignedService:
    if not data.startswith(MAGIC):
        raise AsterError("not a service file; aster pack makes one")
    if len(data) < GRANULE:
        raise AsterError("the file ends inside its manifest")
    _, format_, flags, name, version, devices, cpus, memory, window = HEAD.unpack_from(data)
    if format_ != FORMAT:
        raise AsterError(f"the file has format {format_}, and this aster knows only {FORMAT}")

    manifest, signature = data[:MANIFEST_SIZE], data[MANIFEST_SIZE:GRANULE]
    command_line, public_point = TAIL.unpack(manifest[-TAIL.size:])
    if not any(signature):
        raise AsterError("the file is not signed")
    if not keys.signature_holds(public_point, signature, manifest):
        raise AsterError("the signature does not match the manifest")

    payload, initrd, interface = _unpack_parts(data)
    service = Service(
        _text(name), version, payload, initrd, interface, debug=bool(flags & FLAG_DEBUG),
        devices=tuple(device for device, bit in DEVICES.items() if devices & bit), cpus=cpus,
        memory=memory, window=window, command_line=_text(command_line))
    if service.manifest(public_point) != manifest:
        raise AsterError("the manifest has unknown flags, devices or reserved bytes, or bad text")
    return SignedService(service, hashlib.sha256(public_point).digest(),
                         hashlib.sha256(manifest).digest())


def _unpack_parts(data: bytes) -> list[Part]:
    parts, offset = [], GRANULE
    for index, name in enumerate(PART_NAMES):
        address, size, digest = PART.unpack_from(data, HEAD.size + index * PART.size)
        end = offset + align_up(size, GRANULE)
        if end > len(data):
            raise AsterError(f"the file ends inside its {name}")
        part = Part(data[offset:offset + size], address)
        if part.entry() != PART.pack(address, size, digest) or any(data[offset + size:end]):
            raise AsterError(f"the {name} is not the one that was signed")
        parts.append(part)
        offset = end
    if offset != len(data):
        raise AsterError("the file goes on after its last part")
    return parts


def _text(field: bytes) -> str:
    return field[:-1].partition(b"\0")[0].decode(errors="replace")
