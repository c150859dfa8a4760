"""Check a CCA attestation token and print its claims.

Both signatures and the binding between them are always checked, and so is each expectation that
an option gives. With neither --platform-key nor --firmware, the token must come from the firmware
that aster builds and runs here. The exit status is 0 only if the token is accepted.

Example:
  aster verify token.cbor --challenge 00112233 --service adder.service
  aster verify token.cbor --platform-key platform.pub.pem --realm realm.toml --json
"""

import argparse
import dataclasses
import hashlib
import json
import sys
from pathlib import Path
from typing import Any, TypeVar

from aster_cli import attestation, build, claims, image, keys, realm_file, service
from aster_cli.errors import AsterError, UsageError
from aster_cli.options import hexadecimal

JSON_FORMAT = 1
LIFECYCLES = {0x00: "unknown", 0x10: "assembly and test", 0x20: "provisioning", 0x30: "secured",
              0x40: "debug", 0x50: "recoverable debug", 0x60: "decommissioned"}

Key = TypeVar("Key")


def named_digest(word: str) -> tuple[str, bytes]:
    name, equals, value = word.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{word!r} has no =")
    return name, hexadecimal(value)


def numbered_rem(word: str) -> tuple[int, bytes]:
    index, value = named_digest(word)
    if index not in ("1", "2", "3", "4"):
        raise argparse.ArgumentTypeError(f"there is no REM {index!r}; they are 1 to 4")
    return int(index), value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("token", metavar="TOKEN", help="a CBOR file, or - for standard input")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--challenge", type=hexadecimal, metavar="HEX",
                        help="the challenge that you gave; zeros fill it to 64 bytes")

    platform = parser.add_argument_group("the platform")
    platform.add_argument("--platform-key", type=Path, metavar="FILE",
                          help="its public key, as PEM or JWK (default: that of --firmware)")
    platform.add_argument("--firmware", type=Path, metavar="IMAGE",
                          help="expect the measurements of this aster.bin")
    platform.add_argument("--bl32", type=Path, metavar="FILE", help="expect this secure payload")
    platform.add_argument("--component", type=named_digest, action="append", default=[],
                          metavar="TYPE=HEX", help="expect this software component (repeatable)")
    platform.add_argument("--secured", action="store_true", help="expect the secured lifecycle")

    realm = parser.add_argument_group("the realm")
    rim = realm.add_mutually_exclusive_group()
    rim.add_argument("--realm", type=Path, metavar="FILE",
                     help="expect the RIM that the inputs in this TOML file give")
    rim.add_argument("--rim", type=hexadecimal, metavar="HEX", help="expect this RIM")
    realm.add_argument("--rem", type=numbered_rem, action="append", default=[], metavar="N=HEX",
                       help="expect this value of REM 1 to 4 (repeatable)")
    realm.add_argument("--personalization", type=hexadecimal, metavar="HEX",
                       help="expect this value; zeros fill it to 64 bytes")

    sandbox = parser.add_argument_group("the sandbox (any of these rejects a standard realm)")
    sandbox.add_argument("--sandbox", action="store_true", help="expect any sandbox")
    sandbox.add_argument("--service", type=Path, metavar="FILE", help="expect this service file")
    sandbox.add_argument("--signer", type=Path, metavar="PEM", help="expect this signer's key")
    sandbox.add_argument("--name", help="expect this name")
    sandbox.add_argument("--min-version", type=int, metavar="N", help="expect at least version N")
    sandbox.add_argument("--allow-debug", action="store_true",
                         help="accept a debug sandbox (implied by a debug service file)")


