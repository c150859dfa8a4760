"""The one-time password generator, against the RFCs' vectors and oathtool, and across a reboot."""

import base64
import random
import subprocess
from contextlib import contextmanager

import pytest

from aster_cli import qemu
from aster_cli.parcel import CallError
from aster_cli.session import Session

# RFC 6238, appendix B: the codes for SHA-1, SHA-256 and SHA-512 at each time.
TOTP_VECTORS = {
    59: ("94287082", "46119246", "90693936"),
    1111111109: ("07081804", "68084774", "25091201"),
    1111111111: ("14050471", "67062674", "99943326"),
    1234567890: ("89005924", "91819424", "93441116"),
    2000000000: ("69279037", "90698825", "38618901"),
    20000000000: ("65353130", "77737706", "47863826"),
}
HOTP_VECTORS = ("755224", "287082", "359152", "969429")  # RFC 4226, appendix D
BAD_SECRET, BAD_ACCOUNT, ACCOUNT_EXISTS, NO_ACCOUNT, BAD_TIME = range(1, 6)


def base32(secret):
    return base64.b32encode(secret).decode()


def rfc_secret(size):
    return base32((b"1234567890" * 7)[:size])


def oathtool(*arguments):
    return subprocess.check_output(["oathtool", *arguments], text=True).strip()


def new_disk(folder):
    (folder / "disk").write_bytes(bytes(1 << 20))
    return folder / "disk"


@contextmanager
def booted(build_dir, disk):
    """Ends with a power cut."""
    with Session(qemu.Machine(cpus=1, drives=[disk])) as session:
        yield session.launch(build_dir / "services/otp.svc")


@pytest.fixture(scope="module")
def otp(build_dir, tmp_path_factory):
    with booted(build_dir, new_disk(tmp_path_factory.mktemp("otp"))) as sandbox:
        yield sandbox


def error_code(otp, *call):
    with pytest.raises(CallError) as caught:
        otp.call(*call)
    return caught.value.code


@pytest.mark.parametrize("column, algorithm, size",
                         [(0, "SHA1", 20), (1, "SHA256", 32), (2, "SHA512", 64)])
def test_rfc_6238(otp, column, algorithm, size):
    otp.call("enrol", algorithm,
             f"otpauth://totp/RFC?secret={rfc_secret(size)}&algorithm={algorithm}&digits=8")
    for time, codes in TOTP_VECTORS.items():
        assert otp.call("code", algorithm, time) == codes[column]


@pytest.mark.parametrize("size", [10, 16, 65, 256])
def test_a_pasted_secret_matches_oathtool(otp, size):
    secret, time = random.randbytes(size), random.randrange(2**33)
    text = base32(secret).lower()
    otp.call("enrol", f"é {size}", " ".join(text[at:at + 4] for at in range(0, len(text), 4)))
    assert otp.call("code", f"é {size}", time) == oathtool("--totp", f"-N@{time}", secret.hex())


def test_an_address_matches_oathtool(otp):
    secret, time = random.randbytes(32), random.randrange(2**33)
    otp.call("enrol", "address", "otpauth://totp/ACME%20Co:me?issuer=ACME%20Co&period=45&digits=7"
             f"&algorithm=sha256&secret={base32(secret).replace('=', '%3D')}")
    assert otp.call("code", "address", time) == oathtool(
        "--totp=sha256", "-d7", "-s45", f"-N@{time}", secret.hex())


def test_errors_lose_nothing(otp):
    otp.call("enrol", "kept", rfc_secret(20))
    assert error_code(otp, "enrol", "kept", "AAAA") == ACCOUNT_EXISTS
    assert error_code(otp, "enrol", "new", "1111") == BAD_SECRET
    assert error_code(otp, "code", "new", 0) == NO_ACCOUNT
    assert error_code(otp, "forget", "new") == NO_ACCOUNT
    assert error_code(otp, "code", "kept", -1) == BAD_TIME
    for name in ("", "a\nb", "x" * 64):
        assert error_code(otp, "enrol", name, "AAAA") == BAD_ACCOUNT
    assert otp.call("code", "kept", 59) == TOTP_VECTORS[59][0][2:]


def test_accounts_survive_a_power_cut_and_the_disk_shows_none_of_them(build_dir, tmp_path):
    disk, secret = new_disk(tmp_path), random.randbytes(20)
    with booted(build_dir, disk) as otp:
        assert otp.call("accounts") == ""
        otp.call("enrol", "forgotten", "AAAA")
        otp.call("enrol", "time-based", base32(secret))
        otp.call("enrol", "counter-based", f"otpauth://hotp/x?secret={rfc_secret(20)}&counter=1")
        otp.call("forget", "forgotten")
        assert otp.call("code", "counter-based", 0) == HOTP_VECTORS[1]
    stored = disk.read_bytes()
    assert any(stored)
    assert not any(plain in stored for plain in (secret, base32(secret).encode(), b"time-based"))
    with booted(build_dir, disk) as otp:
        assert otp.call("accounts") == "time-based\ncounter-based"
        assert otp.call("code", "time-based", 1000) == oathtool("--totp", "-N@1000", secret.hex())
        assert (otp.call("code", "counter-based", 0),
                otp.call("code", "counter-based", 0)) == HOTP_VECTORS[2:]
