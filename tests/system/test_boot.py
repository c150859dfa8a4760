"""What the firmware boots on, what it refuses, how it fails, and what it leaves in secure RAM."""

import re
import struct

import pytest

import puppet
from aster_cli import image, paths, qemu
from puppet import GIB, PAGE, PRIVATE, SECRET, SHARED, abi
from waiting import until


def lazy_ram(size):
    """QEMU options for RAM that this machine need not have."""
    return {"memory": size, "board": f"{qemu.BOARD},memory-backend=ram",
            "extra": ["-object", f"memory-backend-ram,id=ram,size={size},reserve=off"]}


@pytest.mark.parametrize("mib", [1024, 1025, 2048, 8192, 32768])
def test_all_ram_can_be_delegated_and_shared(mib, tmp_path):
    with puppet.boot(**lazy_ram(f"{mib}M")) as host:
        top, realm = abi.RAM_BASE + (mib << 20), host.realm()
        assert host.do("machine")[0] == top
        puppet.check_device_tree(host, tmp_path)
        realm.add_tables(PRIVATE)
        for page in {top - PAGE, min(4 * GIB, top - PAGE), min(4 * GIB, top) - PAGE}:
            host.store(page, SECRET)
            assert realm.map(SHARED, page) == 0 and realm.read(SHARED) == SECRET
            assert realm.unmap(SHARED) == host.delegate(page) == 0
            assert host.read(page) == "GPF"
            assert host.undelegate(page) == 0 and host.is_wiped(page)

        assert host.delegate(top) == abi.RMI_ERROR_INPUT
        assert host.delegate(top - PAGE) == 0
        assert realm.rmi(abi.RMI_DATA_CREATE_UNKNOWN, top - PAGE, PRIVATE) == 0
        realm.store(PRIVATE, SECRET)
        assert realm.read(PRIVATE) == SECRET
        host.reset("psci")
        assert host.is_wiped(top - PAGE)


