"""Drives CMake and Ninja. The firmware is configured by itself in firmware/, so that running it
needs no native compiler and no test library."""

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from aster_cli import apt, debian, packages, paths, process
from aster_cli.errors import AsterError

SOURCE_TREES = {"ASTER_MBEDTLS_DIR": ("mbedtls", "3.6"),
                "ASTER_DTC_DIR": ("device-tree-compiler", "1.7")}


def firmware(*targets: str) -> Path:
    """Brings the firmware, or only these targets, up to date. Returns the build folder, which
    holds aster.bin, aster-debug.bin, images/ and keys/, in an installation too."""
    folder = paths.build_dir()
    if paths.is_installed():
        packages.need("python")
        from aster_cli import installed  # only now can its libraries be imported
        with process.locked(folder / ".lock", str(folder)):
            installed.personalise(folder)
    elif not os.environ.get("ASTER_NO_BUILD"):
        with process.locked(folder / ".lock", str(folder)):
            ninja(configure_firmware(folder), *targets, what="the firmware")
    return folder


def native(*targets: str) -> Path:
    """Builds the tests that run on this machine and, unless targets are named, the firmware."""
    folder = paths.build_dir()
    if not os.environ.get("ASTER_NO_BUILD"):
        with process.locked(folder / ".lock", str(folder)):
            ninja(configure_native(folder), *targets, what="the native tests")
    return folder


def configure_firmware(folder: Path) -> Path:
    packages.need("build")
    return configure(paths.checkout(), folder / "firmware", {
        "CMAKE_TOOLCHAIN_FILE": str(paths.root() / "toolchain.cmake"), "ASTER_OUT": str(folder),
        **project_options()})


def configure_native(folder: Path, options: Mapping[str, str] | None = None) -> Path:
    source = paths.checkout()
    packages.need("build", "native")
    return configure(source, folder, {**project_options(), **(options or {})})


def project_options() -> dict[str, str]:
    """The CMake options of every configuration. Off Debian, CMake downloads a missing tree."""
    options = {"ASTER_PYTHON": sys.executable}
    for variable, (package, series) in SOURCE_TREES.items():
        if os.environ.get(variable):
            options[variable] = os.path.abspath(os.environ[variable])
        elif apt.release() is not None:
            options[variable] = str(debian.source_tree(package, series))
    if os.environ.get("CROSS_COMPILE"):
        options["CROSS_COMPILE"] = os.environ["CROSS_COMPILE"]
    return options


def cmake_cache(folder: Path) -> dict[str, str]:
    file = folder / "CMakeCache.txt"
    return dict(re.findall(r"^(\w+):\w+=(.*)$", file.read_text() if file.exists() else "", re.M))


def configure(source: Path, folder: Path, options: Mapping[str, str]) -> Path:
    """Runs CMake, unless the folder is configured with these options already."""
    cache = cmake_cache(folder)
    if Path(cache.get("CMAKE_HOME_DIRECTORY", source)).resolve() != source.resolve():
        raise AsterError(f"{folder} was configured for {cache['CMAKE_HOME_DIRECTORY']}; delete it")
    if not cache or not options.items() <= cache.items() or not any(
            (folder / name).exists() for name in ("build.ninja", "Makefile")):
        process.progress(f"configuring {folder}")
        process.capture(["cmake", "-S", source, "-B", folder,
                         "-G", cache.get("CMAKE_GENERATOR", "Ninja"),
                         *(f"-D{name}={value}" for name, value in options.items())])
    return folder


def ninja(folder: Path, *targets: str, what: str) -> None:
    """Builds a configured folder. It shows progress, and the compiler's output on a failure."""
    command = ["cmake", "--build", str(folder), *(["--target", *targets] if targets else [])]
    meter = Meter(f"building {what}")
    messages = []
    child = subprocess.Popen(process.tied(command), stdin=subprocess.DEVNULL, text=True,
                             stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace",
                             env={**os.environ, "NINJA_STATUS": "[%f/%t] "})
    with process.ended_afterwards(child):
        for line in child.stdout or ():
            if step := re.match(r"\[(\d+)/(\d+)\] (?!Re-|Performing|No |Completed)", line):
                meter.show(int(step[1]), int(step[2]))
            else:
                messages.append(line)
        child.wait()
    meter.close()
    if unknown := re.search(r"^ninja: error: (unknown target .*)", "".join(messages), re.M):
        raise AsterError(unknown[1])
    if child.returncode != 0:
        sys.stderr.writelines(messages)
        raise AsterError(f"building {what} failed")


class Meter:
    """One line that is rewritten on a terminal; elsewhere, a line for each quarter."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.quarter: int | None = None

    def show(self, done: int, total: int) -> None:
        quarter = 4 * done // max(total, 1)
        if sys.stderr.isatty():
            print(f"\r\x1b[Kaster: {self.label} [{done}/{total}]", end="", file=sys.stderr,
                  flush=True)
        elif quarter != self.quarter:
            process.progress(f"{self.label} [{done}/{total}]")
        self.quarter = quarter

    def close(self) -> None:
        if self.quarter is not None and sys.stderr.isatty():
            print(file=sys.stderr)
