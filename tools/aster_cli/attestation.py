"""Decides whether a CCA token is genuine, fresh, and about the software that was expected."""

import base64
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature

from aster_cli import claims, keys
from aster_cli.errors import AsterError

PublicKey = ec.EllipticCurvePublicKey
LIFECYCLE_SECURED = 0x30
BINDING_HASHES = ("sha-256", "sha-384", "sha-512")


@dataclass(frozen=True)
class Suite:
    """An ECDSA algorithm, with the names that COSE and JSON Web Keys give to it and its curve."""

    cose_algorithm: int
    cose_curve: int
    jwk_curve: str
    curve: ec.EllipticCurve
    hash: hashes.HashAlgorithm


SUITES = (Suite(-7, 1, "P-256", ec.SECP256R1(), hashes.SHA256()),
          Suite(-35, 2, "P-384", ec.SECP384R1(), hashes.SHA384()),
          Suite(-36, 3, "P-521", ec.SECP521R1(), hashes.SHA512()))


@dataclass(frozen=True)
class Sandbox:
    """The realm must be a sealed sandbox, with each of these that is given."""

    signer: bytes | None = None
    name: str | None = None
    minimum_version: int = 0
    manifest: bytes | None = None
    allow_debug: bool = False


@dataclass(frozen=True)
class Expected:
    """What the verifier knows beforehand. What is None or empty is not checked."""

    platform_key: PublicKey
    challenge: bytes | None = None  # zeros fill it to 64 bytes
    firmware: Mapping[str, bytes] | None = None  # every software component, by type
    secured: bool = False
    rim: bytes | None = None
    rems: Mapping[int, bytes] = field(default_factory=dict)  # by index, 1 to 4
    personalization: bytes | None = None  # zeros fill it to 64 bytes
    sandbox: Sandbox | None = None


class Rejected(AsterError):
    pass


def verify(data: bytes, expected: Expected) -> claims.Token:
    """The token's claims if every check passes. Otherwise it raises an AsterError."""
    token = claims.parse(data)
    for failure in appraise(token, expected).values():
        if failure is not None:
            raise Rejected(f"token rejected: {failure}")
    return token


def appraise(token: claims.Token, expected: Expected) -> dict[str, str | None]:
    """Each check that applies, with why it failed, or None if it passed."""
    results: dict[str, str | None] = {}
    for name, (applies, check) in CHECKS.items():
        if applies(expected):
            try:
                check(token, expected)
                results[name] = None
            except (Rejected, claims.MalformedToken) as error:
                results[name] = str(error)
    return results


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise Rejected(failure)


def require_equal(what: str, found: bytes, wanted: bytes) -> None:
    require(found == wanted, f"{what} is {found.hex()}, not the expected {wanted.hex()}")


def check_signature(signed: claims.Signed, key: PublicKey, part: str) -> None:
    suite = next((suite for suite in SUITES if suite.curve.name == key.curve.name), None)
    if suite is None or suite.cose_algorithm != signed.algorithm:
        raise Rejected(f"the {part} signature's algorithm ({signed.algorithm}) "
                       f"does not suit a {key.curve.name} key")
    half = (suite.curve.key_size + 7) // 8
    require(len(signed.signature) == 2 * half, f"the {part} signature has the wrong length")
    r, s = signed.signature[:half], signed.signature[half:]
    try:
        key.verify(encode_dss_signature(int.from_bytes(r, "big"), int.from_bytes(s, "big")),
                   signed.message(), ec.ECDSA(suite.hash))
    except InvalidSignature:
        raise Rejected(f"the {part} signature does not match the {part} key") from None


def realm_key(realm: claims.Realm) -> PublicKey:
    """The realm attestation key: a COSE_Key or, in a token without a profile, a bare point."""
    if realm.profile is None:
        curves, point = [suite.curve for suite in SUITES], realm.public_key
    else:
        key = claims.Fields(claims.decode(realm.public_key, "the realm key"), "the realm key")
        require(key.required(1, "key type", int) == 2, "the realm key is not an EC2 key")
        curves = [s.curve for s in SUITES if s.cose_curve == key.required(-1, "curve", int)]
        point = b"\x04" + key.required(-2, "x", bytes) + key.required(-3, "y", bytes)
    for curve in curves:
        try:
            return PublicKey.from_encoded_point(curve, point)
        except ValueError:
            continue
    raise Rejected("the realm key is not a point of P-256, P-384 or P-521")


