"""The release firmware on a CPU without FEAT_MOPS, where it copies and wipes with loops.

QEMU cannot turn the feature off. So in a copy of the image, reading its ID register gives zero and
its instructions are undefined.
"""

import struct

import pytest

import puppet
from puppet import EXIT, PRIVATE, SECRET, WINDOW, abi

READ_ISAR2, MOVE_ZERO, UNDEFINED = 0xD5380640, 0xD2800000, 0
REGISTER = 0x1F
SECTION_EXECUTES = 4
ENTER_GPRS = 0x200


def code_of(name):
    return [each.content for each in puppet.sections(name) if each.flags & SECTION_EXECUTES]


def without_mops(word, hidden):
    if hidden and word & ~REGISTER == READ_ISAR2:
        return MOVE_ZERO | word & REGISTER
    return UNDEFINED if word & 0xFF203C00 == 0x19000400 else word


def firmware(build_dir, folder, hidden=True):
    content = (build_dir / "aster.bin").read_bytes()
    for code in code_of("monitor") + code_of("rmm"):
        assert content.count(code) == 1
        content = content.replace(code, b"".join(
            struct.pack("<I", without_mops(word, hidden))
            for word, in struct.iter_unpack("<I", code)))
    (folder / "aster.bin").write_bytes(content)
    return folder / "aster.bin"


@pytest.fixture(scope="module")
def host(build_dir, tmp_path_factory):
    with puppet.boot(bios=firmware(build_dir, tmp_path_factory.mktemp("no mops"))) as running:
        yield running


def test_the_instructions_are_really_gone(build_dir, tmp_path):
    with pytest.raises(puppet.qemu.QemuError) as failure:
        with puppet.boot(bios=firmware(build_dir, tmp_path, hidden=False)):
            pass
    assert "ESR 0x2000000," in failure.value.output


def test_a_sandbox_is_copied_in_runs_and_is_wiped(host):
    sandbox = host.sandbox()  # the loader has found every byte as it was signed
    sandbox.store(PRIVATE, SECRET)
    assert sandbox.read(PRIVATE) == SECRET
    page = sandbox.behind(PRIVATE)
    sandbox.destroy()
    assert host.is_wiped(page)


def test_a_copy_that_faults_is_refused(host):
    realm = host.realm()
    assert host.smc(abi.RMI_REC_ENTER, realm.rec, host.delegated_page())[0] == abi.RMI_ERROR_INPUT
    assert realm.write(PRIVATE, SECRET) is None


@pytest.mark.parametrize("machine", ["host", "release_host"], ids=["loops", "mops"])
@pytest.mark.parametrize("lock", [1, 0])
def test_a_run_page_that_is_locked_during_the_entry_gets_no_exit(request, machine, lock):
    host = request.getfixturevalue(machine)
    sandbox = host.sandbox()
    sandbox.store(PRIVATE, WINDOW)
    sandbox.store(WINDOW + EXIT, SECRET)
    host.store(sandbox.window + ENTER_GPRS, abi.ORDER_SMC, abi.RSI_EX_ACCESS, PRIVATE, 1, lock)
    status = host.smc(abi.RMI_REC_ENTER, sandbox.rec, sandbox.window)[0]
    assert (status, sandbox.read(WINDOW + EXIT)) == (
        (abi.RMI_ERROR_INPUT, SECRET) if lock else (abi.RMI_SUCCESS, abi.RMI_EXIT_HOST_CALL))
    sandbox.destroy()
