"""Where things are, in a checkout and in an installation."""

import os
import re
from pathlib import Path

from aster_cli.errors import AsterError


def root() -> Path:
    """The checkout, or the installed folder, which has the same layout for what it holds."""
    return Path(__file__).resolve().parents[2]


def prebuilt_dir() -> Path:
    """An installation's firmware and images. It holds no secret."""
    return root() / "prebuilt"


def installed_kit() -> Path:
    return root() / "cmake"


def is_installed() -> bool:
    return prebuilt_dir().is_dir()


def checkout() -> Path:
    """The root, for a command that works on the firmware's source."""
    if is_installed():
        raise AsterError("this command needs Aster's source: run tools/aster in a checkout")
    return root()


def version() -> str:
    if is_installed():
        return (prebuilt_dir() / "version").read_text().strip()
    project = (root() / "CMakeLists.txt").read_text()
    return str(re.findall(r"project\(aster VERSION ([\d.]+)", project)[0])


def build_dir() -> Path:
    """Holds aster.bin, images/ and keys/. An installation gives each user one of their own."""
    default = _user_dir("XDG_DATA_HOME", ".local/share") if is_installed() else root() / "build"
    return _from_environment("ASTER_BUILD_DIR", default)


def cache_dir() -> Path:
    """Downloads, shared by all of a user's checkouts. It is safe to delete."""
    return _from_environment("ASTER_CACHE_DIR", _user_dir("XDG_CACHE_HOME", ".cache"))


def _user_dir(variable: str, under_home: str) -> Path:
    return _from_environment(variable, Path.home() / under_home) / "aster"


def _from_environment(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default).absolute()
