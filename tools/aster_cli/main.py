"""The command line: finds the subcommand, runs it, and turns each failure into one line."""

import argparse
import ast
import importlib
import io
import os
import signal
import sys
from pathlib import Path
from types import FrameType, ModuleType
from typing import NoReturn

from aster_cli import commands, packages, paths
from aster_cli.errors import AsterError, UsageError

PYTHON_LIBRARIES = ("cryptography", "cbor2")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def command_files() -> dict[str, Path]:
    files = sorted(Path(commands.__path__[0]).glob("[a-z]*.py"))
    return {file.stem: file for file in files}


def describe(file: Path) -> str:
    """A command's docstring, read without importing what the command needs."""
    return ast.get_docstring(ast.parse(file.read_bytes())) or file.stem


def overview() -> str:
    rows = [f"  {name:<10} {describe(file).splitlines()[0]}"
            for name, file in command_files().items()]
    return "\n".join([
        "usage: aster [--version] COMMAND [ARGUMENT...]", "",
        "Builds and runs Aster, Arm CCA firmware with two GPTs and sandboxed services.", "",
        "commands:", *rows, "",
        "Each command has --help.", "", "Example:", "  aster demo"])


def import_command(name: str) -> ModuleType | None:
    """The command's module, or None if it needs a Python library that is not installed."""
    try:
        return importlib.import_module(f"{commands.__name__}.{name}")
    except ModuleNotFoundError as error:
        if error.name not in PYTHON_LIBRARIES:
            raise
        return None


def parse(name: str, module: ModuleType, arguments: list[str]) -> argparse.Namespace:
    text, mark, example = (module.__doc__ or "").partition("\nExample")
    parser = Parser(prog=f"aster {name}", description=text, epilog=mark.lstrip() + example,
                    formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
    module.add_arguments(parser)
    if hasattr(module, "INTERMIXED"):
        return parser.parse_intermixed_args(arguments)
    return parser.parse_args(arguments)


def dispatch(argv: list[str]) -> int:
    name, *arguments = argv or ["--help"]
    if name in ("-h", "--help"):
        print(overview())
        return 0
    if name == "--version":
        print("aster", paths.version())
        return 0
    if name not in command_files():
        raise UsageError(f"there is no command '{name}' (see aster --help)")

    module = import_command(name)
    if module is None and {"-h", "--help"} & set(arguments):
        print(describe(command_files()[name]))
        print("\nThe first run installs Python libraries; the options are then listed here.")
        return 0
    if module is None:
        packages.need("python")
        module = import_command(name)
    if module is None:
        raise AsterError(f"{sys.executable} needs the libraries {' and '.join(PYTHON_LIBRARIES)}")

    return int(module.run(parse(name, module, arguments)) or 0)


def unwind(number: int, _frame: FrameType | None) -> NoReturn:
    """Leaves through every `with` block, so that children are stopped and files removed."""
    raise SystemExit(128 + number)


def prepare_streams() -> None:
    """Closed input reads as empty, and what the terminal's encoding lacks is escaped."""
    if sys.stdin is None:
        sys.stdin = open(os.devnull)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def main(argv: list[str]) -> int:
    prepare_streams()
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, unwind)
    try:
        status = dispatch(argv)
        sys.stdout.flush()
        return status
    except AsterError as error:
        message, status = str(error), error.status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        cause = error.strerror or str(error)
        message, status = f"{error.filename}: {cause}" if error.filename else cause, 1
    except RuntimeError as error:  # how pathlib reports a loop of links, before Python 3.13
        if not str(error).startswith("Symlink loop"):
            raise
        message, status = str(error), 1
    except KeyboardInterrupt:
        message, status = "interrupted", 128 + signal.SIGINT
    print(f"aster: {message}", file=sys.stderr)
    return status
