"""Computes a Realm Initial Measurement as an RMM does, from the host's calls in their order."""

import hashlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass

GRANULE = 4096
ENTRY_SIZES = (1 << 39, 1 << 30, 1 << 21, GRANULE)  # of an RTT entry at levels 0 to 3
HASHES = ("sha-256", "sha-512")  # in the order of RmiHashAlgorithm

DESCRIPTOR_SIZE = 0x100
DESCRIPTOR_DATA = 0
DESCRIPTOR_REC = 1
DESCRIPTOR_RIPAS = 2
DESCRIPTOR_SANDBOX = 0x80
MEASURE_CONTENT = 1
REC_RUNNABLE = 1


@dataclass(frozen=True)
class RealmParameters:
    """The measured fields of RmiRealmParams, as the host gave them."""

    s2sz: int
    flags: int = 0
    sve_vl: int = 0
    num_bps: int = 0
    num_wps: int = 0
    pmu_num_ctrs: int = 0
    hash: str = "sha-256"


class Rim:
    """One method for each RMI command that is measured. `value` is the RIM so far."""

    def __init__(self, realm: RealmParameters) -> None:
        self._algorithm = realm.hash.replace("-", "")
        fields = struct.pack("<7Q", realm.flags, realm.s2sz, realm.sve_vl, realm.num_bps,
                             realm.num_wps, realm.pmu_num_ctrs, HASHES.index(realm.hash))
        self.value = self._hash_granule(fields)

    def ripas(self, base: int, top: int, largest_entry: int = 1 << 30) -> None:
        """RMI_RTT_INIT_RIPAS over a range, with the largest RTT entries that fit."""
        if base % GRANULE or top % GRANULE:
            raise ValueError("a RIPAS range is whole granules")
        while base < top:
            size = next(size for size in ENTRY_SIZES
                        if size <= largest_entry and base % size == 0 and base + size <= top)
            self._extend(DESCRIPTOR_RIPAS, struct.pack("<QQ", base, base + size))
            base += size

    def data(self, ipa: int, content: bytes, measured: bool = True) -> None:
        """RMI_DATA_CREATE for each granule of `content`, upwards. Zeros fill the last one."""
        for offset in range(0, len(content), GRANULE):
            digest = self._hash_granule(content[offset:offset + GRANULE]) if measured else b""
            flags = MEASURE_CONTENT if measured else 0
            self._extend(DESCRIPTOR_DATA, struct.pack("<QQ", ipa + offset, flags) + digest)

    def rec(self, pc: int, gprs: Sequence[int] = ()) -> None:
        """RMI_REC_CREATE of a runnable REC, with X0 upwards. Other RECs are not measured."""
        parameters = bytearray(GRANULE)
        struct.pack_into("<Q", parameters, 0x000, REC_RUNNABLE)
        struct.pack_into("<Q", parameters, 0x200, pc)
        struct.pack_into("<8Q", parameters, 0x300, *gprs, *[0] * (8 - len(gprs)))
        self._extend(DESCRIPTOR_REC, self._hash_granule(bytes(parameters)))

    def sandbox(self, window_base: int, window_size: int, loader: bytes) -> None:
        """RMI_SANDBOX_CREATE. `loader` is the loader's SHA-256, as in the platform token."""
        self._extend(DESCRIPTOR_SANDBOX, struct.pack("<QQ32s", window_base, window_size, loader))

    def _extend(self, kind: int, body: bytes) -> None:
        descriptor = struct.pack("<QQ64s", kind, DESCRIPTOR_SIZE, self.value) + body
        self.value = hashlib.new(self._algorithm, descriptor.ljust(DESCRIPTOR_SIZE, b"\0")).digest()

    def _hash_granule(self, content: bytes) -> bytes:
        return hashlib.new(self._algorithm, content.ljust(GRANULE, b"\0")).digest()
