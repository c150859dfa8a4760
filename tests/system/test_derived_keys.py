"""RSI_DERIVE_KEY on QEMU: what a key depends on, and that its value never changes."""

import hmac
import struct

import launch_cases
import pytest
from launch_cases import Case, probe

from aster_cli import keys, paths

SIGNER, OTHER_SIGNER = keys.generate(), keys.generate()
SECRET, OTHER_SECRET = bytes(range(32)), bytes(range(1, 33))
LABEL = struct.pack("<4Q", 1, 2, 3, 4)  # as probe.c asks


def hkdf(secret, info):
    """RFC 5869 with SHA-256, no salt and 32 bytes of output."""
    return hmac.digest(hmac.digest(bytes(32), secret, "sha256"), info + b"\x01", "sha256")


def expected_key(secret, signer, name, version, flags):
    info = struct.pack("<32s32sII", signer, name, version, flags) + LABEL
    return hkdf(hkdf(secret, b"aster sealing secret 1"), info).hex()


@pytest.fixture(scope="module")
def boot_with(aster, tmp_path_factory):
    def run(secret, services, firmware="aster.bin", options=()):
        folder = tmp_path_factory.mktemp("device")
        (folder / "secret").write_bytes(secret)
        trust = [f"--trust={keys.signer_id(key.public_key()).hex()}"
                 for key in (SIGNER, OTHER_SIGNER)]
        aster("provision", paths.build_dir() / firmware, "-o", "device.bin", "--secret", "secret",
              *trust, *options, cwd=folder)
        return launch_cases.run(folder / "device.bin",
                                {name: Case(file) for name, file in services.items()})
    return run


@pytest.fixture(scope="module")
def results(boot_with):
    return boot_with(SECRET, {
        "base": probe(SIGNER, "keys"), "rebuilt": probe(SIGNER, "keys", memory=6 << 20),
        "signer": probe(OTHER_SIGNER, "keys"), "name": probe(SIGNER, "keys", name="probe2"),
        "debug": probe(SIGNER, "keys", debug=True), "newer": probe(SIGNER, "keys", version=6)})


def test_the_formula_is_that_of_format_1():
    """The value is from openssl kdf."""
    assert expected_key(SECRET, b"\xab" * 32, b"probe", 5, 0) == \
        "67af5267826dbc22f69c3f3d0628bae1f272b84636cc843c34b50064ef6f6dd5"


def test_the_firmware_follows_the_formula(results):
    signer = keys.signer_id(SIGNER.public_key())
    assert results["base"]["key"] == expected_key(SECRET, signer, b"probe", 5, 0)
    assert results["debug"]["key"] == expected_key(SECRET, signer, b"probe", 5, 1)


def test_a_key_survives_a_reboot_a_new_policy_and_a_new_manifest(boot_with, results):
    again = boot_with(SECRET, {"base": probe(SIGNER, "keys")}, options=["--minimum=probe=5"])
    assert again["base"] == results["base"] == results["rebuilt"]


def test_keys_differ_by_signer_name_debug_flag_version_and_label(results):
    found = [results[name]["key"] for name in ("base", "signer", "name", "debug", "newer")]
    found.append(results["base"]["key_of_other_label"])
    assert len(set(found)) == len(found) and all(len(key) == 64 for key in found)


@pytest.mark.parametrize("secret, firmware", [(OTHER_SECRET, "aster.bin"),
                                              (SECRET, "aster-debug.bin")],
                         ids=["device", "debug_firmware"])
def test_keys_differ_on_another(boot_with, results, secret, firmware):
    key = boot_with(secret, {"base": probe(SIGNER, "keys")}, firmware)["base"]["key"]
    assert len(key) == 64 and key != results["base"]["key"]


def test_a_newer_version_derives_an_older_key_and_never_the_reverse(results):
    assert results["newer"]["key_of_older"] == results["base"]["key"]
    assert results["base"]["key_of_newer"] == "refused"