def check_platform_signature(token: claims.Token, expected: Expected) -> None:
    check_signature(token.signed_platform, expected.platform_key, "platform")


def check_binding(token: claims.Token, _: Expected) -> None:
    algorithm = token.realm.public_key_hash_algorithm
    require(algorithm in BINDING_HASHES, f"the binding uses the unknown hash {algorithm!r}")
    digest = hashlib.new(algorithm.replace("-", ""), token.realm.public_key).digest()
    require(digest == token.platform.challenge,
            "the binding is broken: the platform token vouches for another realm key")


def check_realm_signature(token: claims.Token, _: Expected) -> None:
    check_signature(token.signed_realm, realm_key(token.realm), "realm")


def check_challenge(token: claims.Token, expected: Expected) -> None:
    require(token.realm.challenge == (expected.challenge or b"").ljust(64, b"\0"),
            "the challenge is not the expected one")


def check_firmware(token: claims.Token, expected: Expected) -> None:
    remaining = dict(expected.firmware or {})
    for component in token.platform.components:
        name = component.type or ""
        require(name in remaining, f"the firmware has an unexpected component {name!r}")
        require_equal(f"the {name} measurement", component.measurement, remaining.pop(name))
    require(not remaining, f"the firmware lacks the component {', '.join(remaining)}")


def check_lifecycle(token: claims.Token, _: Expected) -> None:
    require(token.platform.lifecycle >> 8 == LIFECYCLE_SECURED,
            f"the platform's lifecycle is {token.platform.lifecycle:#06x}, not secured")


def check_rim(token: claims.Token, expected: Expected) -> None:
    require_equal("the RIM", token.realm.rim, expected.rim or b"")


def check_rems(token: claims.Token, expected: Expected) -> None:
    for index, value in expected.rems.items():
        require_equal(f"REM {index}", token.realm.rems[index - 1], value)


def check_personalization(token: claims.Token, expected: Expected) -> None:
    require(token.realm.personalization == (expected.personalization or b"").ljust(64, b"\0"),
            "the personalization value is not the expected one")


def check_sandbox(token: claims.Token, expected: Expected) -> None:
    found, wanted = token.realm.sandbox, expected.sandbox or Sandbox()
    if found is None:
        raise Rejected("the realm is not a sandbox: its token has no sealed identity")
    require_equal("the sandbox's signer", found.signer, wanted.signer or found.signer)
    require(wanted.name in (None, found.name),
            f"the sandbox's name is {found.name!r}, not {wanted.name!r}")
    require(found.version >= wanted.minimum_version,
            f"the sandbox's version is {found.version}, below {wanted.minimum_version}")
    require_equal("the sandbox's manifest", found.manifest, wanted.manifest or found.manifest)
    require(wanted.allow_debug or not found.debug, "it is a debug sandbox, which has a console")


Check = tuple[Callable[[Expected], bool], Callable[[claims.Token, Expected], None]]
CHECKS: dict[str, Check] = {
    "platform_signature": (lambda _: True, check_platform_signature),
    "binding": (lambda _: True, check_binding),
    "realm_signature": (lambda _: True, check_realm_signature),
    "challenge": (lambda expected: expected.challenge is not None, check_challenge),
    "firmware": (lambda expected: expected.firmware is not None, check_firmware),
    "lifecycle": (lambda expected: expected.secured, check_lifecycle),
    "rim": (lambda expected: expected.rim is not None, check_rim),
    "rems": (lambda expected: bool(expected.rems), check_rems),
    "personalization": (lambda expected: expected.personalization is not None,
                        check_personalization),
    "sandbox": (lambda expected: expected.sandbox is not None, check_sandbox),
}


def load_platform_key(file: Path) -> PublicKey:
    """An elliptic-curve public key, as PEM or as a JSON Web Key."""
    try:
        text = keys.unindented(file.read_bytes(), file).strip()
        key = from_jwk(text) if text.startswith(b"{") else serialization.load_pem_public_key(text)
    except (AsterError, ValueError, LookupError, TypeError, RecursionError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, PublicKey):
        raise AsterError(f"{file}: not an elliptic-curve public key, in PEM or as a JSON Web Key")
    return key


def from_jwk(text: bytes) -> PublicKey:
    jwk = json.loads(text)
    curve = {("EC", suite.jwk_curve): suite.curve for suite in SUITES}[jwk["kty"], jwk["crv"]]
    x, y = (base64.urlsafe_b64decode(jwk[name] + "==") for name in "xy")
    return PublicKey.from_encoded_point(curve, b"\x04" + x + y)
