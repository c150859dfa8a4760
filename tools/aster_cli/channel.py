"""The peer's end of a service's channel: the responder of Noise_XX_25519_ChaChaPoly_SHA256.

The last handshake message holds a token over the handshake's hash and the service's public key.
The hash covers a key that is made here for each connection, so the token is fresh.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from aster_cli import attestation
from aster_cli.errors import AsterError
from aster_cli.wire import ChannelError, Wire

PROTOCOL = b"Noise_XX_25519_ChaChaPoly_SHA256"
PROLOGUE = b"aster channel 1"
CHALLENGE_LABEL = b"aster ch"
KEY_SIZE = 32
TAG_SIZE = 16
MESSAGE_SIZE = 16384
LONGEST_SEALED = 1 + MESSAGE_SIZE + TAG_SIZE
DATA, CLOSE, ACCEPT, REFUSE = range(4)

# Takes a token and the challenge that it must have. Refuses by raising AsterError.
Judge = Callable[[bytes, bytes], object]


def expecting(expected: attestation.Expected) -> Judge:
    return lambda token, fresh: attestation.verify(token, replace(expected, challenge=fresh))


def challenge_for(handshake_hash: bytes, service_key: bytes) -> bytes:
    """The runtime puts the label in no token but the channel's, whatever a caller asks for."""
    return (CHALLENGE_LABEL + handshake_hash)[:32] + service_key


def public_bytes(key: X25519PrivateKey) -> bytes:
    return key.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)


@dataclass
class Cipher:
    key: bytes = field(repr=False)
    counter: int = 0

    def seal(self, data: bytes, associated: bytes = b"") -> bytes:
        return ChaCha20Poly1305(self.key).encrypt(self._nonce(), data, associated)

    def open(self, data: bytes, associated: bytes = b"") -> bytes:
        try:
            return ChaCha20Poly1305(self.key).decrypt(self._nonce(), data, associated)
        except InvalidTag:
            raise ChannelError("a message was changed, replayed, reordered or left out") from None

    def _nonce(self) -> bytes:
        self.counter += 1
        return bytes(4) + (self.counter - 1).to_bytes(8, "little")


class Handshake:
    """Noise's SymmetricState."""

    def __init__(self) -> None:
        self.hash = self._chaining_key = PROTOCOL
        self._cipher = Cipher(b"")
        self.mix_hash(PROLOGUE)

    def mix_hash(self, data: bytes) -> None:
        self.hash = hashlib.sha256(self.hash + data).digest()

    def mix_keys(self, own: X25519PrivateKey, theirs: bytes) -> None:
        try:
            shared = own.exchange(X25519PublicKey.from_public_bytes(theirs))
        except ValueError:
            raise ChannelError("the handshake holds a key that is not valid") from None
        self._chaining_key, key = self._derive(shared)
        self._cipher = Cipher(key)

    def encrypt_and_hash(self, data: bytes) -> bytes:
        sealed = self._cipher.seal(data, self.hash)
        self.mix_hash(sealed)
        return sealed

    def decrypt_and_hash(self, sealed: bytes) -> bytes:
        data = self._cipher.open(sealed, self.hash)
        self.mix_hash(sealed)
        return data

    def split(self) -> tuple[Cipher, Cipher]:
        first, second = self._derive(b"")
        return Cipher(first), Cipher(second)

    def _derive(self, secret: bytes) -> tuple[bytes, bytes]:
        both = HKDF(hashes.SHA256(), 2 * KEY_SIZE, self._chaining_key, b"").derive(secret)
        return both[:KEY_SIZE], both[KEY_SIZE:]


class Channel:
    """Making one runs the handshake, and fails unless `judge` accepts the service's token.

    `key` is the peer's own, which a service may have been told to expect.
    """

    def __init__(self, wire: Wire, key: X25519PrivateKey, judge: Judge) -> None:
        self._wire = wire
        self._closed = False
        handshake, ephemeral = Handshake(), X25519PrivateKey.generate()

        hello = wire.receive(KEY_SIZE)
        handshake.mix_hash(hello)
        handshake.mix_hash(b"")  # the empty payload

        reply = public_bytes(ephemeral)
        handshake.mix_hash(reply)
        handshake.mix_keys(ephemeral, hello)
        reply += handshake.encrypt_and_hash(public_bytes(key))
        handshake.mix_keys(key, hello)
        wire.send(reply + handshake.encrypt_and_hash(b""))

        proof = wire.receive(LONGEST_SEALED)
        self.service_key = handshake.decrypt_and_hash(proof[:KEY_SIZE + TAG_SIZE])
        handshake.mix_keys(ephemeral, self.service_key)
        challenge = challenge_for(handshake.hash, self.service_key)
        self.token = handshake.decrypt_and_hash(proof[KEY_SIZE + TAG_SIZE:])
        self._receiving, self._sending = handshake.split()
        try:
            judge(self.token, challenge)
        except AsterError:
            self._send(REFUSE)
            raise
        self._send(ACCEPT)

    def send(self, data: bytes) -> None:
        if len(data) > MESSAGE_SIZE:
            raise ValueError(f"a message holds at most {MESSAGE_SIZE} bytes")
        self._send(DATA, data)

    def receive(self) -> bytes | None:
        """The next message. None, and nothing else, means that all of them have arrived."""
        if self._closed:
            return None
        message = self._receiving.open(self._wire.receive(LONGEST_SEALED))
        if not message or message[0] not in (DATA, CLOSE):
            raise ChannelError("a message is of an unknown type")
        self._closed = message[0] == CLOSE
        return None if self._closed else message[1:]

    def close(self) -> None:
        """Tells the service that nothing follows. Its own messages can still be received."""
        self._send(CLOSE)

    def _send(self, kind: int, data: bytes = b"") -> None:
        self._wire.send(self._sending.seal(bytes([kind]) + data))
