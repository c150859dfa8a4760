"""aster verify accepts the firmware's real tokens, and rejects them after any one change."""

import hashlib
import json
import os
import re
import struct
from dataclasses import replace

import cbor2
import pytest

from aster_cli import claims
from aster_cli import image as firmware_file

CHALLENGE = os.urandom(64)
EXTENDED_REM = "bb2275c49f28ad52cae6d55e34a974a58c7a3ba26f976e8ecbbe7a536918dc73"
REALM = """
format = 1
hash = "{hash}"
s2sz = 33
num_bps = 1
num_wps = 1
step = [
    {{ type = "ripas", base = 0x80000000, top = 0x80400000 }},
    {{ type = "data", ipa = 0x80000000, file = "guest.bin" }},
    {{ type = "rec", pc = 0x80000000, gprs = {gprs} }},
]
"""


@pytest.fixture(scope="module")
def guest(image):
    return image("attestation-guest").read_bytes()


@pytest.fixture(scope="module")
def attest(run_qemu, image, guest):
    """Boots, and returns the token for each hash algorithm."""
    def run(guest=guest, **machine):
        console = run_qemu(image("attestation-host"), cpus=1, **machine,
                           fw_cfg={"opt/guest": guest, "opt/challenge": CHALLENGE})
        assert "aster-exit: 0" in console, console
        tokens = [bytes.fromhex("".join(re.findall(r"token: (\w+)", part)))
                  for part in console.split("end of token")]
        return dict(zip(("sha-256", "sha-512"), tokens))
    return run


@pytest.fixture(scope="module")
def tokens(attest):
    return attest()


@pytest.fixture
def verify(aster, guest, tmp_path):
    """Verifies against the unchanged inputs, and returns the report."""
    def run(token, *options, hash="sha-256", challenge=CHALLENGE):
        (tmp_path / "token.cbor").write_bytes(token)
        (tmp_path / "guest.bin").write_bytes(guest)
        (tmp_path / "realm.toml").write_text(
            REALM.format(hash=hash, gprs=list(struct.unpack("<8Q", CHALLENGE))))
        result = aster("verify", tmp_path / "token.cbor", "--json", "--challenge", challenge.hex(),
                       "--realm", tmp_path / "realm.toml", *options, status=None)
        report = json.loads(result.stdout)
        assert result.returncode == (0 if report["accepted"] else 1)
        return report
    return run


def checks(report, outcome):
    return [name for name, value in report["checks"].items() if value == outcome]


def flip(data, offset):
    return data[:offset] + bytes([data[offset] ^ 1]) + data[offset:][1:]


@pytest.mark.parametrize("hash", ["sha-256", "sha-512"])
def test_a_real_token_is_accepted(verify, tokens, hash):
    report = verify(tokens[hash], "--personalization", "abcd", hash=hash)
    assert report["accepted"], report["failures"]
    assert checks(report, "passed") == ["platform_signature", "binding", "realm_signature",
                                        "challenge", "firmware", "rim", "personalization"]
    old = bytes(len(report["realm"]["rim"]) // 2)
    new = hashlib.new(hash.replace("-", ""), old + bytes(range(32))).hexdigest()
    assert report["realm"]["rems"] == [old.hex(), new, old.hex(), old.hex()]


def test_a_remote_verifier_needs_only_public_values(verify, tokens, build_dir):
    measurements = firmware_file.read(build_dir / "aster.bin").measurements()
    report = verify(tokens["sha-256"], "--platform-key", build_dir / "keys/platform.pub.pem",
                    "--rem", f"2={EXTENDED_REM}",
                    *(f"--component={name}={value.hex()}" for name, value in measurements.items()))
    assert report["accepted"] and {"firmware", "rems"} <= set(checks(report, "passed"))


def test_development_firmware_says_so(verify, tokens):
    report = verify(tokens["sha-256"], "--secured")
    assert checks(report, "failed") == ["lifecycle"]
    assert report["platform"]["configuration"] == struct.pack("<I", firmware_file.DEVELOPMENT).hex()


def test_a_changed_payload_is_rejected(verify, attest, guest):
    token = attest(guest=flip(guest, len(guest) - 1))["sha-256"]
    assert checks(verify(token), "failed") == ["rim"]


def test_a_changed_rmm_is_rejected(verify, attest, tokens, build_dir, tmp_path):
    firmware = firmware_file.read(build_dir / "aster.bin")
    changed = tmp_path / "changed.bin"
    changed.write_bytes(replace(firmware, rmm=flip(firmware.rmm, firmware.rmm.index(b"panic")))
                        .pack())
    token = attest(bios=changed)["sha-256"]
    report = verify(token)
    assert checks(report, "failed") == ["firmware"] and "the rmm measure" in report["failures"][0]
    assert verify(token, "--firmware", changed)["accepted"]

    # Other firmware has another realm key, so it cannot borrow the good firmware's platform token.
    parts = dict(cbor2.loads(token).value)
    parts[claims.KEY_PLATFORM] = cbor2.loads(tokens["sha-256"]).value[claims.KEY_PLATFORM]
    spliced = cbor2.dumps(cbor2.CBORTag(claims.TAG_TOKEN, parts))
    assert checks(verify(spliced), "failed") == ["binding"]


def test_the_debug_image_is_not_taken_for_the_release(verify, attest, build_dir):
    token = attest(debug=True)["sha-256"]
    assert checks(verify(token), "failed") == ["firmware"]
    assert verify(token, "--firmware", build_dir / "aster-debug.bin")["accepted"]


def test_another_challenge_is_rejected(verify, tokens):
    token, other = tokens["sha-256"], flip(CHALLENGE, 63)
    assert checks(verify(token, challenge=other), "failed") == ["challenge"]
    forged = token.replace(CHALLENGE, other)
    assert checks(verify(forged, challenge=other), "failed") == ["realm_signature"]


def test_a_changed_binding_is_rejected(verify, tokens):
    token = tokens["sha-256"]
    forged = flip(token, token.index(claims.parse(token).platform.challenge))
    assert checks(verify(forged), "failed") == ["platform_signature", "binding"]


@pytest.mark.parametrize("part", ["platform", "realm"])
def test_a_changed_signature_is_rejected(verify, tokens, part):
    token = tokens["sha-256"]
    signature = getattr(claims.parse(token), f"signed_{part}").signature
    forged = flip(token, token.index(signature) + 60)
    assert checks(verify(forged), "failed") == [f"{part}_signature"]


def test_a_standard_realm_does_not_pass_as_a_sandbox(verify, tokens):
    assert checks(verify(tokens["sha-256"], "--sandbox"), "failed") == ["sandbox"]
