"""The firmware's files, as include/firmware/image.h lays them out. The build runs this too."""

import hashlib
import os
import struct
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from aster_cli import files, keys
from aster_cli.errors import AsterError

GRANULE = 4096
VERSION = 1
SECRET_SIZE = 32
SANDBOX_ONLY = 1
DEVELOPMENT = 2
MAX_SIGNERS = 16
MAX_MINIMUMS = 64

_HEADER = struct.Struct("<4xI8sQQ")
_PROVISION = struct.Struct("<8sQ32s")
_POLICY = struct.Struct(f"<IHH{MAX_SIGNERS * 32}s{MAX_MINIMUMS * 36}s")
_MINIMUM = struct.Struct("<32sI")
_P384_ORDER = int("ffffffffffffffffffffffffffffffffffffffffffffffff"
                  "c7634d81f4372ddf581a0db248b0a77aecec196accc52973", 16)


@dataclass(frozen=True)
class Policy:
    flags: int = 0
    signers: tuple[bytes, ...] = ()
    minimums: dict[str, int] = field(default_factory=dict)

    def pack(self) -> bytes:
        if len(self.signers) > MAX_SIGNERS or len(self.minimums) > MAX_MINIMUMS:
            raise AsterError(f"a policy holds at most {MAX_SIGNERS} signers "
                             f"and {MAX_MINIMUMS} minimum versions")
        minimums = (_MINIMUM.pack(name.encode(), least) for name, least in self.minimums.items())
        return _POLICY.pack(self.flags, len(self.signers), len(self.minimums),
                            b"".join(self.signers), b"".join(minimums))


@dataclass(frozen=True)
class Firmware:
    """aster.bin, or bl31.bin, whose `rmm` is empty."""

    monitor: bytes
    device_secret: bytes = field(repr=False)
    policy: Policy
    rmm: bytes  # the whole of rmm.bin, so with the loader

    def pack(self) -> bytes:
        granule = _PROVISION.pack(b"ASTERPRV", VERSION, self.device_secret) + self.policy.pack()
        return self.monitor + granule.ljust(GRANULE, b"\0") + self.rmm

    def loader(self) -> bytes:
        if not self.rmm:
            raise AsterError("bl31.bin holds no RMM or loader; give aster.bin")
        return self.rmm[_HEADER.unpack_from(self.rmm)[2]:]

    def measurements(self) -> dict[str, bytes]:
        """The platform token's software components, but for a secure payload."""
        loader = self.loader()
        parts = {"monitor": self.monitor, "rmm": self.rmm[:len(self.rmm) - len(loader)],
                 "loader": loader, "policy": self.policy.pack()}
        return {name: hashlib.sha256(data).digest() for name, data in parts.items()}

    def platform_key(self) -> keys.PublicKey:
        return platform_key(self.device_secret)


def derive(secret: bytes, info: bytes, size: int = SECRET_SIZE) -> bytes:
    return HKDF(hashes.SHA256(), size, None, info).derive(secret)


def platform_key(device_secret: bytes) -> keys.PublicKey:
    seed = int.from_bytes(derive(device_secret, b"aster platform key 1", 56), "big")
    return ec.derive_private_key(seed % (_P384_ORDER - 1) + 1, ec.SECP384R1()).public_key()


def _sizes(data: bytes, magic: bytes, source: Path) -> tuple[int, int]:
    """Of the image that `data` starts with, and of its appendix."""
    if len(data) < _HEADER.size or _HEADER.unpack_from(data)[1] != magic:
        raise AsterError(f"{source} is not Aster's firmware; give aster.bin or bl31.bin")
    version, _, size, appendix = _HEADER.unpack_from(data)
    if version != VERSION:
        raise AsterError(f"{source} has format {version}; this aster reads format {VERSION}")
    if len(data) < size + appendix or appendix < GRANULE:
        raise AsterError(f"{source} is cut short")
    return size, appendix


def _policy(data: bytes, source: Path) -> Policy:
    flags, signer_count, minimum_count, signers, minimums = _POLICY.unpack_from(data)
    if signer_count > MAX_SIGNERS or minimum_count > MAX_MINIMUMS:
        raise AsterError(f"{source} has a damaged policy")
    entries = _MINIMUM.iter_unpack(minimums[:minimum_count * _MINIMUM.size])
    return Policy(flags, tuple(signers[32 * i:32 * i + 32] for i in range(signer_count)),
                  {name.rstrip(b"\0").decode(errors="replace"): least for name, least in entries})


def read(path: Path) -> Firmware:
    data = path.read_bytes()
    size, _ = _sizes(data, b"ASTERMON", path)
    magic, version, secret = _PROVISION.unpack_from(data, size)
    if (magic, version) != (b"ASTERPRV", VERSION):
        raise AsterError(f"{path} has no provisioning data of format {VERSION}")
    rmm = data[size + GRANULE:]
    if rmm:
        rmm = rmm[:sum(_sizes(rmm, b"ASTERRMM", path))]
    return Firmware(data[:size], secret, _policy(data[size + _PROVISION.size:], path), rmm)


def make_keys(folder: Path) -> None:
    """Development secrets for one build or one user. What is there already is kept."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    secret, signer = folder / "device-secret.bin", folder / "signer.pem"
    if not secret.exists():
        files.create(secret, os.urandom(SECRET_SIZE), files.PRIVATE)
    if not signer.exists():
        files.create(signer, keys.private_pem(keys.generate()), files.PRIVATE)
    files.replace(folder / "platform.pub.pem", keys.public_pem(platform_key(_secret(folder))))


def _secret(folder: Path) -> bytes:
    path = folder / "device-secret.bin"
    secret = path.read_bytes()
    if len(secret) != SECRET_SIZE:
        raise AsterError(f"{path} must hold {SECRET_SIZE} bytes, and holds {len(secret)}")
    return secret


def join(key_folder: Path, monitor: Path, rmm: Path) -> Firmware:
    """Firmware for development, from the two linked images."""
    signer = keys.signer_id(keys.load_public(key_folder / "signer.pem"))
    return Firmware(_linked(monitor, with_appendix=False), _secret(key_folder),
                    Policy(DEVELOPMENT, (signer,)), _linked(rmm, with_appendix=True))


def _linked(path: Path, with_appendix: bool) -> bytes:
    """objcopy leaves out the zeros at the end of an image."""
    data = path.read_bytes()
    _, _, size, appendix = _HEADER.unpack_from(data)
    return data.ljust(size + appendix * with_appendix, b"\0")


def _main(action: str, key_folder: Path, paths: list[Path]) -> None:
    """keys FOLDER, or join FOLDER MONITOR RMM ASTER.BIN [BL31.BIN RMM.BIN]."""
    if action == "keys":
        make_keys(key_folder)
        return
    firmware = join(key_folder, paths[0], paths[1])
    contents = (firmware.pack(), replace(firmware, rmm=b"").pack(), firmware.rmm)
    for path, data in zip(paths[2:], contents):
        files.replace(path, data, files.PUBLIC if data is firmware.rmm else files.PRIVATE)


if __name__ == "__main__":
    try:
        _main(sys.argv[1], Path(sys.argv[2]), [Path(name) for name in sys.argv[3:]])
    except (AsterError, OSError) as error:
        sys.exit(f"aster: {error}")
