"""aster verify on other people's tokens and on tokens signed here. Tokens from the firmware are
in tests/system/test_attestation.py."""

import hashlib
import json
import os
import random
from pathlib import Path

import cbor2
import pytest

from aster_cli import attestation, claims, keys, service
from aster_cli.errors import AsterError

PLATFORM_KEY, REALM_KEY, SIGNER = (keys.generate() for _ in range(3))
CHALLENGE = bytes(range(64))
IDENTITY = {1: keys.signer_id(SIGNER.public_key()), 2: b"adder", 3: 7, 4: 0, 5: b"m" * 32}


def sign1(key, claim_set):
    protected, payload = cbor2.dumps({1: -35}), cbor2.dumps(claim_set)
    signature = keys.sign(key, cbor2.dumps(["Signature1", protected, b"", payload]))
    return cbor2.dumps(cbor2.CBORTag(18, [protected, {}, payload, signature]))


def make_token(platform=None, realm=None, realm_key=REALM_KEY):
    """A well-signed token, with some claims replaced, or removed by None."""
    def cose_key(key):
        point = keys.point(key.public_key())
        return cbor2.dumps({1: 2, -1: 2, -2: point[1:49], -3: point[49:]})

    def changed(claim_set, changes):
        return {k: v for k, v in {**claim_set, **(changes or {})}.items() if v is not None}

    platform = changed({
        265: claims.PLATFORM_PROFILES[0], 10: hashlib.sha256(cose_key(REALM_KEY)).digest(),
        2396: bytes(32), 256: b"\1" * 33, 2401: b"", 2395: 0x2000, 2402: "sha-256",
        2399: [{1: "rmm", 2: b"\x11" * 32, 5: bytes(32)}]}, platform)
    realm = changed({
        265: claims.REALM_PROFILE, 10: CHALLENGE, 44235: b"\7".ljust(64, b"\0"), 44236: "sha-256",
        44237: cose_key(realm_key), 44238: b"\x22" * 32, 44239: [bytes(32)] * 3 + [b"\x33" * 32],
        44240: "sha-256"}, realm)
    return cbor2.dumps(cbor2.CBORTag(399, {44241: sign1(realm_key, realm),
                                           44234: sign1(PLATFORM_KEY, platform)}))


@pytest.fixture
def verify(aster, tmp_path):
    (tmp_path / "platform.pem").write_bytes(keys.public_pem(PLATFORM_KEY.public_key()))
    (tmp_path / "signer.pem").write_bytes(keys.public_pem(SIGNER.public_key()))

    def run(token, *options, status=None):
        (tmp_path / "token.cbor").write_bytes(token)
        return aster("verify", "token.cbor", "--platform-key", "platform.pem", *options,
                     status=status, cwd=tmp_path)
    return run


def failed_checks(result):
    report = json.loads(result.stdout)
    assert report["accepted"] == (result.returncode == 0) == (not report["failures"])
    return [name for name, outcome in report["checks"].items() if outcome == "failed"]


@pytest.mark.parametrize("name", ["cca-token-01.cbor", "cca-token-draft-ffm-00.cbor"])
def test_a_published_sample_is_accepted_with_its_key_alone(aster, verify, name):
    if "ASTER_SAMPLE_TOKENS" not in os.environ:
        pytest.skip("ASTER_SAMPLE_TOKENS does not name a folder with Veraison's sample tokens")
    folder = Path(os.environ["ASTER_SAMPLE_TOKENS"])
    result = aster("verify", folder / name, "--platform-key", folder / "cpak.json")
    assert result.stdout.endswith("Token accepted.\n")
    assert failed_checks(verify((folder / name).read_bytes(), "--json")) == ["platform_signature"]


def test_every_expectation_at_once(verify):
    token = make_token({2395: 0x3001}, {claims.CLAIM_IDENTITY: IDENTITY, 999: "an unknown claim"})
    result = verify(token, "--json", "--challenge", CHALLENGE.hex(), "--secured",
                    "--component", "rmm=" + "11" * 32, "--rim", "22" * 32, "--personalization",
                    "07", "--rem", "4=" + "33" * 32, "--signer", "signer.pem", "--name", "adder",
                    "--min-version", 7, status=0)
    report = json.loads(result.stdout)
    assert set(report["checks"].values()) == {"passed"}
    assert report["realm"]["sandbox"]["name"] == "adder" and report["realm"]["rim"] == "22" * 32


def test_what_was_not_checked_is_said(verify):
    lines = [line.split() for line in verify(make_token(), status=0).stdout.splitlines()]
    assert ["challenge", "not", "checked"] in lines and ["binding", "passed"] in lines


@pytest.mark.parametrize("check, options", [
    ("challenge", ["--challenge", CHALLENGE[:63].hex()]),
    ("firmware", ["--component", "rmm=" + "12" * 32]),
    ("firmware", ["--component", "monitor=" + "11" * 32]),
    ("firmware", ["--component", "rmm=" + "11" * 32, "--bl32", "signer.pem"]),
    ("lifecycle", ["--secured"]),
    ("rim", ["--rim", "22" * 31]),
    ("rems", ["--rem", "1=" + "33" * 32]),
    ("personalization", ["--personalization", "08"]),
    ("sandbox", ["--signer", "platform.pem"]),
    ("sandbox", ["--name", "add"]),
    ("sandbox", ["--min-version", "8"]),
])
def test_each_unmet_expectation_rejects(verify, check, options):
    token = make_token(realm={claims.CLAIM_IDENTITY: IDENTITY})
    assert failed_checks(verify(token, "--json", *options, status=1)) == [check]


