"""Fixtures for all Python tests. They build nothing: `tools/aster test` builds first."""

import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from aster_cli import paths, qemu

TIME_LIMIT = 900


@pytest.fixture(scope="session")
def build_dir() -> Path:
    return paths.build_dir()


@pytest.fixture(scope="session")
def image(build_dir) -> Callable[..., Path]:
    """image("host") is build/images/host.bin; image("host", ".elf") is its ELF file."""
    def find(name: str, suffix: str = ".bin") -> Path:
        file = build_dir / "images" / (name + suffix)
        assert file.is_file(), f"{file} is missing: run tools/aster build"
        return file
    return find


@pytest.fixture(scope="session")
def run_qemu() -> Callable[..., str]:
    """run_qemu(kernel, **fields of qemu.Machine) runs to power-off and returns the console."""
    def run(kernel: Path | None, timeout: float = TIME_LIMIT, **machine) -> str:
        return qemu.run(qemu.Machine(kernel=kernel, **machine), timeout)
    return run


@pytest.fixture
def boot() -> Iterator[Callable[..., qemu.Qemu]]:
    """boot(kernel, **fields of qemu.Machine) gives a running machine, stopped after the test."""
    with ExitStack() as stack:
        def start(kernel: Path | None, timeout: float = TIME_LIMIT, **machine) -> qemu.Qemu:
            return stack.enter_context(qemu.Qemu(qemu.Machine(kernel=kernel, **machine), timeout))
        yield start


@pytest.fixture(scope="session")
def aster() -> Callable[..., subprocess.CompletedProcess]:
    """aster("verify", file) runs the command as a user would, and checks its exit status.

    With status=None any status will do. A traceback always fails the test.
    """
    def run(*arguments, status=0, input="", cwd=None, env=None, timeout=TIME_LIMIT):
        result = subprocess.run(
            [paths.root() / "tools/aster", *map(str, arguments)], input=input, cwd=cwd,
            env={**os.environ, "ASTER_NO_BUILD": "1", **(env or {})}, timeout=timeout,
            capture_output=True, text=True, errors="replace")
        assert "Traceback" not in result.stderr, result.stderr
        assert status in (None, result.returncode), result.stdout + result.stderr
        return result
    return run
