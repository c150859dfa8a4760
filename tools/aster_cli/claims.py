"""Decodes a CCA attestation token into its claims. Nothing here decides whether they are true."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import cbor2

from aster_cli.errors import AsterError

MAX_TOKEN_SIZE = 1 << 16
TAG_TOKEN = 399
TAG_SIGN1 = 18
OPAQUE_TAG = b"\xd9\xff\xff"  # 65535, to which no meaning will ever be given
KEY_PLATFORM = 44234
KEY_REALM = 44241
CLAIM_IDENTITY = -70001
IDENTITY_DEBUG = 1
DIGEST_SIZES = (32, 48, 64)
PLATFORM_PROFILES = ("tag:arm.com,2023:cca_platform#1.0.0", "http://arm.com/CCA-SSD/1.0.0")
REALM_PROFILE = "tag:arm.com,2023:realm#1.0.0"

T = TypeVar("T")


class MalformedToken(AsterError):
    pass


@dataclass(frozen=True)
class Signed:
    """A COSE_Sign1 message."""

    algorithm: int
    protected: bytes
    payload: bytes
    signature: bytes

    def message(self) -> bytes:
        """The bytes that the signature covers."""
        return bytes(cbor2.dumps(["Signature1", self.protected, b"", self.payload]))


@dataclass(frozen=True)
class Component:
    type: str | None
    measurement: bytes
    version: str | None
    signer_id: bytes
    hash_algorithm: str | None


@dataclass(frozen=True)
class Platform:
    profile: str
    challenge: bytes
    implementation_id: bytes
    instance_id: bytes
    configuration: bytes
    lifecycle: int
    hash_algorithm: str
    verification_service: str | None
    components: list[Component]


@dataclass(frozen=True)
class Identity:
    """What the loader sealed into a sandbox."""

    signer: bytes
    name: str
    version: int
    debug: bool
    manifest: bytes


@dataclass(frozen=True)
class Realm:
    profile: str | None
    challenge: bytes
    personalization: bytes
    hash_algorithm: str
    rim: bytes
    rems: list[bytes]
    public_key: bytes
    public_key_hash_algorithm: str
    sandbox: Identity | None


@dataclass(frozen=True)
class Token:
    platform: Platform
    realm: Realm
    signed_platform: Signed
    signed_realm: Signed


class Fields:
    """A CBOR map whose values are checked as they are taken. Unknown keys are ignored."""

    def __init__(self, value: object, what: str) -> None:
        if not isinstance(value, Mapping):
            raise MalformedToken(f"{what} is not a CBOR map")
        self.values = value
        self.what = what

    def optional(self, key: int, name: str, kind: type[T]) -> T | None:
        return self.required(key, name, kind) if key in self.values else None

    def required(self, key: int, name: str, kind: type[T]) -> T:
        if key not in self.values:
            raise MalformedToken(f"{self.what} has no {name} (key {key})")
        value = self.values[key]
        if type(value) is not kind or (isinstance(value, int) and value.bit_length() > 64):
            raise MalformedToken(f"{self.what}: the {name} has the wrong type")
        return value

    def sized(self, key: int, name: str, *sizes: int) -> bytes:
        value = self.required(key, name, bytes)
        if len(value) not in sizes:
            raise MalformedToken(f"{self.what}: the {name} has {len(value)} bytes, "
                                 f"not {' or '.join(map(str, sizes))}")
        return value

    def array(self, key: int, name: str) -> Sequence[Any]:
        value = self.values.get(key)
        if not isinstance(value, list | tuple) or not value:
            raise MalformedToken(f"{self.what} has no array of {name} (key {key})")
        return value


def with_opaque_tags(data: bytes) -> bytes:
    """Replaces each tag that a token has no use for, so that cbor2 does not act on it.

    Decoding comes before any signature check, and shared values (tags 28 and 29) alone let a few
    hundred bytes keep cbor2 busy for years.
    """
    result = bytearray()
    at = 0
    while at < len(data):
        major, short = data[at] >> 5, data[at] & 31
        end = at + 1 + (1 << (short - 24) if 24 <= short <= 27 else 0)
        argument = short if short < 24 else int.from_bytes(data[at + 1:end], "big")
        if major in (2, 3):  # a string, whose bytes follow
            end += argument
        foreign = major == 6 and short <= 27 and argument not in (TAG_TOKEN, TAG_SIGN1)
        result += OPAQUE_TAG if foreign else data[at:end]
        at = end
    return bytes(result)


def decode(data: bytes, what: str) -> Any:
    """The one CBOR item that `data` holds."""
    data = with_opaque_tags(data)
    stream = io.BytesIO(data)
    try:
        value = cbor2.CBORDecoder(stream).decode()
    except (EOFError, cbor2.CBORDecodeEOF):
        raise MalformedToken(f"{what} is truncated") from None
    except Exception:  # cbor2 lets errors of any kind through
        raise MalformedToken(f"{what} is not valid CBOR") from None
    if stream.tell() != len(data):
        raise MalformedToken(f"{what} is followed by more bytes")
    return value


def untag(value: object, tag: int, complaint: str) -> Any:
    if not isinstance(value, cbor2.CBORTag) or value.tag != tag:
        raise MalformedToken(complaint)
    return value.value


def parse(data: bytes) -> Token:
    not_a_token = f"not a CCA token: it does not begin with the CBOR tag {TAG_TOKEN}"
    if not data:
        raise MalformedToken("the token is empty")
    if not data.startswith(tuple(tag_encodings(TAG_TOKEN))):
        raise MalformedToken(not_a_token)
    if len(data) > MAX_TOKEN_SIZE:
        raise MalformedToken(f"the token is larger than {MAX_TOKEN_SIZE} bytes")
    parts = Fields(untag(decode(data, "the token"), TAG_TOKEN, not_a_token), "the token")
    platform = parse_signed(parts.required(KEY_PLATFORM, "platform part", bytes), "platform")
    realm = parse_signed(parts.required(KEY_REALM, "realm part", bytes), "realm")
    return Token(parse_platform(platform.payload), parse_realm(realm.payload), platform, realm)


def tag_encodings(tag: int) -> list[bytes]:
    """A tag above 255 in 2, 4 and 8 bytes: a token need not use the shortest form."""
    return [bytes([0xD9 + index]) + tag.to_bytes(2 << index, "big") for index in range(3)]


def parse_signed(data: bytes, part: str) -> Signed:
    complaint = f"the {part} part is not a COSE_Sign1 message"
    match untag(decode(data, f"the {part} part"), TAG_SIGN1, complaint):
        case [bytes(protected), Mapping(), bytes(payload), bytes(signature)]:
            what = f"the {part} part's header"
            algorithm = Fields(decode(protected, what), what).required(1, "algorithm", int)
            return Signed(algorithm, protected, payload, signature)
    raise MalformedToken(complaint)


def parse_platform(payload: bytes) -> Platform:
    claims = Fields(decode(payload, "the platform token"), "the platform token")
    profile = claims.required(265, "profile", str)
    if profile not in PLATFORM_PROFILES:
        raise MalformedToken(f"the platform token has the unknown profile {profile!r}")
    return Platform(
        profile=profile,
        challenge=claims.sized(10, "challenge", *DIGEST_SIZES),
        implementation_id=claims.sized(2396, "implementation ID", 32),
        instance_id=claims.sized(256, "instance ID", 33),
        configuration=claims.required(2401, "configuration", bytes),
        lifecycle=claims.required(2395, "lifecycle", int),
        hash_algorithm=claims.required(2402, "hash algorithm", str),
        verification_service=claims.optional(2400, "verification service", str),
        components=[parse_component(item) for item in claims.array(2399, "software components")])


def parse_component(value: object) -> Component:
    fields = Fields(value, "a software component")
    return Component(
        type=fields.optional(1, "type", str),
        measurement=fields.sized(2, "measurement", *DIGEST_SIZES),
        version=fields.optional(4, "version", str),
        signer_id=fields.sized(5, "signer ID", *DIGEST_SIZES),
        hash_algorithm=fields.optional(6, "hash algorithm", str))


def parse_realm(payload: bytes) -> Realm:
    claims = Fields(decode(payload, "the realm token"), "the realm token")
    profile = claims.optional(265, "profile", str)
    if profile not in (None, REALM_PROFILE):
        raise MalformedToken(f"the realm token has the unknown profile {profile!r}")
    rim = claims.sized(44238, "RIM", *DIGEST_SIZES)
    rems = list(claims.array(44239, "REMs"))
    if len(rems) != 4 or not all(isinstance(rem, bytes) and len(rem) == len(rim) for rem in rems):
        raise MalformedToken("the realm token does not have 4 REMs of the RIM's size")
    sealed = CLAIM_IDENTITY in claims.values
    return Realm(
        profile=profile,
        challenge=claims.sized(10, "challenge", 64),
        personalization=claims.sized(44235, "personalization value", 64),
        hash_algorithm=claims.required(44236, "hash algorithm", str),
        rim=rim,
        rems=rems,
        public_key=claims.required(44237, "public key", bytes),
        public_key_hash_algorithm=claims.required(44240, "public key's hash algorithm", str),
        sandbox=parse_identity(claims.values[CLAIM_IDENTITY]) if sealed else None)


def parse_identity(value: object) -> Identity:
    fields = Fields(value, "the sandbox identity")
    return Identity(
        signer=fields.sized(1, "signer", 32),
        name=fields.required(2, "name", bytes).decode(errors="backslashreplace"),
        version=fields.required(3, "version", int),
        debug=bool(fields.required(4, "flags", int) & IDENTITY_DEBUG),
        manifest=fields.sized(5, "manifest digest", 32))
