"""Installing packages, the download cache, and the pinned third-party sources."""

import hashlib
import os
import re
import subprocess
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from aster_cli import apt, debian, packages, paths, process
from aster_cli.errors import AsterError


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ASTER_CACHE_DIR", str(tmp_path / "a cache"))


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """machine(release, installed packages) stands in for Debian. It returns a reader of the
    apt-get and sudo commands that were run."""
    log = tmp_path / "log"
    log.touch()

    def script(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def make(release, installed, user=0, qemu="1:10.0.2"):
        listing = "".join(f"{name} installed\\n" for name in installed)
        script("dpkg-query", f'case "$3" in *Version*) echo {qemu};; *) printf "{listing}";; esac')
        script("apt-get", f'[ "$1" = indextargets ] && echo "{release} file:/mirror/" && exit\n'
                          f'echo "apt-get $*" >>"{log}"')
        script("sudo", f'echo "sudo $*" >>"{log}"')
        monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")
        for name in ("ASTER_QEMU", "CROSS_COMPILE"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr(apt, "release", lambda: release)
        monkeypatch.setattr(os, "geteuid", lambda: user)
        return lambda: [line for line in log.read_text().splitlines() if " install " in line]
    return make


def test_only_what_is_missing_is_announced_and_installed(machine, capfd):
    installs = machine("trixie", ["python3-cbor2"])
    packages.need("python", "qemu")
    assert "installing: python3-cryptography qemu-system-arm\n" in capfd.readouterr().err
    [command] = installs()
    assert re.fullmatch(r"apt-get .* --no-remove python3-cryptography qemu-system-arm", command)


def test_nothing_is_done_when_all_is_there(machine):
    installs = machine("trixie", ["qemu-system-arm"])
    packages.need("qemu")
    assert installs() == []


def test_a_test_cannot_count_on_packages_that_happen_to_be_there(machine, monkeypatch):
    machine("trixie", ["cloc", "gcovr"])
    monkeypatch.setenv(packages.ONLY_VARIABLE, "audit coverage")
    packages.need("coverage")
    packages.need_only("audit")
    with pytest.raises(AsterError, match="does not install: coverage$"):
        packages.need("audit", "coverage")


def test_what_another_command_has_just_installed_is_not_installed_again(machine, monkeypatch):
    installs = machine("trixie", [])

    @contextmanager
    def after_the_other(*_):
        machine("trixie", ["cloc"])
        yield

    monkeypatch.setattr(process, "locked", after_the_other)
    packages.need("audit")
    assert installs() == []


def test_an_ordinary_user_goes_through_sudo(machine):
    installs = machine("trixie", [], user=1000)
    packages.need("audit")
    [command] = installs()
    assert re.fullmatch(r"sudo .*apt-get .* cloc", command)


@pytest.mark.parametrize("installed", [[], ["qemu-system-arm"]])
def test_debian_12_gets_qemu_from_backports(machine, installed):
    installs = machine("bookworm", installed, qemu="1:7.2+dfsg-7")
    packages.need("qemu")
    [command] = installs()
    assert command.endswith("-t bookworm-backports qemu-system-arm")
    assert apt.source_line("deb", "trixie").endswith("] file:/mirror/ trixie main\n")


def test_another_system_is_left_alone(machine):
    installs = machine(None, [])
    packages.need("build")
    assert installs() == []
    with pytest.raises(AsterError, match="needs Debian"):
        debian.busybox()


def test_the_cache_fills_once_under_concurrent_use(monkeypatch):
    fills, waiting = [], threading.Semaphore(0)
    monkeypatch.setattr(process, "progress", lambda line: "waiting" in line and waiting.release())

    def fill(folder, _scratch):
        fills.append(folder)
        assert all(waiting.acquire(timeout=300) for _ in "bcd")
        (folder / "file").write_text("whole")
        return ["thing 1.0"]

    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(lambda _: (debian.cached("thing", fill) / "file").read_text(), "abcd"))
    assert seen == ["whole"] * 4 and len(fills) == 1
    assert (paths.cache_dir() / "thing/VERSIONS").read_text() == "thing 1.0\n"


def test_a_full_cache_is_read_without_its_lock(monkeypatch):
    folder = debian.cached("thing", lambda *_: ["thing 1.0"])
    monkeypatch.delattr(process, "locked")
    assert debian.cached("thing", None) == folder


def test_a_failed_download_leaves_nothing_behind():
    def fill(folder, _scratch):
        (folder / "half").touch()
        raise AsterError("the network went away")

    with pytest.raises(AsterError):
        debian.cached("thing", fill)
    assert [entry.name for entry in paths.cache_dir().iterdir()] == ["thing.lock"]


@pytest.fixture
def find_sources(tmp_path):
    """Runs cmake/sources.cmake with a dtc tarball of our own behind a file: URL."""
    for file in ("mbedtls/library/ecdsa.c", "dtc-1.7.2/libfdt/fdt.c"):
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).touch()
    tarball = tmp_path / "dtc.tar.xz"
    with tarfile.open(tarball, "w:xz") as archive:
        archive.add(tmp_path / "dtc-1.7.2", "dtc-1.7.2")

    def run(pin_our_tarball=True, url=tarball.as_uri(), mbedtls=tmp_path / "mbedtls"):
        script = (paths.root() / "cmake/sources.cmake").read_text()
        if pin_our_tarball:
            digest = hashlib.sha256(tarball.read_bytes()).hexdigest()
            script = re.sub(r"\b[0-9a-f]{64}\b", digest, script)
        (tmp_path / "sources.cmake").write_text(script + 'message("tree=${ASTER_DTC_DIR}")\n')
        result = subprocess.run(
            ["cmake", f"-DASTER_OUT={tmp_path}/the build", f"-DASTER_MBEDTLS_DIR={mbedtls}",
             f"-DASTER_DTC_URL={url}", "-P", tmp_path / "sources.cmake"],
            capture_output=True, text=True, timeout=300)
        return " ".join(result.stderr.split())
    return run


def test_a_download_with_the_pinned_hash_is_unpacked_once(find_sources, tmp_path):
    tree = tmp_path / "the build/downloads/dtc-1.7.2"
    assert find_sources() == find_sources(url="file:///gone") == f"tree={tree}"
    assert (tree / "libfdt/fdt.c").exists()


def test_a_download_with_another_hash_is_refused(find_sources, tmp_path):
    assert "does not have the pinned SHA-256" in find_sources(pin_our_tarball=False)
    assert not (tmp_path / "the build/downloads/dtc-1.7.2").exists()


def test_a_failed_download_names_the_option(find_sources):
    assert "set ASTER_DTC_DIR" in find_sources(url="file:///gone")


def test_a_wrong_tree_is_named(find_sources, tmp_path):
    assert "has no library/ecdsa.c" in find_sources(mbedtls=tmp_path)