CPU_CURE = "use -cpu max,x-rme=on"
BOARD_CURE = "use -M virt,secure=on,virtualization=on,gic-version=3"
REFUSALS = {
    "too much RAM": (lazy_ram("33G"), "33792 MiB of RAM is too much; use -m 1G to -m 32G"),
    "too little RAM": ({"memory": "512M"}, "512 MiB of RAM is too little; use -m 1G to -m 32G"),
    "QEMU's default RAM": ({"memory": "128M"}, "128 MiB of RAM is too little; use -m 1G"),
    "9 CPUs": ({"cpus": 9}, "9 CPUs are too many; use -smp 8 or fewer"),
    "no RME": ({"cpu": "max"}, f"the CPU has no RME; {CPU_CURE}"),
    "an Armv8.0 CPU": ({"cpu": "cortex-a57"}, f"the CPU has no RME; {CPU_CURE}"),
    "no EL3": ({"board": "virt,virtualization=on,gic-version=3"}, f"has no EL3; {BOARD_CURE}"),
    "plain virt": ({"board": "virt"}, f"the machine has no EL3; {BOARD_CURE}"),
    "no EL2": ({"board": "virt,secure=on,gic-version=3"}, f"the CPU has no EL2; {BOARD_CURE}"),
    "GICv2": ({"board": "virt,secure=on,virtualization=on"}, f"has no GICv3; {BOARD_CURE}"),
    "memory tags": ({"board": f"{qemu.BOARD},mte=on"}, "remove mte=on"),
    "large GPT entries": ({"cpu": f"{qemu.CPU},x-l0gptsz=34"}, "remove x-l0gptsz"),
    "no payload": ({"kernel": None}, "there is no payload; give -kernel a Linux Image or a raw"),
    "bl31.bin": ({"bios": paths.build_dir() / "bl31.bin"}, "monitor; give -bios aster.bin"),
    "a large secure payload": ({"fw_cfg": {"opt/aster/bl32": bytes(abi.BL32_SIZE + 1)}},
                               "the secure payload is too large; keep it within 6 MiB"),
    # mrs x0, pmcr_el0
    "a secure payload that traps": ({"fw_cfg": {"opt/aster/bl32": struct.pack("<I", 0xD53B9C00)}},
                                    "the secure payload did not start"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_wrong_machine_gets_one_line_and_is_powered_off(run_qemu, case):
    fields, message = REFUSALS[case]
    lines = run_qemu(**{"kernel": puppet.image("puppet-host"), **fields}).splitlines()
    if case == "a secure payload that traps":
        assert lines.pop(0).startswith("aster: the secure payload is stopped")
    assert len(lines) == 1 and lines[0].startswith("aster: cannot boot: ") and message in lines[0]


def test_a_kernel_that_does_not_fit(run_qemu, tmp_path):
    (tmp_path / "Image").write_bytes(struct.pack("<8xQQ32x4s4x", 0, GIB, b"ARM\x64"))
    assert run_qemu(tmp_path / "Image", memory="1G") == (
        "aster: cannot boot: the kernel does not fit in RAM above 0x60000000; raise -m\n")


def last_words(host, fid):
    """What the firmware prints as a call makes it power off."""
    host.send("smc", fid)
    return host.qemu.wait()


def test_a_panic_says_where_and_why():
    with puppet.boot(debug=True) as host:
        file, line, why = re.search(r"^aster: panic in the RMM on CPU 0: (\S+):(\d+): (.+)\n\Z",
                                    last_words(host, abi.RMI_DEBUG_PANIC), re.M).groups()
    assert why in (paths.root() / file).read_text().splitlines()[int(line) - 1]


FAULTS = {  # two instructions, and the fault's class and kind
    "stack overflow": (0xF81F0FE0, 0x17FFFFFF, 0x25, 0x07),  # 1: str x0, [sp, #-16]!; b 1b
    "write to code": (0x10000009, 0xB9000129, 0x25, 0x0F),  # adr x9, .; str w9, [x9]
    "run the stack": (0xD10043E9, 0xD61F0120, 0x21, 0x0F),  # sub x9, sp, #16; br x9
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("part, function, fid", [("monitor", "psci_call", abi.PSCI_VERSION),
                                                 ("rmm", "rmi_features", abi.RMI_FEATURES)])
def test_stacks_have_guards_and_no_memory_is_writable_and_executable(
        tmp_path, part, function, fid, fault):
    """The function's first instructions are replaced. The panic reports the real fault."""
    *code, exception_class, kind = FAULTS[fault]
    firmware = puppet.patched(tmp_path, "aster.bin", part, function, struct.pack("<II", *code))
    with puppet.boot(bios=firmware, cpus=1) as host:
        report = re.search(r"^aster: panic in the (\w+) on CPU 0: exception at (\w+), ESR (\w+), "
                           r"FAR (\w+)\n\Z", last_words(host, fid), re.M)
    pc, esr, far = (int(number, 16) for number in report.groups()[1:])
    symbols = puppet.symbols(part)
    assert (report[1].lower(), esr >> 26, esr & 0x3F) == (part, exception_class, kind)
    if fault == "stack overflow":
        assert (pc, far) == (symbols[function], symbols["image_stacks_start"] + PAGE - 16)


@pytest.mark.parametrize("name", ["RMI_DEBUG_PROBE", "RMI_DEBUG_AUDIT", "RMI_DEBUG_PANIC",
                                  "SMC_DEBUG_GPI"])
def test_the_release_image_answers_no_debug_call(release_host, name):
    assert release_host.smc(getattr(abi, name), 0, abi.RMM_BASE)[0] == abi.SMCCC_NOT_SUPPORTED


def test_the_debug_image_answers_them(host):
    assert host.smc(abi.RMI_DEBUG_PROBE, 0, abi.RMM_BASE)[0] == 0
    assert host.smc(abi.SMC_DEBUG_GPI, abi.RMM_BASE)[:2] == [0xB, 0xB]


@pytest.mark.parametrize("part", ["monitor", "rmm"])
def test_the_release_image_holds_no_debug_code(part):
    def debug_symbols(name):
        return [symbol for symbol in puppet.symbols(name) if not symbol.endswith((".c", ".obj"))
                and re.search("^probe_|^audit|^trace_|^debug_|^rmi_debug", symbol)]

    assert debug_symbols(part) == [] != debug_symbols(f"{part}-debug")
    assert puppet.image(part).read_bytes() in (paths.build_dir() / "aster.bin").read_bytes()


def test_the_boot_stage_and_its_secrets_are_wiped(tmp_path):
    with puppet.boot(secure=True) as host:
        host.sandbox()
        # Stopped at the reset vector, a CPU sees all secure memory, and no code has run since.
        host.qemu.qmp("stop")
        host.qemu.reset()
        until(lambda: "PC=0000000000000000" in host.qemu.qmp(
            "human-monitor-command", {"command-line": "info registers"}))
        ram = puppet.snapshot(host, tmp_path, abi.SECURE_RAM_BASE, abi.SECURE_RAM_SIZE, "memsave")
        flash = puppet.snapshot(host, tmp_path, abi.FLASH_BASE, 1 << 20, "memsave")
        dram = b"".join(puppet.snapshot(host, tmp_path, base, 4 << 20)
                        for base in (abi.RAM_BASE, abi.RMM_BASE))

    firmware, symbols = image.read(paths.build_dir() / "aster.bin"), puppet.symbols("monitor")
    start, boot, end = (symbols[name] - abi.SECURE_RAM_BASE
                        for name in ("image_start", "boot_stage_start", "boot_stage_end"))
    assert ram[start:boot] == firmware.monitor[:boot - start]
    assert any(firmware.monitor[boot - start:]) and not any(ram[boot:end])
    for name in ("provision", "fdt_open_into", "mbedtls_ecp_mul_restartable", "boot_stack_guard"):
        assert boot <= symbols[name] - abi.SECURE_RAM_BASE < end

    secret = firmware.device_secret
    sealing = image.derive(secret, b"aster sealing secret 1")
    places = {"flash": flash, "secure RAM": ram, "DRAM": dram}
    assert [name for name, memory in places.items() if secret in memory] == ["flash"]
    assert [name for name, memory in places.items() if sealing in memory] == ["DRAM"]
