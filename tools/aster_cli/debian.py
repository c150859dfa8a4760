"""Files from Debian's archive that are unpacked into the cache and never installed: third-party
sources, and the stock kernel, BusyBox and U-Boot that run under the firmware.

Debian drops old versions, so each is asked for by name or series. The file VERSIONS in each
folder records what was used.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import apt, packages, paths, process
from aster_cli.errors import AsterError

SUITE = "trixie"
KERNEL_SUITE = "trixie-backports"


def cached(name: str, fill: Callable[[Path, Path], list[str]]) -> Path:
    """A folder of the cache, which appears whole or not at all.

    fill(folder, scratch) makes its contents and returns the versions that it used.
    """
    folder = paths.cache_dir() / name
    if folder.is_dir():  # readers need no lock, and so never wait for each other
        return folder
    with process.locked(paths.cache_dir() / f"{name}.lock", name):
        if not folder.is_dir():
            process.progress(f"downloading {name} from Debian into {paths.cache_dir()}")
            with TemporaryDirectory(prefix=f"{name}.", dir=paths.cache_dir()) as scratch:
                staged = Path(scratch) / "staged"
                staged.mkdir()
                versions = fill(staged, Path(scratch))
                (staged / "VERSIONS").write_text("".join(f"{line}\n" for line in versions))
                staged.rename(folder)
            process.progress(f"got {', '.join(versions)}")
    return folder


def source_tree(package: str, series: str) -> Path:
    """The upstream source of a package, which must be of the given series, such as "3.6"."""
    def fill(folder: Path, scratch: Path) -> list[str]:
        packages.need("unpack")
        with apt.foreign_suite("deb-src", SUITE, native_architecture()) as lists:
            process.capture(["apt-get", *lists, "source", "--download-only", "--tar-only",
                             "--only-source", package], cwd=scratch)
        tarballs = sorted(scratch.glob(f"{package}_{series}[.+]*orig.tar.*[z2]"))
        if not tarballs:
            raise AsterError(f"Debian {SUITE} no longer has {package} {series}; "
                             "give a source tree instead (see aster build --help)")
        process.capture(["tar", "--extract", "--no-same-owner", "--strip-components=1",
                         "--file", tarballs[-1]], cwd=folder)
        return [tarballs[-1].name.partition(".orig")[0].replace("_", " ")]
    return cached(f"{package}-{series}", fill)


def unpack(name: str, suite: str, names: Sequence[str], architecture: str | None = None) -> Path:
    """A folder that holds exactly these binary packages of any suite, as a root file system."""
    def fill(folder: Path, scratch: Path) -> list[str]:
        with apt.foreign_suite("deb", suite, architecture or native_architecture()) as lists:
            return _extract(lists, names, folder, scratch)
    return cached(name, fill)


def native_architecture() -> str:
    return process.capture(["dpkg", "--print-architecture"]).strip() if apt.release() else ""


def _extract(lists: list[str], names: Sequence[str], folder: Path, scratch: Path) -> list[str]:
    process.capture(["apt-get", *lists, "download", *names], cwd=scratch)
    versions = []
    for deb in sorted(scratch.glob("*.deb")):
        process.capture(["dpkg-deb", "--extract", deb, folder])
        versions.append(process.capture(["dpkg-deb", "--show", deb]).strip().replace("\t", " "))
    return versions


@dataclass(frozen=True)
class Kernel:
    release: str
    image: Path
    modules: Path


def kernel() -> Kernel:
    """Debian's unmodified arm64 cloud kernel, new enough to run in a realm."""
    def fill(folder: Path, scratch: Path) -> list[str]:
        with apt.foreign_suite("deb", KERNEL_SUITE, "arm64") as lists:
            depends = process.capture(["apt-cache", *lists, "depends", "linux-image-cloud-arm64"])
            found = re.search(r"linux-image-(\d\S*-cloud-arm64)", depends)
            if found is None:
                raise AsterError(f"Debian {KERNEL_SUITE} has no arm64 cloud kernel")
            names = [f"linux-{part}-{found[1]}" for part in ("base", "binary-unsigned", "modules")]
            return _extract(lists, names, folder, scratch)

    folder = cached("linux-arm64", fill)
    modules = next((folder / "usr/lib/modules").iterdir())
    images = [*folder.glob("boot/vmlinuz*"), *modules.glob("vmlinuz*")]
    return Kernel(modules.name, next(image for image in images if image.is_file()), modules)


def busybox() -> Path:
    """A static arm64 BusyBox."""
    return unpack("busybox-arm64", SUITE, ["busybox-static"], "arm64") / "usr/bin/busybox"


def u_boot() -> Path:
    """U-Boot for QEMU's virt machine, as a raw binary."""
    return unpack("u-boot", SUITE, ["u-boot-qemu"]) / "usr/lib/u-boot/qemu_arm64/u-boot.bin"
