"""The Debian packages that each job needs, and their installation."""

import importlib
import os
import shutil
import subprocess

from aster_cli import apt, paths, process
from aster_cli.errors import AsterError

CROSS_COMPILER = "gcc-aarch64-linux-gnu"
QEMU = "qemu-system-arm"
PYTHON = ["python3-cryptography", "python3-cbor2"]
ONLY_VARIABLE = "ASTER_ONLY_PACKAGES"

GROUPS = {
    "python": PYTHON,
    "build": ["cmake", "ninja-build", CROSS_COMPILER, *PYTHON],
    "unpack": ["bzip2", "xz-utils"],
    "qemu": [QEMU],
    "native": ["gcc", "libc6-dev", "libcmocka-dev", "libfdt-dev"],
    "clang": ["clang-19", "libclang-rt-19-dev"],
    "test": ["python3-pytest", "python3-pytest-xdist", "git", "openssl", "oathtool", "aidl",
             "device-tree-compiler", "dpkg-dev", "file"],
    "lint": ["clang-format-19", "clang-tidy-19", "flake8", "mypy", "shellcheck", "git"],
    "coverage": ["gcovr"],
    "audit": ["cloc"],
    "linux": ["device-tree-compiler"],
    "gdb": ["gdb-multiarch"],
    "browser": ["chromium", "fonts-dejavu-core"],
    "proofs": ["gcc", "libc6-dev", "cadical"],
    "cbmc": ["cbmc"],
}


def need(*groups: str) -> None:
    """Installs what is missing of these groups. On a system other than Debian it does nothing,
    and a missing program is reported when it is first used."""
    if others := set(groups) - set(os.environ.get(ONLY_VARIABLE, " ".join(GROUPS)).split()):
        raise AsterError("a test needs packages that `aster test` does not install: "
                         f"{', '.join(sorted(others))}")
    if apt.release() is None:
        return
    wanted = [package for group in groups for package in GROUPS[group]]
    if not find_missing(wanted):
        return
    with process.locked(paths.cache_dir() / "packages.lock", "packages"):
        if missing := find_missing(wanted):  # whoever had the lock may have installed them
            install(missing)
    importlib.invalidate_caches()


def need_only(*groups: str) -> None:
    """As `need`, and then makes any other group an error, in child processes too. So a test that
    would have to install something on a fresh machine fails on every machine."""
    need(*groups)
    os.environ[ONLY_VARIABLE] = " ".join(groups)


def find_missing(wanted: list[str]) -> list[str]:
    listing = process.attempt(["dpkg-query", "--show", "--showformat",
                               "${Package} ${db:Status-Status}\n", *wanted]).stdout
    present = {line.split()[0] for line in listing.splitlines() if line.endswith(" installed")}
    if os.environ.get("CROSS_COMPILE"):
        present.add(CROSS_COMPILER)
    # A QEMU that the user chose is theirs to keep, and the runner checks its version.
    if os.environ.get("ASTER_QEMU") or shutil.which("qemu-system-aarch64") not in (
            None, "/usr/bin/qemu-system-aarch64", "/bin/qemu-system-aarch64"):
        present.add(QEMU)
    elif QEMU in present and packaged_qemu_lacks_rme():
        present.remove(QEMU)
    return [package for package in dict.fromkeys(wanted) if package not in present]


def packaged_qemu_lacks_rme() -> bool:
    version = process.capture(["dpkg-query", "--show", "--showformat", "${Version}", QEMU])
    return process.attempt(["dpkg", "--compare-versions", version, "lt", "1:8.1"]).returncode == 0


def install(missing: list[str]) -> None:
    backports = [QEMU] if QEMU in missing and apt.release() == "bookworm" else []
    ordinary = [package for package in missing if package not in backports]
    names = ordinary + [f"{package}/bookworm-backports" for package in backports]
    if os.geteuid() != 0 and shutil.which("sudo") is None:
        raise AsterError("packages are missing and so is sudo; as root, run this command again "
                         f"or: apt-get install {' '.join(names)}")
    process.progress(f"installing{'' if os.geteuid() == 0 else ' with sudo'}: {' '.join(names)}")

    arguments = ["install", "--yes", "--no-install-recommends", "--no-remove"]
    if ordinary:
        # One unreachable source must not stop us: the installation tells whether it mattered.
        apt_get_as_root(["update"])
        if not apt_get_as_root([*arguments, *ordinary]):
            raise AsterError(f"apt-get could not install {' '.join(ordinary)}")
    if backports:
        with apt.with_suite("bookworm-backports") as lists:
            if not apt_get_as_root([*lists, *arguments, "-t", "bookworm-backports", *backports]):
                raise AsterError(f"apt-get could not install {QEMU} from bookworm-backports")


def apt_get_as_root(arguments: list[str]) -> bool:
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    command = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q",
               "-oDPkg::Lock::Timeout=300", "-oDpkg::Use-Pty=0", *arguments]
    # Not tied to this process: dpkg must be left to finish what it has begun.
    return subprocess.run(command, stdin=subprocess.DEVNULL, stdout=2).returncode == 0
