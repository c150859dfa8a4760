"""Builds an initramfs: a "newc" cpio archive with BusyBox, kernel modules and an init script.
The same inputs give the same bytes, so its measurement is stable."""

import lzma
import os
import re
import stat
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from aster_cli import debian
from aster_cli.errors import AsterError

PROLOGUE = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
"""


def build(script: str, modules: Sequence[str] = (),
          files: Mapping[str, bytes] | None = None) -> bytes:
    """An archive whose init mounts /proc, /sys and /dev, loads `modules` of Debian's kernel with
    what they depend on, and goes on with the shell `script`. `files` are added, executable."""
    loadable = with_dependencies(modules) if modules else {}
    loads = "".join(f"insmod /modules/{name}.ko\n" for name in loadable)
    return cpio({
        "init": os.fsencode(f"{PROLOGUE}{loads}{script}\n"),
        "bin/busybox": debian.busybox().read_bytes(),
        **{f"modules/{name}.ko": content for name, content in loadable.items()},
        **(files or {})})


def with_dependencies(names: Sequence[str]) -> dict[str, bytes]:
    """The modules' contents in loading order, without those that are built into the kernel."""
    kernel = debian.kernel()
    available = {module_name(file): file for file in kernel.modules.rglob("*.ko*")}
    built_in = set(map(module_name, (kernel.modules / "modules.builtin").read_text().split()))
    ordered: dict[str, bytes] = {}

    def add(name: str) -> None:
        if name in ordered or name in built_in:
            return
        if name not in available:
            raise AsterError(f"Linux {kernel.release} has no module {name}")
        content = available[name].read_bytes()
        if available[name].suffix == ".xz":
            content = lzma.decompress(content)
        for depends in re.findall(rb"\0depends=([^\0]+)", content):
            for dependency in depends.decode().split(","):
                add(module_name(dependency))
        ordered[name] = content

    for name in names:
        add(module_name(name))
    return ordered


def module_name(file: str | Path) -> str:
    return Path(file).name.partition(".ko")[0].replace("-", "_")


def cpio(files: Mapping[str, bytes]) -> bytes:
    paths = {PurePosixPath(name.lstrip("/")): content for name, content in files.items()}
    folders = {"dev", "mnt", "proc", "sys", "tmp"}
    folders.update(str(parent) for path in paths for parent in path.parents[:-1])
    return b"".join([
        *(_entry(folder, stat.S_IFDIR | 0o755) for folder in sorted(folders)),
        _entry("dev/console", stat.S_IFCHR | 0o600, device=(5, 1)),
        *(_entry(str(path), stat.S_IFREG | 0o755, content) for path, content in paths.items()),
        _entry("TRAILER!!!", 0)])


def _entry(name: str, mode: int, content: bytes = b"", device: tuple[int, int] = (0, 0)) -> bytes:
    path = os.fsencode(name) + b"\0"
    # inode, mode, owner, group, links, time, size, holding device, device, name size, checksum
    fields = (0, mode, 0, 0, 1, 0, len(content), 0, 0, *device, len(path), 0)
    header = b"070701" + b"".join(b"%08x" % value for value in fields) + path
    return header + bytes(-len(header) % 4) + content + bytes(-len(content) % 4)
