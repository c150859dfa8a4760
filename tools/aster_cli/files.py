"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from aster_cli.errors import AsterError

PRIVATE = 0o600
PUBLIC = 0o666  # less the umask


@contextmanager
def _staged(path: Path, data: bytes, mode: int) -> Iterator[Path]:
    """A temporary file beside `path` that holds `data` and is on the disk."""
    staged = path.parent / f".aster-{secrets.token_hex(8)}"
    try:
        with open(os.open(staged, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield staged
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        raise AsterError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.lexists(staged):
            staged.unlink()


def replace(path: Path, data: bytes, mode: int = PUBLIC) -> None:
    """Writes the file, in place of any that is there. A symbolic link is followed."""
    if path.exists() and not path.is_file():
        raise AsterError(f"cannot write {path}: it is not a regular file")
    target = path.resolve() if path.is_symlink() else path
    with _staged(target, data, mode) as staged:
        staged.replace(target)


def create(path: Path, data: bytes, mode: int = PUBLIC) -> None:
    """Writes a new file, and fails if there is one already."""
    with _staged(path, data, mode) as staged:
        os.link(staged, path)
