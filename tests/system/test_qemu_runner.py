"""The QEMU runner: its limits, its errors, and that QEMU never outlives it."""

import os
import re
import signal
import struct
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from waiting import TIME_LIMIT, until, until_blocked

from aster_cli import paths, process, qemu
from aster_cli.errors import AsterError

# In place of firmware: mov x0, #0x9000000; prints "!\n" on the UART; then wfi for ever.
IDLE = struct.pack("<7I", 0xD2A12000, 0x52800421, 0xB9000001, 0x52800141, 0xB9000001,
                   0xD503207F, 0x17FFFFFF)


@pytest.fixture
def bios(tmp_path):
    file = tmp_path / "idle, with a comma.bin"
    file.write_bytes(IDLE)
    return file


def machines_running(bios):
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = file.read_bytes().split(b"\0")
        except OSError:
            continue
        if b"-bios" in words and bytes(bios) in words:
            found.append(file.parent.name)
    return found


def test_the_time_limit_ends_a_run_even_if_nobody_waits(boot, bios):
    machine = boot(None, bios=bios, timeout=0.5)
    until(lambda: not machines_running(bios))
    with pytest.raises(qemu.QemuTimeout, match="limit of 0.5 s"):
        machine.wait()


def test_expect_moves_on_and_a_reset_starts_again(boot, bios):
    machine = boot(None, bios=bios, cpus=1, drives=[bios], fw_cfg={"opt/a": b"1", "opt/b": bios})
    assert machine.read_line() == "!"
    with pytest.raises(qemu.QemuTimeout, match="did not show"):
        machine.expect("!", timeout=0.2)
    machine.reset()
    assert machine.read_line() == "!"
    machine.close()
    assert not machines_running(bios)


def test_there_is_no_network_unless_asked(boot, bios):
    def network(**machine):
        running = boot(None, bios=bios, **machine)
        return running.qmp("human-monitor-command", {"command-line": "info network"})
    assert network() == ""
    assert "virtio-net-device" in network(netdev="hubport,hubid=0")


def test_qemus_own_complaint_is_passed_on(run_qemu, bios):
    with pytest.raises(qemu.QemuError) as failure:
        run_qemu(None, bios=bios, cpu="nonesuch")
    assert re.fullmatch("QEMU failed: .*nonesuch.*", str(failure.value))


def test_a_missing_file_is_named(run_qemu, bios, tmp_path):
    with pytest.raises(AsterError, match="Image: no such file"):
        run_qemu(tmp_path / "Image", bios=bios)


def test_an_old_qemu_gets_the_cause_and_the_cure(aster, tmp_path):
    old = tmp_path / "qemu"
    old.write_text("#!/bin/sh\necho 'QEMU emulator version 7.2.15 (Debian 1:7.2+dfsg-7)'\n")
    old.chmod(0o755)
    [line] = aster("demo", status=1, env={"ASTER_QEMU": str(old)}).stderr.splitlines()
    assert "QEMU 7.2, which has no RME" in line and "install 8.1 or later" in line


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("call", ["run(machine, 3600, print)", "interactive(machine)"])
def test_qemu_ends_with_its_parent(bios, tmp_path, call, number):
    script = ("import pathlib, signal, sys; from aster_cli import main, qemu\n"
              "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
              "machine = qemu.Machine(bios=pathlib.Path(sys.argv[1]))\n"
              f"main.dispatch = lambda _: qemu.{call}\n"
              "sys.exit(main.main([]))")
    parent = subprocess.Popen([sys.executable, "-uc", script, bios], cwd=paths.root() / "tools",
                              env={**os.environ, "TMPDIR": str(tmp_path)}, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE)
    with process.ended_afterwards(parent):
        # Only a running machine shows that setpriv has tied QEMU to its parent.
        assert parent.stdout.read(1) == "!" and machines_running(bios)
        until_blocked(parent.pid)
        parent.send_signal(number)
        errors = parent.communicate(timeout=TIME_LIMIT)[1]
    until(lambda: not machines_running(bios))
    assert "Traceback" not in errors
    if number != signal.SIGKILL:
        assert parent.returncode == 128 + number
        assert not list(tmp_path.glob("aster-*"))


def test_an_interrupt_while_starting_does_not_wait_for_qemu(boot, bios, monkeypatch):
    def interrupted(_thread):
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt):
        boot(None, bios=bios)
    assert not machines_running(bios)
