"""bl31.bin and rmm.bin in a FIP, behind the stand-in for BL1 and BL2 that is in fip/."""

import struct

import pytest

import puppet
from aster_cli import paths, qemu
from puppet import PAGE, PRIVATE, SECRET, WINDOW, abi

FIP_OFFSET = 0x40000
UUIDS = {"bl31": "47d4086d4cfe98469b952950cbbd5a00", "bl32": "05d0e18953dc13478d2b500a4b7a3e38",
         "rmm": "6c0762a612f24b5692cbba8f633606d9", "bl33": "d6d0eea7fcead54b97829934f234b6e4"}
GPF_AT_EL3 = 0x9600_0028


def flash(folder, **changes):
    """The loader and a FIP. An image given as None is left out."""
    build = paths.build_dir()
    images = {"bl31": (build / "bl31.bin").read_bytes(), "rmm": (build / "rmm.bin").read_bytes(),
              "bl33": puppet.image("puppet-host").read_bytes(), **changes}
    images = {name: data for name, data in images.items() if data is not None}
    table, body, start = struct.pack("<IIQ", 0xAA64_0001, 1, 0), b"", 16 + 40 * (len(images) + 1)
    for name, data in images.items():
        table += bytes.fromhex(UUIDS[name]) + struct.pack("<QQQ", start + len(body), len(data), 0)
        body += data
    table += struct.pack("<16xQQQ", start + len(body), 0, 0)
    file, loader = folder / "flash.bin", puppet.image("fip-loader").read_bytes()
    file.write_bytes(loader.ljust(FIP_OFFSET, b"\0") + table + body)
    return file


@pytest.fixture(scope="module")
def at_el3(tmp_path_factory):
    bios = flash(tmp_path_factory.mktemp("fip"), bl31=puppet.image("fip-swap").read_bytes())
    output = qemu.run(qemu.Machine(bios=bios, cpus=1), puppet.ANSWER_LIMIT)
    assert "swap:" not in output
    return {name: [int(word, 16) for word in words]
            for name, *words in map(str.split, output.splitlines())}


def test_the_stand_in_enters_bl31_as_a_real_loader_does(at_el3):
    expected = {"sctlr": 0x30CD_083A, "scr": 0x238, "cptr": 0xC010_0400, "gpccr": 0x13502,
                "gptbr": 0xEEFC, "tree": GPF_AT_EL3, "descriptor": 0x391}
    assert {name: at_el3[name][0] for name in expected} == expected


@pytest.mark.parametrize("swap", ["normal-realm", "normal-secure", "realm-normal", "secure-normal"])
def test_the_gpt_swap_on_its_own(at_el3, swap):
    before, without_invalidation, after = at_el3[swap]
    assert (before, without_invalidation, after) == (0, 0, GPF_AT_EL3)


@pytest.fixture(scope="module", params=["without BL32", "with BL32"])
def machine(request, tmp_path_factory):
    bl32 = puppet.image("puppet-secure").read_bytes() if request.param == "with BL32" else None
    bios = flash(tmp_path_factory.mktemp("fip"), bl32=bl32)
    with puppet.boot(kernel=None, bios=bios, cpus=4, memory="2G" if bl32 else "6G") as host:
        yield host, bl32 is not None


def test_a_realm_and_a_sandbox_run_on_secondary_cpus(machine):
    host = machine[0]
    assert [host.do("machine", cpu=cpu)[3] for cpu in range(4)] == [0, 1, 2, 3]
    for realm in (host.realm(cpu=1), host.sandbox(cpu=3)):
        realm.store(PRIVATE, SECRET)
        private = realm.behind(PRIVATE)
        assert realm.read(PRIVATE) == SECRET and host.read(private) == "GPF"
        assert puppet.Outcome(*host.do("access", abi.DEBUG_READ, private, cpu=2)[:2]).fault == "GPF"
    realm.store(WINDOW, SECRET)
    assert host.read(realm.window) == SECRET
    host.destroy_realms()
    assert host.is_wiped(private)


def test_the_loaders_gpt_and_reservation_are_replaced(machine, tmp_path):
    host = machine[0]
    puppet.check_device_tree(host, tmp_path)
    was_realm, top = 0x418F_F000, host.do("machine")[0]
    for base in (was_realm, top - 2 * PAGE):
        assert host.do("sweep", base, 2 * PAGE)[0] == 2
    assert host.read(abi.SECURE_RAM_BASE) == "GPF"  # the pen, which the loader left open to all


def test_the_secure_payload(machine):
    host, has_bl32 = machine
    if has_bl32:
        assert host.secure_as_host.read(host.page_with(SECRET)) == "GPF"
        assert host.secure.read(abi.BL32_BASE) == int.from_bytes(
            puppet.image("puppet-secure").read_bytes()[:8], "little")
    else:
        assert host.secure.order(abi.ORDER_TRESPASS)[0] == abi.SMCCC_NOT_SUPPORTED


@pytest.mark.parametrize("how", ["psci", "button"])
def test_a_reset_wipes_what_was_hidden(machine, how):
    puppet.check_reset_wipes(machine[0], how)


@pytest.mark.parametrize("changes, cause", [
    ({"rmm": None}, "BL2 loaded no RMM of ours"),
    ({"rmm": bytes(PAGE)}, "no RMM of Aster's follows the monitor"),
    ({"bl33": None}, "there is no payload; put a BL33 in the FIP"),
    ({"bl32": bytes(abi.BL32_SIZE + 1)}, "BL32 must lie at 0xe100000, within 6 MiB"),
], ids=["no RMM", "another RMM", "no BL33", "a large BL32"])
def test_a_wrong_fip_gets_one_line(tmp_path, changes, cause):
    output = qemu.run(qemu.Machine(bios=flash(tmp_path, **changes)), puppet.ANSWER_LIMIT)
    assert output.startswith(f"aster: cannot boot: {cause}") and output.count("\n") == 1
