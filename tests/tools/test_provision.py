"""aster provision, and format 1 of the provisioning granule."""

import json
import stat

import pytest

from aster_cli import image, keys, paths

SECRET = bytes(range(32))
FIXTURE_KEY = paths.root() / "tests/fixtures/format1.pub.pem"
FIXTURE_SIGNER = "e57504b04d5f26a1f807104a1d66bc67190cea60acc81ba794c555774f9bd93d"

# Written out from the table in docs/service-files.md. It may never change.
GRANULE = b"".join([
    b"ASTERPRV", bytes.fromhex("0100000000000000"), SECRET, bytes.fromhex("01000000 0200 0100"),
    bytes.fromhex(FIXTURE_SIGNER + "ab" * 32).ljust(512, b"\0"),
    b"adder".ljust(32, b"\0"), bytes.fromhex("04030201")]).ljust(4096, b"\0")


def granule_offset(data):
    return int.from_bytes(data[16:24], "little")


@pytest.fixture
def provision(aster, build_dir, tmp_path):
    (tmp_path / "known.secret").write_bytes(SECRET)

    def run(*options, source=build_dir / "aster.bin", status=0):
        return aster("provision", source, *options, cwd=tmp_path, status=status)
    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["aster.bin", "bl31.bin"])
def test_format_1_is_still_written_and_nothing_else_changes(provision, build_dir, tmp_path, name):
    provision("-o", "my device", "--production", "--secret", "known.secret", "--trust", FIXTURE_KEY,
              "--trust", "AB" * 32, "--trust", FIXTURE_SIGNER, "--minimum", f"adder={0x01020304}",
              "--policy", "sandbox-only", source=build_dir / name)
    before = (build_dir / name).read_bytes()
    at = granule_offset(before)
    assert (tmp_path / "my device").read_bytes() == before[:at] + GRANULE + before[at + 4096:]
    assert stat.S_IMODE((tmp_path / "my device").stat().st_mode) == 0o600


def test_format_1_is_still_read(aster, build_dir, tmp_path):
    data = (build_dir / "bl31.bin").read_bytes()
    (tmp_path / "old.bin").write_bytes(data[:granule_offset(data)] + GRANULE)
    assert json.loads(aster("inspect", "--json", tmp_path / "old.bin").stdout) == {
        "kind": "firmware", "format": 1, "development": False, "policy": "sandbox-only",
        "device": "9e5d9b4b575eb04b04ec60bc59f71d6176eb3db780cf3a4539f397e2bc39f538",
        "signers": [FIXTURE_SIGNER, "ab" * 32], "minimums": {"adder": 0x01020304}}
    assert SECRET.hex() not in aster("inspect", tmp_path / "old.bin").stdout


def test_what_no_option_names_is_kept(provision, build_dir, tmp_path):
    built = image.read(build_dir / "aster.bin")
    provision("-o", "a", "--trust", FIXTURE_KEY, "--minimum=x=1", "--minimum=y=2",
              "--policy=sandbox-only")
    provision("-o", "a", "--distrust", built.policy.signers[0].hex(), "--minimum=x=0", source="a")
    result = image.read(tmp_path / "a")
    assert result.device_secret == built.device_secret
    assert result.policy == image.Policy(image.DEVELOPMENT | image.SANDBOX_ONLY,
                                         (bytes.fromhex(FIXTURE_SIGNER),), {"y": 2})


def test_a_new_secret_has_its_copy_and_survives_an_update(provision, tmp_path):
    provision("-o", "a", "--new-secret", "a.secret", "--platform-key", "a.pem", "--minimum=x=1")
    first, before = image.read(tmp_path / "a"), contents(tmp_path)
    assert first.device_secret == before["a.secret"]
    assert keys.public_pem(first.platform_key()) == before["a.pem"]
    assert stat.S_IMODE((tmp_path / "a.secret").stat().st_mode) == 0o600

    assert "holds another device secret" in provision("-o", "a", status=1).stderr
    provision("-o", "a", "--from", "a")
    assert contents(tmp_path) == before
    provision("-o", "a", "--discard-secret")
    assert image.read(tmp_path / "a").device_secret != first.device_secret


@pytest.mark.parametrize("options, message", [
    ("-o known.secret --discard-secret", "left as it is"),
    ("-o a --new-secret known.secret", "never overwritten"),
    ("-o a --platform-key known.secret", "never overwritten"),
    ("-o a --new-secret a", "their own file"),
    ("-o absent/a --new-secret b", "no folder absent"),
    ("-o a --secret zeros", "32 random bytes"),
    ("-o a --secret short", "32 random bytes"),
    ("-o a --from short", "not Aster's firmware"),
    ("-o a --trust short", "not a PEM file"),
    ("-o a --distrust " + "ab" * 32, "not one of the image's signers"),
    ("-o a --production --trust " + "ab" * 32, "--production needs"),
    ("-o a --production --new-secret b", "--production needs"),
    ("-o a --minimum adder", "not NAME=VERSION"),
    ("-o a --minimum adder=4294967296", "not NAME=VERSION"),
    ("-o a --minimum a/b=1", "ASCII letters"),
    ("-o a --new-secret b" + "".join(f" --trust {i:064x}" for i in range(16)), "at most 16"),
    ("-o a" + "".join(f" --minimum s{i}=1" for i in range(65)), "64 minimum"),
], ids=lambda value: value[:40])
def test_a_mistake_changes_no_file(provision, tmp_path, options, message):
    (tmp_path / "zeros").write_bytes(bytes(32))
    (tmp_path / "short").write_bytes(SECRET[1:])
    before = contents(tmp_path)
    result = provision(*options.split(), status=None)
    assert result.returncode != 0 and message in result.stderr and result.stderr.count("\n") == 1
    assert contents(tmp_path) == before
