"""Signers' keys: ECDSA on P-384, in the PEM files that openssl reads and writes."""

import getpass
import hashlib
import os
import sys
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from aster_cli import text
from aster_cli.errors import AsterError

PrivateKey = ec.EllipticCurvePrivateKey
PublicKey = ec.EllipticCurvePublicKey

SCALAR_SIZE = 48
PASSPHRASE_VARIABLE = "ASTER_KEY_PASSPHRASE"


def generate() -> PrivateKey:
    return ec.generate_private_key(ec.SECP384R1())


def private_pem(key: PrivateKey) -> bytes:
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())


def public_pem(key: PublicKey) -> bytes:
    return key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def point(key: PublicKey) -> bytes:
    """04 || x || y."""
    return key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)


def signer_id(key: PublicKey) -> bytes:
    """How the policy and the token name a signer."""
    return hashlib.sha256(point(key)).digest()


def sign(key: PrivateKey, message: bytes) -> bytes:
    """r || s."""
    r, s = utils.decode_dss_signature(key.sign(message, ec.ECDSA(hashes.SHA384())))
    return r.to_bytes(SCALAR_SIZE, "big") + s.to_bytes(SCALAR_SIZE, "big")


def signature_holds(public_point: bytes, signature: bytes, message: bytes) -> bool:
    r, s = (int.from_bytes(half, "big")
            for half in (signature[:SCALAR_SIZE], signature[SCALAR_SIZE:]))
    try:
        key = PublicKey.from_encoded_point(ec.SECP384R1(), public_point)
        key.verify(utils.encode_dss_signature(r, s), message, ec.ECDSA(hashes.SHA384()))
    except (ValueError, InvalidSignature):
        return False
    return True


def load_private(path: Path) -> PrivateKey:
    return _private(read_pem(path), path)


def _private(pem: bytes, path: Path) -> PrivateKey:
    if b"PRIVATE KEY-----" not in pem:
        raise AsterError(f"{path} holds no private key, and signing needs one")
    passphrase = _passphrase(path) if b"ENCRYPTED" in pem else None
    try:
        key = serialization.load_pem_private_key(pem, passphrase)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        cause = "the passphrase is wrong" if passphrase is not None else "the key is damaged"
        raise AsterError(f"{path}: {cause}, or the key is of an unknown kind") from None
    if not isinstance(key, PrivateKey) or not isinstance(key.curve, ec.SECP384R1):
        raise _wrong_kind(path)
    return key


def load_public(path: Path) -> PublicKey:
    """From a public or a private key's file."""
    pem = read_pem(path)
    if b"PRIVATE KEY-----" in pem:
        return _private(pem, path).public_key()
    try:
        key = serialization.load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        raise AsterError(f"{path} holds no public key, or a damaged one") from None
    if not isinstance(key, PublicKey) or not isinstance(key.curve, ec.SECP384R1):
        raise _wrong_kind(path)
    return key


def _wrong_kind(path: Path) -> AsterError:
    return AsterError(f"{path} is not an ECDSA P-384 key; aster keygen makes one")


def read_pem(path: Path) -> bytes:
    data = path.read_bytes()  # only once, as it may be a pipe
    if b"-----BEGIN" not in data.replace(b"\0", b""):
        raise AsterError(f"{path} is not a PEM file (openssl pkey -inform DER converts from DER)")
    return unindented(data, path)


def unindented(data: bytes, path: Path) -> bytes:
    """A key's text as its parser wants it, however it was pasted and saved."""
    return "".join(line.strip() + "\n" for line in text.decode(data, path).splitlines()).encode()


def _passphrase(path: Path) -> bytes:
    if PASSPHRASE_VARIABLE in os.environ:
        return os.fsencode(os.environ[PASSPHRASE_VARIABLE])
    if not sys.stdin.isatty():
        raise AsterError(f"{path} is encrypted; put its passphrase in {PASSPHRASE_VARIABLE}")
    try:
        return getpass.getpass(f"Passphrase for {path}: ").encode()
    except EOFError:
        raise AsterError(f"{path} is encrypted, and no passphrase was given") from None