@pytest.mark.parametrize("option, name, right",
                         [("--rem", "4", "33"), ("--component", "rmm", "11")])
def test_a_later_expectation_does_not_hide_an_unmet_one(verify, option, name, right):
    met, unmet = ([option, f"{name}={byte * 32}"] for byte in (right, "00"))
    verify(make_token(), *met, *met, status=0)
    assert "two different values" in verify(make_token(), *unmet, *met, status=2).stderr


def test_a_standard_realm_is_no_sandbox(verify):
    assert "not a sandbox" in verify(make_token(), "--sandbox", status=1).stderr


def test_a_debug_sandbox_must_be_allowed(verify):
    token = make_token(realm={claims.CLAIM_IDENTITY: {**IDENTITY, 4: 1}})
    assert "debug sandbox" in verify(token, "--sandbox", status=1).stderr
    verify(token, "--allow-debug", status=0)


def test_a_service_file_is_matched_by_its_manifest(verify, tmp_path):
    for name in ("ours", "other"):
        packed = service.pack(service.Service("adder", 7, service.Part(name.encode())), SIGNER)
        (tmp_path / name).write_bytes(packed)
    identity = {**IDENTITY, 5: service.read(tmp_path / "ours").manifest_digest}
    token = make_token(realm={claims.CLAIM_IDENTITY: identity})
    verify(token, "--service", "ours", status=0)
    assert "manifest" in verify(token, "--service", "other", status=1).stderr


def test_a_realm_part_signed_by_anyone_else_breaks_the_binding(verify):
    assert failed_checks(verify(make_token(realm_key=SIGNER), "--json")) == ["binding"]


def test_a_tokens_text_cannot_drive_the_terminal(verify):
    shown = verify(make_token({2400: "\x1b[2J\nToken accepted."}), "--secured", status=1).stdout
    assert "\x1b" not in shown and "\nToken accepted." not in shown


@pytest.mark.parametrize("token, cause", [
    (b"", "is empty"),
    (make_token()[:500], "is truncated"),
    (b"This is text.\n", "not a CCA token: it does not begin with the CBOR tag"),
    (b"\xd9\x01\x8f\x1c", "not valid CBOR"),
    (b"\xd9\x01\x8f" + b"\x81" * 60000, "not valid CBOR"),
    (make_token() + b"\n", "followed by more bytes"),
    (make_token(realm={44238: None}), "has no RIM"),
    (make_token(realm={10: b"short"}), "the challenge has 5 bytes"),
    (make_token(realm={44239: [bytes(32)]}), "4 REMs"),
    (make_token(platform={2395: "secured"}), "the lifecycle has the wrong type"),
    (make_token(platform={265: "other"}), "unknown profile"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_malformed_token_gets_one_line_with_the_cause(verify, token, cause):
    [line] = verify(token, status=1).stderr.splitlines()
    assert cause in line


def test_shared_values_cannot_keep_the_verifier_busy(aster, tmp_path):
    """A map key of 60 pairs, each of the one before it twice: 2**60 values to hash."""
    pairs = b"".join(b"\xd8\x1c\x82" + 2 * (b"\xd8\x1d\x18" + bytes([n])) for n in range(60))
    (tmp_path / "token").write_bytes(b"\xd9\x01\x8f\xa1\x98\x3d\xd8\x1c\x80" + pairs + b"\0")
    assert "no platform part" in aster("verify", tmp_path / "token", status=1).stderr


def test_a_tag_is_ignored_in_an_unknown_claim_and_refused_in_a_known_one():
    claims.parse(make_token(realm={999: [cbor2.CBORTag(35, "("), b"\xd8\x1c", 1.5]}))
    with pytest.raises(claims.MalformedToken, match="lifecycle has the wrong type"):
        claims.parse(make_token(platform={2395: cbor2.CBORTag(2, b"\x30\x00")}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_platform_key_is_read_however_it_was_saved(tmp_path, encoding):
    pem = keys.public_pem(PLATFORM_KEY.public_key())
    (tmp_path / "key").write_text(pem.decode().replace("\n", " \r\n  "), encoding=encoding)
    assert keys.public_pem(attestation.load_platform_key(tmp_path / "key")) == pem


@pytest.mark.parametrize("text", ["", "\0", "{}", "{", '{"kty":"EC","crv":"P-384","x":"AA","y":1}',
                                  pytest.param('{"":' * 100000, id="nested")])
def test_a_wrong_platform_key_file_is_named(tmp_path, text):
    (tmp_path / "key").write_text(text)
    with pytest.raises(AsterError, match="key: not an elliptic-curve public key"):
        attestation.load_platform_key(tmp_path / "key")


def test_no_damaged_token_is_accepted_or_crashes_the_verifier():
    token = make_token(realm={claims.CLAIM_IDENTITY: IDENTITY})
    expected = attestation.Expected(PLATFORM_KEY.public_key())
    attestation.verify(token, expected)
    chance = random.Random(1)
    for offset in range(len(token)):
        flipped = bytearray(token)
        flipped[offset] ^= 1 << chance.randrange(8)
        for damaged in (bytes(flipped), token[:offset]):
            with pytest.raises(AsterError):
                attestation.verify(damaged, expected)
