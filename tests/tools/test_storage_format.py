"""Reads the format 1 fixture as docs/storage-and-network.md describes it, with none of the C."""

import hashlib
import struct

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from aster_cli import paths


def test_the_documented_format_is_the_stored_one():
    disk = (paths.root() / "tests/unit/io/store-v1.img").read_bytes()

    def sectors(first, count=1):
        return disk[512 * first:512 * (first + count)]

    def blob(reference):
        first, size, key, tag = struct.unpack("<QQ32s16s", reference)
        sealed = sectors(first, -(-size // 512))
        return ChaCha20Poly1305(key).decrypt(bytes(12), sealed + tag, None)[:size]

    root = sectors(0)
    magic, layout, version, salt = struct.unpack_from("<8sII32s", root)
    assert (magic, layout, version) == (b"ASTERSTO", 1, 1)
    secret = hashlib.sha256(b"\0" + struct.pack("<I", version) + b"aster storage").digest()
    key = HKDF(hashes.SHA256(), 32, salt, b"").derive(secret)
    state = ChaCha20Poly1305(key).decrypt(bytes(12), root[48:], root[:48])

    generation, size, directory_sector = struct.unpack_from("<QQQ", state)
    slot = generation % 2
    assert (generation, size, directory_sector) == (6, len(disk) // 512, 3 + 32 * slot)
    assert (sectors(1 + slot), sectors(2 - slot)) == (root, bytes(512))
    records = {name.rstrip(b"\0"): blob(reference)
               for name, reference in struct.iter_unpack("64s64s", blob(state[16:80]))}
    assert records == {b"greeting": b"sealed in format 1", b"empty": b"",
                       b"pattern": bytes(i % 251 for i in range(1300))}
