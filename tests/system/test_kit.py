"""aster new, aster run and the CMake package, as a service's author uses them."""

import hashlib
import os
import pty
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from waiting import TIME_LIMIT, until_blocked

from aster_cli import keys, paths, process, service


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("a folder, with spaces")


@pytest.fixture(scope="module")
def run(aster, home):
    def invoke(*arguments, **options):
        return aster("run", *arguments, cwd=home, env={"ASTER_CACHE_DIR": str(home / "cache")},
                     **options)
    return invoke


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_new_service_runs_and_follows_its_edits(aster, run, home):
    folder = home / "my-hello"
    aster("new", folder)
    assert run("my-hello", "greet", "wörld").stdout == "Hello, wörld\n"
    assert len(list(folder.iterdir())) == 3

    edit(folder / "IMyHello.aidl", "\n}", "\n    int peek(float address);\n}")
    assert "IMyHello.aidl:8: the type 'float'" in run("my-hello", "count", 1, status=1).stderr
    edit(folder / "IMyHello.aidl", "float", "long")
    assert "my_hello_peek" in run("my-hello", "count", 1, status=1).stderr

    with (folder / "my-hello.c").open("a") as source:
        source.write("sbs_status my_hello_peek(int64_t address, int32_t *result) {\n"
                     "    *result = *(int32_t *)address;\n    return SBS_OK;\n}\n")
    line = len((folder / "my-hello.c").read_text().splitlines()) - 2
    result = run("my-hello", "--debug", input="count 2\ncount 3\npeek 0x40\ncount 4\n", status=5)
    assert result.stdout == "2\n5\n"
    assert "my-hello: the total is now 5\n" in result.stderr
    assert "a read of 0x40, which is not mapped" in result.stderr
    assert f"my_hello_peek at my-hello.c:{line}\n" in result.stderr


def test_the_cmake_package_with_mbed_tls_and_storage(aster, run, home):
    folder = home / "digest"
    aster("new", folder)
    (folder / "IDigest.aidl").write_text("interface IDigest { byte[] of(in byte[] data); }")
    (folder / "digest.c").write_text("""
        #include <aster/storage.h>
        #include <mbedtls/sha256.h>
        #include "IDigest.h"
        sbs_status digest_of(struct sbs_bytes data, struct sbs_bytes *result) {
            static uint8_t digest[32];
            mbedtls_sha256(data.data, data.size, digest, 0);
            *result = (struct sbs_bytes){digest, sizeof(digest)};
            return sbs_io_fail(sbs_storage_put("last", digest, sizeof(digest)));
        }""")
    edit(folder / "CMakeLists.txt", "VERSION 1)", "VERSION 7 BLOCK)")
    # As in an installation, the kit lies far from the build and from any key.
    moved = shutil.copytree(aster("kit").stdout.strip(), home / "share/cmake")
    subprocess.run(["cmake", "-G", "Ninja", "-B", "build", "--toolchain", moved / "toolchain.cmake",
                    f"-DASTER_COMMAND={paths.root()}/tools/aster"], cwd=folder, check=True,
                   env={**os.environ, "ASTER_NO_BUILD": "1"})
    subprocess.run(["cmake", "--build", "build"], cwd=folder, check=True)

    file = folder / "build/services/digest.svc"
    assert service.read(file).service.version == 7
    data = bytes(range(256)) * 4096
    (home / "in put").write_bytes(data)
    run(file, "--disk", "my, disk", "of", "@in put", "-o", "out put")
    assert (home / "out put").read_bytes() == hashlib.sha256(data).digest()
    assert any((home / "my, disk").read_bytes())


def test_one_call(run):
    assert run("adder", "add", "--time-limit", "200", "-5", "--", "-0x10").stdout == "-21\n"


def test_calls_line_by_line_go_on_after_an_error(run):
    lines = "\ufeff# sums\r\n\nadd 1 2\r\nadd 0x7fffffffffffffff 1\nadd 'x\nsub\nhelp\nadd 3 4"
    result = run("adder", input=lines, status=3)
    assert result.stdout.splitlines() == [
        "3", "long add(long a, long b)", "byte[] attest(byte[] challenge)", "7"]
    assert result.stderr.splitlines() == [
        "aster: line 4: error 1: the sum does not fit in a long",
        "aster: line 5: no closing quotation",
        "aster: line 6: IAdder has no method 'sub'; it has add, attest"]


