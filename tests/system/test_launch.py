"""A hostile host cannot get a payload run. Each refusal stands beside a control that launches."""

import hashlib
import json
import re
import struct
import subprocess

import launch_cases
import pytest
from launch_cases import Case, probe

from aster_cli import keys, paths
from aster_cli.service import Part

SIGNER, STRANGER = keys.generate(), keys.generate()
FIXTURES = paths.root() / "tests/fixtures"
DTS = (paths.root() / "tests/system/launch/tree.dts").read_text()
MINIMUM_VERSION = 5

# What the host does to a good file's launch, and the reason that it must be given.
ATTACKS = {
    "sha_512": "wrong IPA width or hash algorithm",
    "wider_ipa": "wrong IPA width or hash algorithm",
    "more_breakpoints": "pages, RAM or features other than the manifest's",
    "larger_window": "window is not the manifest's",
    "data_before_sandbox": "only an empty realm",
    "loader_but_first_page": "page of the loader is missing",
    "own_loader_page": "loader's range is for the loader",
    "blank_loader_page": "loader's range is for the loader",
    "replaced_loader_page": "loader's range is for the loader",
    "destroyed_loader_page": "destroyed before it was activated",
    "late_loader_page": "loader's range is for the loader",
    "loader_page_elsewhere": "loader's range is for the loader",
    "loader_for_standard_realm": "not a sandbox",
    "missing_window_page": "page of the window is missing",
    "page_beyond_window": "no memory outside its window",
    "window_page_twice": "that the host alone has",
    "extra_page": "pages, RAM or features other than the manifest's",
    "extra_page_outside_ram": "pages, RAM or features other than the manifest's",
    "extra_ram": "pages, RAM or features other than the manifest's",
    "unmeasured_page": "data must be measured",
    "no_memory": "no memory at 0x7fc40000",
    "entry_in_payload": "must start on its first CPU alone, in the loader",
    "entry_inside_loader": "must start on its first CPU alone, in the loader",
    "second_runnable_cpu": "must start on its first CPU alone, in the loader",
    "entry_registers": "entry registers are not zero",
    "extra_cpu": "more CPUs than the manifest allows",
}
LATE_WINDOW_ATTACKS = ("late_window_page", "swapped_window_page")


def flip(data, offset):
    return data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1:]


# What is done to the good file itself.
FILES = {
    "unsigned": (lambda good: good[:4000] + bytes(96) + good[4096:], "is not signed"),
    "unknown_key": (lambda _: good_file(STRANGER), "does not trust the service's signer"),
    "too_old": (lambda _: good_file(version=MINIMUM_VERSION - 1), "minimum version is 5"),
    "debug_bit": (lambda good: flip(good, 12), "signature does not match"),
    "version_bit": (lambda good: flip(good, 49), "signature does not match"),
    "signature_bit": (lambda good: flip(good, 4095), "signature does not match"),
    "payload_bit": (lambda good: flip(good, 4096 + 100), "payload is not the one that was signed"),
    "initrd_bit": (lambda good: flip(good, len(good) - 4096), "initrd is not the one"),
    "padding_bit": (lambda good: flip(good, len(good) - 1), "initrd is not the one"),
    "signed_nonsense": (lambda _: good_file(name=""), "bad field at offset 16"),
    "truncated": (lambda good: good[:-1], "shorter than its manifest says"),
    "lengthened": (lambda good: good + b"\0", "longer than its manifest says"),
    "not_a_service": (lambda _: b"hello", "not a service file"),
    "too_many_cpus": (lambda _: good_file(cpus=16), "more CPUs than this host"),
    "window_too_large_for_host": (lambda _: good_file(memory=2 << 30, window=2 << 30),
                                  "too little memory"),
}

