"""lib/host, the replay of Linux KVM's calls, and the reference host's commands."""

import re
from pathlib import Path

import pytest


def names(source: str) -> list[str]:
    return re.findall(r"\bTEST\((\w+)\)", (Path(__file__).parent / "host" / source).read_text())


@pytest.fixture(scope="module")
def library_console(run_qemu, image):
    return run_qemu(image("test-host"))


@pytest.fixture(scope="module")
def kvm_console(run_qemu, image):
    return run_qemu(image("test-kvm"))


@pytest.mark.parametrize("name", names("host_library.c"))
def test_host_library(library_console, name):
    assert f"ok {name}" in library_console.splitlines(), library_console


@pytest.mark.parametrize("name", names("kvm.c"))
def test_kvm(kvm_console, name):
    assert f"ok {name}" in kvm_console.splitlines(), kvm_console


def test_kvm_failing_fold_is_cheap(run_qemu, image):
    console = run_qemu(image("test-kvm"), append="fold-cost", icount=True, cpus=1)
    fold, read = map(int, re.findall(r"failing fold (\d+), read entry (\d+)", console)[0])
    assert 0 < fold < 2 * read


def test_a_script_runs_a_realm_and_stops_at_its_first_failure(run_qemu, image):
    console = run_qemu(image("host"), fw_cfg={"opt/sum": image("test-puppet")},
                       append="info;realm opt/sum 40 0x2; info; realm opt/sum 1 1 9; exit 0")
    assert re.findall(r"^sum \d+|status \d+$|^aster-exit.*", console, re.M) == [
        "sum 42", "status 0", "sum 2", "status 9", "aster-exit: 1"]
    before, after = re.findall(r"(\d+) free pages", console)
    assert before == after


def test_the_console_survives_mistakes(boot, image):
    machine = boot(image("host"), fw_cfg={f"opt/aster/{name}": b"junk"
                                          for name in ("kernel", "initrd", "dtb")})
    for line, answer in [
            ("helq\bp", r"^exit \[STATUS\]$"),
            ("launch", "no command launch"),
            ("realm", "usage: realm FILE"),
            ("realm opt/none", "no file opt/none"),
            ("realm opt/none 18446744073709551616", "usage: realm"),
            ("exit 256", "usage: exit"),
            ("info" + " x" * 40, "32 words at most"),
            ("x" * 4096, "4095 bytes at most"),
            ("linux sve 100", "usage: linux"),
            ("linux pmu 31", "at most .* 6 PMU counters"),
            ("linux", "opt/aster/dtb is not a device tree"),
            ("linux-sandbox opt/aster/kernel", "not a service file"),
            ("exit 0x2A", "^aster-exit: 42$")]:
        machine.expect("^host> ")
        machine.send_line(line)
        machine.expect(answer)
    machine.wait()
