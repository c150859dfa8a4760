"""Measure the trusted code: its lines and bytes, its stack use, and its entry points.

The figures are of the release images, as they were linked. The exit status is 1 if a stack could
overflow or has no bound.

Example:
  aster audit
  aster audit --json
"""

import argparse
import json
import textwrap
from collections.abc import Iterator
from typing import Any

from aster_cli import build, packages, paths
from aster_cli.audit import report
from aster_cli.errors import AsterError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    parser.add_argument("--files", action="store_true", help="list each part's own files too")


def run(args: argparse.Namespace) -> int:
    root = paths.checkout()
    packages.need("audit")
    found = report.audit(root, build.firmware(*report.IMAGES))
    if args.json:
        print(json.dumps(found, indent=2))
    else:
        print(*code(found, args.files), "", *stacks(found), "", *entry_points(found), sep="\n")
    unsafe = [row["name"] for row in found["stacks"]
              if row["unbounded"] or row["worst_case"] > row["size"]]
    if unsafe:
        raise AsterError(f"this stack could overflow: {', '.join(unsafe)}")
    return 0


def wrapped(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ")


def code(found: dict[str, Any], with_files: bool) -> Iterator[str]:
    row = "{:<24}{:>7}{:>9}{:>9}{:>9}{:>15}{:>9}".format
    yield f"{'':<24}{'Our own':^34}{'Third party':>24}"
    yield row("Code", "files", "lines", "bytes", "zeroed", "lines", "bytes")
    for name, part in {**found["parts"], "all, each file once": found["total"]}.items():
        own, third = part["own"], part["third_party"]
        yield row(f"  {name}", *(f"{number:,}" for number in (
            len(own["files"]), own["lines"], own["bytes"], own["zeroed_bytes"],
            third["lines"], third["bytes"])))
        if with_files and name in found["parts"]:
            yield from (f"    {file:<30}{lines:>6}" for file, lines in own["files"].items())


def stacks(found: dict[str, Any]) -> Iterator[str]:
    yield f"{'Stacks':<24}{'worst case':>12}{'size':>9}"
    for row in found["stacks"]:
        depth = "no bound" if row["unbounded"] else f"{row['worst_case']:,}"
        yield f"  {row['name']:<22}{depth:>12}{row['size']:>9,}"
        yield wrapped(row["unbounded"] or " > ".join(row["path"]))
        if row["indirect_calls_in"]:
            yield wrapped(f"indirect calls in: {', '.join(row['indirect_calls_in'])}")


def entry_points(found: dict[str, Any]) -> Iterator[str]:
    yield "Entry points"
    for row in found["entry_points"]:
        yield f"  {row['caller']} to {row['handler']}: {len(row['calls'])} calls"
        yield from (f"    {number:#010x} {name}" for number, name in
                    sorted(zip(row["calls"].values(), row["calls"])))
        if row["traps"]:
            yield wrapped(f"traps: {', '.join(row['traps'])}")
        yield from map(wrapped, row["others"])
