"""Measure branch coverage of the monitor, the RMM, libgpt and libcheck, and fail below 95%.

It runs the native tests of those four, built with GCC and without optimisation, and counts with
gcovr. Branches on a line that calls CHECK are not counted: one side of each cannot be taken. Files
that never run natively are not counted either, and are listed.

Example:
  aster coverage
  aster coverage --html build/coverage.html
"""

import argparse
import json
from pathlib import Path
from typing import Any

from aster_cli import assurance, packages, paths, process
from aster_cli.errors import AsterError, UsageError

FOLDERS = ("monitor", "rmm", "lib/gpt", "lib/check")
LEAST_PERCENT = 95
PROGRAMS = ("sim_random", "sim_race", "sim_monitor", "sim_boot", "fuzz_monitor", "test_audit",
            "test_check", "test_gpt", "test_loader_manifest", "test_loader_state",
            "test_loader_tree")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--html", type=Path, metavar="FILE",
                        help="also write annotated source, starting at this page")


def run(args: argparse.Namespace) -> int:
    root = paths.checkout()
    if args.html and not args.html.parent.is_dir():
        raise UsageError(f"--html: there is no folder {args.html.parent}")
    packages.need("coverage")
    folder = assurance.variant("coverage", {"CMAKE_C_COMPILER": "gcc", "ASTER_SANITIZERS": "",
                                            "ASTER_COVERAGE": "ON"}, *PROGRAMS)
    with process.locked(folder / ".test.lock", "coverage"):  # all runs add to the same counters
        return summarise(root, measure(root, folder, args.html))


def measure(root: Path, folder: Path, html: Path | None) -> Any:
    for counts in folder.rglob("*.gcda"):
        counts.unlink()
    process.progress("running the tests")
    process.capture(["ctest", "--test-dir", folder, "--output-on-failure", "--no-tests=error",
                     "--parallel", str(process.cores()), "-R", f"^({'|'.join(PROGRAMS)})$"])
    process.progress("counting")
    report = folder / "coverage.json"
    process.capture(["gcovr", "--root", root, folder, "--json", report,
                     *(f"--filter={root}/{name}/" for name in FOLDERS),
                     *(["--html-details", str(html.absolute())] if html else [])], cwd=folder)
    return json.loads(report.read_text())["files"]


def summarise(root: Path, files: list[dict[str, object]]) -> int:
    counted: list[tuple[str, int, bool]] = []
    checks = 0
    for file in files:
        name, lines = str(file["file"]), file["lines"]
        assert isinstance(lines, list)
        source = (root / name).read_text().splitlines()
        for line in lines:
            if "CHECK(" in source[line["line_number"] - 1]:
                checks += len(line["branches"])
            else:
                counted += [(name, line["line_number"], branch["count"] > 0)
                            for branch in line["branches"]]

    for name, number in sorted({(name, number) for name, number, taken in counted if not taken}):
        print(f"not taken: {name}:{number}")
    sources = {str(file.relative_to(root)) for name in FOLDERS
               for file in (root / name).rglob("*.[cS]")}
    print("never run natively:", *sorted(sources - {str(file["file"]) for file in files}))
    print(f"left out on lines with a CHECK: {checks} branches")
    for prefix in (*FOLDERS, ""):
        taken = [taken for name, _, taken in counted if name.startswith(prefix)]
        percent = 100 * sum(taken) / max(len(taken), 1)
        print(f"{prefix or 'total':10} {sum(taken):5} of {len(taken):5} branches  {percent:.1f}%")
    if percent < LEAST_PERCENT:
        raise AsterError(f"branch coverage is {percent:.1f}%, below {LEAST_PERCENT}%")
    return 0
