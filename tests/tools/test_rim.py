"""The RIM calculator and the realm file, against independently computed values."""

import pytest

from aster_cli import realm_file, rim
from aster_cli.errors import AsterError

SHA256_STEPS = [
    "045cb3602843a6845cb710fbbfbb92f0c7d611afe0106ac2953e46950a70c42b",
    "7ca45e3aec88361274bb4a7157ac88c9f2325e4b125241674ec2f53f4f2c039e",
    "8152c95699355e9165152e4b4d8ef01b5fbe58ef96114fb9b70e2285b5f40dbd",
    "ee55b278a5cd862c0a478b08b877313c44694150ec8f8f98eb6201731069d099",
    "a6377fd9b4ed71f359df9bbd94878fbea1ea30851e766c368eb0bc76f5f08b28"]
SHA512_END = ("42bc2c49b47dc56eaa1c0e202c009f086b8f6c79902ed9266a8fc8545be27664"
              "04dde962838a84bb5535dcc5b7211e92ed52167c0734a2672c80daff3eeb6426")
PARAMETERS = "format = 1\ns2sz = 40\nnum_bps = 1\nnum_wps = 1\n"
STEPS = [
    '[[step]]\ntype = "ripas"\nbase = 0x80000000\ntop = 0x80200000\n',
    '[[step]]\ntype = "data"\nipa = 0x80000000\nfile = "a page.bin"\n',
    '[[step]]\ntype = "data"\nipa = 0x80001000\nsize = 4096\nmeasured = false\n',
    '[[step]]\ntype = "rec"\npc = 0x80000000\ngprs = [0x80001000]\n']


@pytest.fixture
def compute(tmp_path):
    (tmp_path / "a page.bin").write_bytes(b"\xa5" * 4096)

    def from_text(text, loader=None):
        (tmp_path / "realm.toml").write_bytes(text.encode())
        return realm_file.compute_rim(tmp_path / "realm.toml", loader).hex()
    return from_text


@pytest.mark.parametrize("count", range(5))
def test_sha256_after_each_step(compute, count):
    assert compute(PARAMETERS + "".join(STEPS[:count])) == SHA256_STEPS[count]


def test_sha512(compute):
    assert compute(PARAMETERS + 'hash = "sha-512"\n' + "".join(STEPS)) == SHA512_END


def test_byte_order_mark_and_crlf_change_nothing(compute):
    text = "\ufeff" + (PARAMETERS + "".join(STEPS)).replace("\n", "\r\n")
    assert compute(text) == SHA256_STEPS[-1]


def test_a_range_takes_the_largest_entries_that_fit():
    whole, pieces = (rim.Rim(rim.RealmParameters(s2sz=40)) for _ in range(2))
    edges = [0x3FDFF000, 0x3FE00000, 0x40000000, 0x80000000, 0x80200000, 0x80201000]
    whole.ripas(edges[0], edges[-1])
    for base, top in zip(edges, edges[1:]):
        pieces.ripas(base, top, largest_entry=top - base)
    assert whole.value == pieces.value


def test_page_entries_differ_from_a_block(compute):
    assert compute(PARAMETERS + STEPS[0] + "largest_entry = 4096\n") != SHA256_STEPS[1]


def test_a_sandbox_depends_on_its_loader(compute):
    text = PARAMETERS + '[[step]]\ntype = "sandbox"\nwindow_base = 0x8000000000\nwindow_size = 4096'
    assert len({compute(text, b"\1" * 32), compute(text, b"\2" * 32), SHA256_STEPS[0]}) == 3


@pytest.mark.parametrize("text, cause", [
    ("s2sz = 40", "format: this key is required"),
    ("format = 2", "format: 2 is not one of 1"),
    ("format = ", "Invalid value"),
    (PARAMETERS + "num_bp = 1", "'num_bp': no such key"),
    (PARAMETERS + 'hash = "md5"', "hash: 'md5' is not one of"),
    (PARAMETERS + "sve_vl = 256", "sve_vl: 0x100 is not between"),
    (PARAMETERS + "step = [1]", "step 1: expected a table"),
    (PARAMETERS + STEPS[0].replace("0x80200000", "0x80200001"), "step 1: top: .* multiple"),
    (PARAMETERS + STEPS[0].replace("0x80200000", "0x1000"), "step 1: top: the range is empty"),
    (PARAMETERS + STEPS[0] + STEPS[1] + "offset = 5000", "step 2: offset"),
    (PARAMETERS + STEPS[2].replace("size = 4096", ""), "needs a size"),
    (PARAMETERS + STEPS[3].replace("[0x80001000]", "[-1]"), "gprs"),
])
def test_a_mistake_is_named(compute, text, cause):
    with pytest.raises(AsterError, match=cause):
        compute(text)
