"""aster keygen, pack and inspect, the keys beside openssl, and format 1 of the service file."""

import hashlib
import json
import os
import stat
import subprocess

import pytest
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature

from aster_cli import files, keys, paths, service
from aster_cli.errors import AsterError

FIXTURES = paths.root() / "tests/fixtures"
FIXTURE = (FIXTURES / "format1.svc").read_bytes()


def openssl(*arguments):
    return subprocess.run(["openssl", *map(str, arguments)], check=True, timeout=300,
                          stdin=subprocess.DEVNULL, capture_output=True).stdout


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "a folder"
    path.mkdir()
    (path / "code.bin").write_bytes(b"code" * 1025)
    (path / "service.toml").write_text('name = "adder"\nversion = 3\npayload = "code.bin"\n')
    (path / "key.pem").write_bytes(keys.private_pem(keys.generate()))
    return path


def test_format_1_is_still_read(aster):
    report = json.loads(aster("inspect", "--json", FIXTURES / "format1.svc").stdout)
    der = openssl("pkey", "-pubin", "-in", FIXTURES / "format1.pub.pem", "-outform", "DER")
    assert report == {
        "kind": "service", "format": 1, "name": "fixture", "version": 7, "debug": False,
        "signer": hashlib.sha256(der[-97:]).hexdigest(),
        "manifest_sha256": hashlib.sha256(FIXTURE[:4000]).hexdigest(), "cpus": 2,
        "memory": 4 << 20, "window": 8192, "devices": ["gic", "block"], "command_line": "quiet",
        "parts": {name: {"address": address, "size": len(data),
                         "sha256": hashlib.sha256(data).hexdigest()}
                  for name, address, data in (("payload", 0x8000_0000, FIXTURE[4096:][:368]),
                                              ("initrd", 0x803F_F000, b"an initrd\n"),
                                              ("interface", 0, b"interface IFixture {}\n"))}}


def test_format_1_is_still_written():
    point = keys.point(keys.load_public(FIXTURES / "format1.pub.pem"))
    contents = service.unpack(FIXTURE).service
    assert contents.manifest(point) == FIXTURE[:4000]
    assert service.pack(contents, keys.generate())[4096:] == FIXTURE[4096:]


def flipped(offset):
    return FIXTURE[:offset] + bytes([FIXTURE[offset] ^ 2]) + FIXTURE[offset + 1:]


@pytest.mark.parametrize("data, message", [
    (b"", "not a service file"),
    (FIXTURE[:100], "ends inside its manifest"),
    (FIXTURE[:-1], "ends inside its interface"),
    (FIXTURE + b"\0", "goes on after its last part"),
    (FIXTURE[:4000] + bytes(96) + FIXTURE[4096:], "not signed"),
    (flipped(8), "has format 3"),
    (flipped(48), "signature does not match"),
    (flipped(2270), "signature does not match"),
    (flipped(4095), "signature does not match"),
    (flipped(4096), "payload is not the one that was signed"),
    (flipped(8191), "payload is not the one that was signed"),
    (flipped(8192), "initrd is not the one that was signed"),
    (flipped(12288), "interface is not the one that was signed"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_damaged_file_is_refused(data, message):
    with pytest.raises(AsterError, match=message):
        service.unpack(data)


def test_inspect_refuses_in_one_line(aster, folder):
    (folder / "bad.svc").write_bytes(flipped(4096))
    for name, message in (("bad.svc", "payload is not"), ("code.bin", "not a service file"),
                          ("absent", "No such file")):
        result = aster("inspect", name, cwd=folder, status=1)
        assert message in result.stderr and result.stderr.count("\n") == 1 and not result.stdout


def test_openssl_reads_our_keys_and_accepts_our_signature(aster, folder):
    signer = aster("keygen", "new.pem", cwd=folder).stdout.split()[-1]
    assert stat.S_IMODE((folder / "new.pem").stat().st_mode) == 0o600
    assert openssl("pkey", "-in", folder / "new.pem", "-pubout") == \
        (folder / "new.pub.pem").read_bytes()

    aster("pack", "service.toml", "--key", "new.pem", cwd=folder)
    assert signer in aster("inspect", "adder.svc", cwd=folder).stdout
    data = (folder / "adder.svc").read_bytes()
    (folder / "manifest").write_bytes(data[:4000])
    (folder / "signature").write_bytes(encode_dss_signature(
        int.from_bytes(data[4000:4048], "big"), int.from_bytes(data[4048:4096], "big")))
    assert b"Verified OK" in openssl("dgst", "-sha384", "-verify", folder / "new.pub.pem",
                                     "-signature", folder / "signature", folder / "manifest")


@pytest.mark.parametrize("command", [
    "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384",
    "ecparam -name secp384r1 -genkey",
    "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384 -aes256 -pass pass:sesame"])
def test_we_read_openssls_keys(folder, monkeypatch, command):
    monkeypatch.setenv("ASTER_KEY_PASSPHRASE", "sesame")
    path = folder / "theirs.pem"
    path.write_bytes(openssl(*command.split()))
    public = openssl("pkey", "-in", path, "-passin", "pass:sesame", "-pubout")
    assert keys.public_pem(keys.load_private(path).public_key()) == public

    path.write_text("\ufeff" + public.decode().replace("\n", " \r\n  "), encoding="utf-16")
    assert keys.public_pem(keys.load_public(path)) == public


@pytest.mark.parametrize("command, message", [
    ("genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256", "not an ECDSA P-384 key"),
    ("genpkey -algorithm ed25519", "not an ECDSA P-384 key"),
    ("ecparam -name secp384r1 -genkey -noout -outform DER", "not a PEM file"),
    ("ecparam -name secp384r1", "holds no private key"),
    ("genpkey -algorithm ed25519 -aes256 -pass pass:other", "passphrase is wrong")])
def test_a_wrong_key_is_named(folder, monkeypatch, command, message):
    monkeypatch.setenv("ASTER_KEY_PASSPHRASE", "sesame")
    (folder / "theirs.pem").write_bytes(openssl(*command.split()))
    with pytest.raises(AsterError, match=message):
        keys.load_private(folder / "theirs.pem")


def test_a_key_may_come_through_a_pipe(aster, build_dir, folder):
    pem = (folder / "key.pem").read_text()
    aster("pack", "service.toml", "--key", "/dev/stdin", input=pem, cwd=folder)
    shown = aster("provision", build_dir / "bl31.bin", "-o", "device", "--trust", "/dev/stdin",
                  input=pem, cwd=folder).stdout
    assert service.read(folder / "adder.svc").signer.hex() in shown


@pytest.mark.parametrize("existing", ["new.pem", "new.pub.pem"])
def test_keygen_overwrites_nothing(aster, tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    assert "never overwritten" in aster("keygen", "new.pem", cwd=tmp_path, status=1).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == \
        [(existing, "precious")]


def test_pack_replaces_only_a_service_file(aster, folder):
    pack = ("pack", folder / "service.toml", "--key", folder / "key.pem", "-o")
    key = (folder / "key.pem").read_bytes()
    assert "not a service file" in aster(*pack, folder / "key.pem", status=1).stderr
    assert (folder / "key.pem").read_bytes() == key

    (folder / "old.svc").write_bytes(FIXTURE)
    aster(*pack, folder / "old.svc")
    assert service.read(folder / "old.svc").service.payload.data == b"code" * 1025


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "file").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(AsterError, match="file: No space left"):
        files.replace(tmp_path / "file", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
