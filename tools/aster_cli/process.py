"""Running other programs, and telling the user what is going on."""

import fcntl
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import AnyStr

from aster_cli.errors import AsterError

Command = Sequence[str | Path]


def progress(message: str) -> None:
    """Goes to standard error, so that standard output holds only a command's result."""
    print(f"aster: {message}", file=sys.stderr, flush=True)


def program(name: str | Path) -> str:
    found = shutil.which(name)
    if found is None:
        raise AsterError(f"{name} is not installed, or is not on PATH")
    return str(found)


def cores() -> int:
    return len(os.sched_getaffinity(0))


def tied(command: Command, signal_name: str = "TERM") -> list[str]:
    """The command, made to get a signal when the thread that starts it ends, however it ends."""
    words = [program(command[0]), *map(str, command[1:])]
    # No signal comes if we have ended before setpriv asks for it, so the shell checks for that.
    return [program("setpriv"), "--pdeathsig", signal_name, "--",
            "/bin/sh", "-c", f'[ "$PPID" = {os.getpid()} ] && exec "$@"', "sh", *words]


@contextmanager
def ended_afterwards(child: subprocess.Popen[AnyStr]) -> Iterator[subprocess.Popen[AnyStr]]:
    """Use in place of `with child`, which waits for ever if a signal interrupts its block."""
    try:
        yield child
    finally:
        child.terminate()
        with child:
            pass


def run(command: Command, cwd: Path | None = None, env: Mapping[str, str] | None = None) -> int:
    """Runs with the user's terminal and returns the exit status. `env` adds variables."""
    sys.stdout.flush()
    return subprocess.run(tied(command), cwd=cwd, env={**os.environ, **(env or {})}).returncode


def attempt(command: Command, cwd: Path | None = None,
            env: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    """Runs silently and returns the status and the output, whether or not it fails."""
    return subprocess.run(tied(command), cwd=cwd, env={**os.environ, **(env or {})},
                          stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          errors="replace")


def capture(command: Command, cwd: Path | None = None,
            env: Mapping[str, str] | None = None) -> str:
    """Runs silently and returns standard output. A failure shows all output, and raises."""
    result = attempt(command, cwd, env)
    if result.returncode != 0:
        sys.stderr.write(result.stdout + result.stderr)
        raise AsterError(f"{Path(command[0]).name} failed with status {result.returncode}")
    return result.stdout


@contextmanager
def locked(file: Path, what: str) -> Iterator[None]:
    """Keeps other aster processes out of the block, and says so if it has to wait."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("a") as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            progress(f"waiting for another aster that is working on {what}")
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