def run(args: argparse.Namespace) -> int:
    token = read_token(args.token)
    results = attestation.appraise(token, expectations(args, token))
    failures = [failure for failure in results.values() if failure is not None]
    report = {
        "format": JSON_FORMAT,
        "accepted": not failures,
        "checks": {name: "not checked" if name not in results else
                   "passed" if results[name] is None else "failed" for name in attestation.CHECKS},
        "failures": failures,
        "platform": dataclasses.asdict(token.platform),
        "realm": dataclasses.asdict(token.realm)}
    print(json.dumps(report, indent=2, default=bytes.hex) if args.json else as_text(report))
    if failures:
        sys.stdout.flush()
        raise attestation.Rejected(f"token rejected: {'; '.join(failures)}")
    return 0


def read_token(name: str) -> claims.Token:
    with sys.stdin.buffer if name == "-" else open(name, "rb") as file:
        data = file.read(claims.MAX_TOKEN_SIZE + 1)
    try:
        return claims.parse(data)
    except claims.MalformedToken as error:
        raise AsterError(f"{name}: {error}") from None


def once_each(option: str, pairs: list[tuple[Key, bytes]]) -> dict[Key, bytes]:
    """A second value must not take the place of the first, which would then go unchecked."""
    values = dict(pairs)
    for key, value in pairs:
        if values[key] != value:
            raise UsageError(f"{option} {key} is given two different values")
    return values


def expectations(args: argparse.Namespace, token: claims.Token) -> attestation.Expected:
    components: dict[str, bytes] = {}
    if args.firmware is not None or args.platform_key is None:
        firmware = image.read(args.firmware or build.firmware() / "aster.bin")
        components = firmware.measurements()
    key = (firmware.platform_key() if args.platform_key is None
           else attestation.load_platform_key(args.platform_key))
    if args.bl32 is not None:
        components["bl32"] = hashlib.sha256(args.bl32.read_bytes()).digest()
    components.update(once_each("--component", args.component))

    # The platform signs its loader's measurement, and the firmware check compares it.
    loader = next((c.measurement for c in token.platform.components if c.type == "loader"), None)
    return attestation.Expected(
        platform_key=key, challenge=args.challenge, firmware=components or None,
        secured=args.secured, rems=once_each("--rem", args.rem),
        personalization=args.personalization,
        rim=realm_file.compute_rim(args.realm, loader) if args.realm else args.rim,
        sandbox=expected_sandbox(args))


def expected_sandbox(args: argparse.Namespace) -> attestation.Sandbox | None:
    values = (args.service, args.signer, args.name, args.min_version)
    if not args.sandbox and not args.allow_debug and all(value is None for value in values):
        return None
    signed = service.read(args.service) if args.service else None
    return attestation.Sandbox(
        signer=keys.signer_id(keys.load_public(args.signer)) if args.signer else None,
        name=args.name, minimum_version=args.min_version or 0,
        manifest=signed.manifest_digest if signed else None,
        allow_debug=args.allow_debug or (signed is not None and signed.service.debug))


def as_text(report: dict[str, Any]) -> str:
    platform, realm = dict(report["platform"]), dict(report["realm"])
    state = LIFECYCLES.get(platform["lifecycle"] >> 8, "not a known state")
    platform["lifecycle"] = f"{platform['lifecycle']:#06x} ({state})"
    components = [(c["type"] or "(no type)", c["measurement"]) for c in platform.pop("components")]
    realm.update({f"rem {index}": rem for index, rem in enumerate(realm.pop("rems"), 1)})
    sandbox = realm.pop("sandbox") or {"identity": "none: this is a standard realm"}
    sections = {"Platform": platform.items(), "Software components": components,
                "Realm": realm.items(), "Sandbox": sandbox.items(),
                "Checks": report["checks"].items()}
    lines = []
    for title, rows in sections.items():
        lines.append(title)
        lines += [f"  {shown(name).replace('_', ' '):<26}{shown(value)}"
                  for name, value in rows if value is not None]
    return "\n".join([*lines, "Token accepted." if report["accepted"] else "Token REJECTED."])


def shown(value: object) -> str:
    """A token's text may be hostile, so no control character of it reaches the terminal."""
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if str(value).isprintable() else ascii(value)