# What is added to tree.dts.
TREES = {
    "console": ('/ { serial@9000000 { compatible = "arm,sbsa-uart"; }; };',
                "node: /serial@9000000"),
    "net": ('&{/bus} { virtio@a000200 { compatible = "virtio,mmio"; }; };',
            "node: /bus/virtio@a000200"),
    "pci": ('/ { pcie@10000000 { compatible = "pci-host-ecam-generic"; }; };',
            "node: /pcie@10000000"),
    "its": ('&gic { its { compatible = "arm,gic-v3-its"; }; };',
            "node: /interrupt-controller@8000000/its"),
    "disguised_device": ('&{/bus/virtio@a000000} { compatible = "arm,pl011"; };',
                         "wrong value for compatible in /bus/virtio@a000000"),
    "random_seed": ("&{/chosen} { rng-seed = <0>; };", "property: rng-seed in /chosen"),
    "initrd": ("&{/chosen} { linux,initrd-start = <0 0x80200000>; };",
               "property: linux,initrd-start in /chosen"),
    "command_line": ('&{/chosen} { bootargs = "init=/bin/sh"; };', "wrong value for bootargs"),
    "window_as_ram": ("&{/memory@80000000} { reg = <1 0x80000000 0 0x400000>; };",
                      "wrong value for reg in /memory@80000000"),
    "no_dma_ranges": ("&{/bus} { /delete-property/ dma-ranges; };", "lacks .* in /bus"),
}
DAMAGED_TREES = {
    "empty": lambda tree: b"",
    "cut_short": lambda tree: tree[:len(tree) // 2],
    "endless": lambda tree: tree[:4] + b"\xff\xff\xff\xf0" + tree[8:],
    "strings_elsewhere": lambda tree: tree[:12] + b"\x00\x40\x00\x00" + tree[16:],
}


def good_file(key=SIGNER, **fields):
    return probe(key, initrd=Part(b"an initrd", 0x8020_0000), **fields)


def compile_tree(addition=""):
    return subprocess.run(["dtc", "-q", "-O", "dtb"], input=(DTS + addition).encode(), check=True,
                          capture_output=True, timeout=60).stdout


def sorted_source(tree):
    return subprocess.run(["dtc", "-q", "-s", "-I", "dtb", "-O", "dts"], input=tree, check=True,
                          capture_output=True, timeout=60).stdout


@pytest.fixture(scope="module")
def folder(aster, build_dir, tmp_path_factory):
    """Holds mixed.bin, which trusts SIGNER, and only.bin, which also trusts STRANGER."""
    path = tmp_path_factory.mktemp("launch")
    for name, key in (("signer", SIGNER), ("stranger", STRANGER)):
        (path / f"{name}.pem").write_bytes(keys.public_pem(key.public_key()))
    aster("provision", build_dir / "aster.bin", "-o", "mixed.bin", "--trust", "signer.pem",
          "--trust", FIXTURES / "format1.pub.pem", f"--minimum=probe={MINIMUM_VERSION}", cwd=path)
    aster("provision", "mixed.bin", "-o", "only.bin", "--policy", "sandbox-only",
          "--trust", "stranger.pem", "--minimum=probe=0", cwd=path)
    (path / "token.svc").write_bytes(probe(SIGNER, "token"))
    return path


@pytest.fixture(scope="module")
def cases(folder):
    good, token = good_file(), (folder / "token.svc").read_bytes()
    described = probe(SIGNER, "leftovers", devices=("gic", "block"), cpus=2)
    entry = Part(launch_cases.image("launch-entry-state"), 0x8010_0000)
    every_device = ("gic", "block", "net")
    return {
        "good": Case(good),
        "good_tree": Case(described, tree=compile_tree()),
        "standard_realm_with_late_pages": Case(good, "standard_realm_with_late_pages"),
        **{name: Case(good, name) for name in (*ATTACKS, *LATE_WINDOW_ATTACKS)},
        **{name: Case(change(good)) for name, (change, _) in FILES.items()},
        **{name: Case(described, tree=compile_tree(more)) for name, (more, _) in TREES.items()},
        **{name: Case(described, tree=change(compile_tree()))
           for name, change in DAMAGED_TREES.items()},
        "entry_state": Case(probe(SIGNER, payload=entry)),
        "format_1": Case((FIXTURES / "format1.svc").read_bytes()),
        "largest": Case(good_file(memory=2 << 30, cpus=8)),
        "no_devices": Case(probe(SIGNER, "devices")),
        "all_devices": Case(probe(SIGNER, "devices", devices=every_device, debug=True, cpus=2)),
        "empty_slots": Case(probe(SIGNER, "devices", devices=("block", "net")), attached=0),
        "token": Case(token),
        "impostor": Case(token, "standard_realm"),
        "good_again": Case(good),
    }


@pytest.fixture(scope="module")
def results(folder, cases):
    return launch_cases.run(folder / "mixed.bin", cases)


@pytest.fixture(scope="module")
def sandbox_only(folder, cases):
    return launch_cases.run(folder / "only.bin", {
        name: cases[name] for name in ("token", "impostor", "unknown_key", "too_old")})


def assert_refused(result, reason):
    assert list(result) == ["refused"] and re.search(reason, result["refused"]), result


@pytest.mark.parametrize("name", ["good", "largest", "good_again"])
def test_a_good_service_runs(results, name):
    assert results[name] == {"ran": "yes"}


@pytest.mark.parametrize("name", ATTACKS)
def test_a_tampered_launch_is_refused(results, name):
    assert results["good"] == {"ran": "yes"}
    assert_refused(results[name], ATTACKS[name])


@pytest.mark.parametrize("name", FILES)
def test_a_bad_file_is_refused(results, name):
    assert results["good"] == {"ran": "yes"}
    assert_refused(results[name], FILES[name][1])


@pytest.mark.parametrize("name", ["unknown_key", "too_old"])
def test_the_same_file_runs_once_the_policy_allows_it(sandbox_only, name):
    assert sandbox_only[name] == {"ran": "yes"}


@pytest.mark.parametrize("name", TREES)
def test_a_forbidden_tree_is_refused(results, name):
    assert results["good_tree"]["ran"] == "yes"
    assert_refused(results[name], TREES[name][1])


@pytest.mark.parametrize("name", DAMAGED_TREES)
def test_a_malformed_tree_is_refused(results, name):
    assert results["good_tree"]["ran"] == "yes"
    assert_refused(results[name], "device tree is malformed")


@pytest.mark.parametrize("name", LATE_WINDOW_ATTACKS)
def test_the_window_is_fixed_after_activation(results, name):
    assert results["standard_realm_with_late_pages"] == {"ran": "yes"}
    assert_refused(results[name], "window is fixed")


@pytest.mark.parametrize("name, entry", [("entry_state", 0x8010_0000), ("format_1", 0x8000_0000)])
def test_the_payload_starts_clean(results, name, entry):
    x0, general, system, vector, sctlr, daif, level, pc = (
        int(results[name][f"window{index}"], 16) for index in range(8))
    assert (x0, general, system, vector, pc) == (0x7FC4_1000, 0, 0, 0, entry)
    assert (sctlr & 0x1005, daif, level >> 2) == (0, 0x3C0, 1)  # MMU and caches off; masked; EL1


def test_the_loader_wipes_its_memory(results):
    used = len(launch_cases.image("loader").rstrip(b"\0"))
    assert int(results["good_tree"]["loader_bytes"]) == used


def test_the_payload_gets_the_loaders_copy_of_the_tree(results):
    given = bytes.fromhex(results["good_tree"]["tree"])
    assert not given.startswith(compile_tree())
    assert sorted_source(given) == sorted_source(compile_tree())


def test_the_sealed_identity_is_the_manifests(results, cases):
    manifest = hashlib.sha256(cases["good_tree"].file[:4000]).digest()
    expected = struct.pack("<32s32sII32s", keys.signer_id(SIGNER.public_key()), b"probe", 5, 0,
                           manifest)
    assert results["good_tree"]["identity"] == expected.hex()


REGISTERS = ("gicd", "gicr", "beyond_gicr", "console", "block", "block_id", "net", "net_id")


def test_only_the_manifests_devices_are_declared(results):
    assert {results["no_devices"][name] for name in REGISTERS} == {"abort"}
    assert [name for name in REGISTERS if results["all_devices"][name] == "abort"] == \
        ["beyond_gicr"]


@pytest.mark.parametrize("name, expected", [
    ("no_devices", []), ("empty_slots", [48, 49]),
    ("all_devices", [*range(16), 27, 30, 33, 48, 49])])
def test_only_the_manifests_interrupts_are_declared(results, name, expected):
    assert [int(word) for word in results[name]["interrupts"].split()] == expected


def test_the_host_cannot_change_a_device_id(results):
    """The host answers 3, a virtio console, to every read."""
    seen = results["all_devices"]
    assert (seen["block"], seen["block_id"], seen["net"], seen["net_id"]) == ("3", "2", "3", "1")


def test_an_empty_slot_reads_as_zero(results):
    assert (results["empty_slots"]["block"], results["empty_slots"]["net"]) == ("0", "0")


def verify(aster, folder, result, firmware, *options, status=0):
    (folder / "token").write_bytes(bytes.fromhex(result["token"]))
    return aster("verify", "token", "--firmware", firmware, "--challenge", "42", *options,
                 cwd=folder, status=status)


def test_verify_tells_a_sandbox_from_a_standard_realm_with_the_same_pages(aster, folder, results):
    assert results["token"]["seal"] == results["impostor"]["seal"] == "refused"
    assert results["impostor"]["key"] == "refused" != results["token"]["key"]
    verify(aster, folder, results["token"], "mixed.bin", "--service", "token.svc")
    verify(aster, folder, results["impostor"], "mixed.bin")
    refusal = verify(aster, folder, results["impostor"], "mixed.bin", "--service", "token.svc",
                     status=1)
    assert "not a sandbox" in refusal.stderr


def test_the_sandbox_only_policy_activates_no_standard_realm(results, sandbox_only):
    assert results["impostor"]["ran"] == sandbox_only["token"]["ran"] == "yes"
    assert_refused(sandbox_only["impostor"], "not a sandbox")


def test_the_token_shows_the_policy(aster, folder, results, sandbox_only):
    mixed, only = (
        json.loads(verify(aster, folder, result["token"], firmware, "--json").stdout)["platform"]
        for result, firmware in ((results, "mixed.bin"), (sandbox_only, "only.bin")))
    assert mixed["configuration"] != only["configuration"]
    verify(aster, folder, results["token"], "only.bin", status=1)