def test_a_terminal_gets_a_prompt_and_ctrl_c_leaves_no_qemu():
    ours, theirs = pty.openpty()
    # A suite that was started in the background ignores SIGINT, and so would its child.
    command = ["env", "--default-signal=INT", "ASTER_NO_BUILD=1", paths.root() / "tools/aster",
               "run", "adder"]
    child = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
    with process.ended_afterwards(child):
        os.close(theirs)
        with open(ours, "r+b", buffering=0) as terminal:
            terminal.write(b"add 40 2\n")
            shown = b""
            while b"adder> " not in shown.partition(b"42\r\n")[2]:
                shown += terminal.read(1000)
            qemu, = Path(f"/proc/{child.pid}/task/{child.pid}/children").read_text().split()
            until_blocked(child.pid)
            child.send_signal(signal.SIGINT)
            assert child.wait(TIME_LIMIT) == 130
    assert not Path(f"/proc/{qemu}").exists()


def test_a_network_needs_a_server(run):
    with socket.socket() as unused:
        unused.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        unused.bind(("127.0.0.1", 0))
        result = run("download", "--net", unused.getsockname()[1], "fetch", status=1)
    assert "nothing listens" in result.stderr


def test_a_service_that_loops(run, build_dir):
    result = run(build_dir / "services/test-unruly.svc", "loop", "false", "--time-limit", "0.2",
                 status=6)
    assert "no answer in 0.2 s" in result.stderr


def test_a_signer_that_the_firmware_does_not_trust(run, build_dir, home):
    adder = service.read(build_dir / "services/adder.svc").service
    (home / "foreign.svc").write_bytes(service.pack(adder, keys.generate()))
    result = run("foreign.svc", "add", 1, 2, status=4)
    assert "adder was refused" in result.stderr and result.stdout == ""


@pytest.mark.parametrize("arguments, status, message", [
    (["nothing"], 1, "is not a folder, a file or an example (adder, download, otp)"),
    (["."], 1, "has no CMakeLists.txt"),
    (["/dev/null"], 4, "not a service file"),
    (["adder", "add", "1"], 2, "takes 2 arguments, not 1"),
    (["adder", "add", "1", "two"], 2, "b: 'two' is not a whole number"),
    (["adder", "add", "1", str(2**63)], 2, "the range of long is"),
    (["adder", "attest", "abc"], 2, "neither pairs of hexadecimal digits nor @FILE"),
    (["adder", "attest", "@missing"], 2, "No such file"),
    (["adder", "--disk", "disk"], 2, "adder has no such device"),
    (["adder", "add", "1", "2", "-o", "out"], 2, "needs a method that returns byte[]"),
    (["adder", "--time-limit", "nan"], 2, "is not a time"),
    (["adder", "--firmware", __file__], 1, "test_kit.py"),
    (["otp", "--disk", "."], 1, "is not a disk"),
    (["otp", "code", "\udcff", "0"], 2, "valid Unicode"),
    (["download", "--capture", "file"], 2, "needs --net"),
    (["download", "--disk", "d", "digest", "-o", "d"], 2, "would replace the disk"),
])
def test_a_wrong_command_line_gets_one_line(run, arguments, status, message):
    result = run(*arguments, status=status)
    assert message in result.stderr and result.stderr.count("\n") == 1


@pytest.mark.parametrize("name", ["two words", "9lives", "x" * 32, "sbs", "crypto", "all"])
def test_new_refuses_a_name_that_would_not_build(aster, tmp_path, name):
    assert name in aster("new", tmp_path / name, status=1).stderr
    assert not any(tmp_path.iterdir())


def test_new_replaces_nothing(aster, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/mine.c").write_text("mine")
    assert "not an empty folder" in aster("new", tmp_path / "mine", status=1).stderr
    assert (tmp_path / "mine/mine.c").read_text() == "mine"
