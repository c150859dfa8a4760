"""Finds a service, and builds it if need be."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from aster_cli import build, packages, paths, process
from aster_cli.errors import AsterError


@dataclass(frozen=True)
class Built:
    file: Path
    elf: Path | None = None


def development_key() -> Path:
    return paths.build_dir() / "keys/signer.pem"


def package() -> Path:
    """The kit's CMake package, up to date."""
    return build.firmware("kit", "keys") / "kit"


def examples() -> list[str]:
    lists = sorted((paths.root() / "examples").glob("*/CMakeLists.txt"))
    return [file.parent.name for file in lists if "aster_service(" in file.read_text()]


def outputs(folder: Path, name: str) -> Built:
    return Built(folder / f"services/{name}.svc", folder / f"images/{name}.elf")


def build_folder(source: Path) -> Built:
    """Writes nothing in the folder itself."""
    if not (source / "CMakeLists.txt").is_file():
        raise AsterError(f"{source} has no CMakeLists.txt; aster new makes a service's folder")
    if set(str(source.resolve())) & set(";\\"):
        raise AsterError(f"CMake cannot build in {source.resolve()}: the path has a ; or a \\")
    kit = package()
    packages.need("build")
    identity = hashlib.sha256(os.fsencode(source.resolve()) + b"\0" + os.fsencode(kit))
    folder = paths.cache_dir() / "services" / identity.hexdigest()[:16]
    options = {"CMAKE_TOOLCHAIN_FILE": str(kit / "toolchain.cmake"),
               "ASTER_COMMAND": str(paths.root() / "tools/aster"),
               "ASTER_SIGNING_KEY": str(development_key()), "FOLDER": str(source.resolve())}
    with process.locked(folder / ".lock", str(source)):
        build.ninja(build.configure(kit / "folder", folder, options), what=str(source))
        names = (folder / "services.txt").read_text().replace(";", " ").split()
    if len(names) != 1:
        raise AsterError(f"{source} must call aster_service once, not {len(names)} times")
    return outputs(folder, names[0])


def find(word: str) -> Built:
    """A service's folder, a service file, or else the name of an example."""
    path = Path(word)
    if word and path.is_dir():
        return build_folder(path)
    if word and path.exists():
        return Built(path)
    if word in examples():
        return outputs(build.firmware(f"{word}-service"), word)
    raise AsterError(f"{word!r} is not a folder, a file or an example ({', '.join(examples())})")
