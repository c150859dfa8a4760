"""Debian's unmodified kernel in a realm and as a sandbox, through `aster linux`."""

import functools
import hashlib
import json
import os
import re
import socketserver
import subprocess
import threading
from types import SimpleNamespace

import pytest

from aster_cli import keys, paths

CHALLENGE = os.urandom(40).hex()
TIME_LIMIT = 1800

REALM_SCRIPT = """dmesg | grep RME:
echo cpus $(nproc)
echo 0 > /sys/devices/system/cpu/cpu1/online; echo cpus $(nproc)
echo 1 > /sys/devices/system/cpu/cpu1/online; taskset 2 grep -c ^processor /proc/cpuinfo
cat /proc/interrupts
test-linux-features.elf
exit 7"""

SANDBOX_SCRIPT = """dmesg | grep RME:
echo disk $(sha256sum /dev/vda)
nc 10.0.2.100 {port} -e sh -c 'head -c {size} /dev/vda; head -c {size} > /tmp/reply'
dd if=/tmp/reply of=/dev/vda bs=1M conv=fsync
dmesg | grep 'software IO TLB: mapped'"""
TRANSFER = 1 << 20


@pytest.fixture(scope="module")
def linux(aster):
    return functools.partial(aster, "linux", "--timeout", TIME_LIMIT, timeout=TIME_LIMIT)


@pytest.fixture(scope="module")
def realm(linux, image, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a realm")
    result = linux("--sve", 256, "--pmu", 6, "--sha512", "--save", "inputs",
                   "--file", image("test-linux-features", ".elf"), "--token", "token",
                   "--challenge", CHALLENGE, REALM_SCRIPT, cwd=folder, status=7)
    return SimpleNamespace(output=result.stdout, folder=folder)


def test_the_guest_finds_rsi_1_0(realm):
    assert "RME: Using RSI version 1.0" in realm.output


def test_two_vcpus_with_hotplug(realm):
    assert "\ncpus 2\ncpus 1\n2\n" in realm.output


@pytest.mark.parametrize("source", ["arch_timer", "Function call interrupts"])
def test_both_vcpus_take_interrupts(realm, source):
    assert re.search(rf": +[1-9]\d* +[1-9]\d* .*{source}", realm.output), realm.output


def test_sve_state_is_kept(realm):
    assert "SVE: 32 of 32 bytes kept" in realm.output


def test_the_pmu_counts_and_interrupts(realm):
    cycles, overflows = re.findall(r"PMU: (\d+) cycles, (\d+) overflows", realm.output)[0]
    assert int(cycles) > 0 and int(overflows) >= 3


def test_verify_accepts_the_token_for_these_inputs_alone(realm, aster):
    verify = ("verify", "token", "--challenge", CHALLENGE, "--realm", "inputs/realm.toml", "--json")
    report = json.loads(aster(*verify, cwd=realm.folder).stdout)
    assert report["accepted"] and len(report["realm"]["rim"]) == 2 * 64

    initrd = realm.folder / "inputs/initrd"
    initrd.write_bytes(initrd.read_bytes().replace(b"exit 7", b"exit 8"))
    assert not json.loads(aster(*verify, cwd=realm.folder, status=1).stdout)["accepted"]


def test_the_shell_takes_input():
    """One vCPU and no options. The shell drops what is typed before its prompt."""
    command = [paths.root() / "tools/aster", "linux", "--cpus", "1", "--memory", "160"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
                          env={**os.environ, "ASTER_NO_BUILD": "1"}) as child:
        watchdog = threading.Timer(TIME_LIMIT, child.terminate)
        watchdog.start()
        try:
            seen = b""
            while not seen.endswith(b" # "):
                byte = child.stdout.read(1)
                assert byte, seen
                seen += byte
            output, _ = child.communicate(b"echo $((6 * 7)) $(grep -c sve /proc/cpuinfo); exit\n")
        finally:
            watchdog.cancel()
            child.terminate()
    assert b"42 0" in output and b"aster-exit: 0" in output and child.returncode == 0


class Reverser(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(self.rfile.read(TRANSFER)[::-1])


@pytest.fixture(scope="module")
def sandbox(linux, tmp_path_factory):
    """The guest sends the start of its disk to a server, and writes the reply back over it."""
    folder = tmp_path_factory.mktemp("a sandbox")
    content = os.urandom(8 << 20)
    (folder / "disk").write_bytes(content)
    with socketserver.TCPServer(("127.0.0.1", 0), Reverser) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        port = server.server_address[1]
        try:
            result = linux("--sandbox", "--disk", "disk", "--net", port,
                           "--save", "inputs", "--token", "token", "--challenge", CHALLENGE,
                           SANDBOX_SCRIPT.format(port=port, size=TRANSFER), cwd=folder)
        finally:
            server.shutdown()
    return SimpleNamespace(output=result.stdout, folder=folder, content=content)


def test_the_sandbox_reads_its_disk(sandbox):
    assert f"disk {hashlib.sha256(sandbox.content).hexdigest()}" in sandbox.output


def test_the_sandbox_sends_receives_and_writes(sandbox):
    expected = sandbox.content[:TRANSFER][::-1] + sandbox.content[TRANSFER:]
    assert (sandbox.folder / "disk").read_bytes() == expected


def test_the_bounce_buffers_lie_in_the_window(sandbox):
    base, top = re.findall(r"TLB: mapped \[mem (\w+)-(\w+)\]", sandbox.output)[0]
    assert 0x8000_0000 <= int(base, 16) < int(top, 16) <= 0x8100_0000


def test_only_the_sandboxs_token_is_that_of_the_signed_service(sandbox, realm, aster):
    expectations = ("--challenge", CHALLENGE, "--service", sandbox.folder / "inputs/linux.svc")
    aster("verify", sandbox.folder / "token", *expectations)
    aster("verify", realm.folder / "token", *expectations, status=1)


def test_a_kernel_from_an_unknown_signer_does_not_run(linux, tmp_path):
    key = tmp_path / "key.pem"
    key.write_bytes(keys.private_pem(keys.generate()))
    result = linux("--sandbox", "--key", key, "echo ran", status=1)
    assert result.stdout == "" and "trust" in result.stderr


def test_the_same_kernel_boots_on_qemu_alone(linux):
    result = linux("--plain", "dmesg | grep -c RME:; nproc")
    assert result.stdout == "0\n2\n"


@pytest.mark.parametrize("arguments, cause", [
    ("--sve 100", "multiple of 128"),
    ("--cpus 9", "from 1 to 8"),
    ("--sandbox --pmu 2", "a sandbox has no"),
    ("--token t", "go together"),
    ("--disk missing.img", "missing.img"),
    ("--save /", "not empty")])
def test_a_mistake_gets_one_line(aster, arguments, cause):
    result = aster("linux", *arguments.split(), "true", status=None)
    assert result.returncode != 0 and cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
