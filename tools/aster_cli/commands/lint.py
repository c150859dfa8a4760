"""Check all source with clang-format, clang-tidy, flake8, mypy and shellcheck.

clang-tidy sees each C file with the flags that the build gives it. A C file that no target
compiles is checked as native code.

Example:
  aster lint
  aster lint --fix monitor lib/gpt
"""

import argparse
import json
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from aster_cli import build, packages, paths, process
from aster_cli.errors import AsterError

GCC_ONLY = ("-fno-tree-", "-fcallgraph-info", "--param=", "-Wa,")
CLANG_EXTRA = ["-Wno-unknown-warning-option", "-Wno-unused-command-line-argument",
               "-Wno-ignored-optimization-argument"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", type=Path, metavar="PATH",
                        help="check only these files and folders")
    parser.add_argument("--fix", action="store_true", help="let clang-format rewrite the files")


def run(args: argparse.Namespace) -> int:
    root = paths.checkout()
    selection = [path.resolve(strict=True) for path in args.paths]
    for path in selection:
        if not path.is_relative_to(root):
            raise AsterError(f"{path} is outside the checkout")
    packages.need("lint", "clang", "python")
    files = source_files(root, selection)
    c_files = [file for file in files if file.suffix in (".c", ".h")]
    python = [file for file in files if file.suffix == ".py"]
    formatting = ["-i"] if args.fix else ["--dry-run", "--Werror"]

    passed = {
        "clang-format": check(["clang-format-19", *formatting], c_files),
        "flake8": check([sys.executable, "-m", "flake8"], python),
        "mypy": check([sys.executable, "-m", "mypy"],
                      [file for file in python if file.is_relative_to(root / "tools")]),
        "shellcheck": check(["shellcheck"], [file for file in files if is_shell_script(file)]),
        "clang-tidy": tidy([file for file in c_files if file.suffix == ".c"]),
    }
    failed = [name for name, ok in passed.items() if not ok]
    if failed:
        raise AsterError(f"lint failed: {', '.join(failed)}")
    print(f"lint passed: {', '.join(passed)}")
    return 0


def source_files(root: Path, selection: list[Path]) -> list[Path]:
    listing = process.capture(["git", "ls-files", "-z", "--cached", "--others",
                               "--exclude-standard", "--", *selection], cwd=root)
    return sorted({root / name for name in listing.split("\0") if (root / name).is_file()})


def is_shell_script(file: Path) -> bool:
    first_line = file.read_bytes().partition(b"\n")[0]
    return file.suffix == ".sh" or (first_line.startswith(b"#!") and first_line.endswith(b"sh"))


def check(command: list[str], files: list[Path]) -> bool:
    if not files:
        return True
    process.progress(f"{command[2] if '-m' in command else command[0]}: {len(files)} files")
    return process.run([*command, *files], cwd=paths.root()) == 0


def tidy(files: list[Path]) -> bool:
    if not files:
        return True
    build.native()  # some files include headers that the build generates
    known = compile_commands(paths.build_dir()) | compile_commands(paths.build_dir() / "firmware")
    meter = build.Meter("clang-tidy")
    clean = True
    with TemporaryDirectory(prefix="aster-") as scratch, \
            ThreadPoolExecutor(process.cores()) as pool:
        database = [known.get(file) or native_command(file) for file in files]
        (Path(scratch) / "compile_commands.json").write_text(json.dumps(database))
        commands = [["clang-tidy-19", "--quiet", "-p", scratch, str(file)] for file in files]
        for done, result in enumerate(pool.map(process.attempt, commands), 1):
            meter.show(done, len(files))
            if result.returncode != 0:
                print(result.stdout or result.stderr, flush=True)
                clean = False
    meter.close()
    return clean


def compile_commands(folder: Path) -> dict[Path, dict[str, object]]:
    """Each file's first entry in a compile database, as clang would take it."""
    found: dict[Path, dict[str, object]] = {}
    database = folder / "compile_commands.json"
    for entry in json.loads(database.read_text()) if database.exists() else ():
        _, *flags = shlex.split(entry["command"])
        flags = [flag for flag in flags if not flag.startswith(GCC_ONLY)]
        if "-nostdinc" in flags:  # clang's own freestanding headers in place of GCC's
            flags = [flag for flag in flags if flag != "-nostdinc" and "/lib/gcc" not in flag]
            flags += ["--target=aarch64-none-elf", "-nostdlibinc"]
        found.setdefault(Path(entry["file"]).resolve(), {
            "directory": entry["directory"], "file": entry["file"],
            "arguments": ["clang", *flags, *CLANG_EXTRA]})
    return found


def native_command(file: Path) -> dict[str, object]:
    return {"directory": str(paths.root()), "file": str(file),
            "arguments": ["clang", "-std=gnu11", "-Wall", "-Wextra", f"-I{file.parent}", "-I.",
                          "-Iinclude", str(file)]}
