"""Count the instructions that each operation takes, beside those of TF-A and TF-RMM.

The counts are exact, from the release image under QEMU's icount. Wall times are QEMU's, and say
nothing of hardware. World switches and TLB invalidations are counted on the debug image.

Example:
  aster bench
  aster bench --json
  aster bench --check
"""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from aster_cli import bench, build, paths, process
from aster_cli.errors import AsterError

MIB = 1 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--check", action="store_true", help="only count instructions, and fail if "
                      f"a count is over {bench.ALLOWED_GROWTH:.0%}% above the recorded one")
    mode.add_argument("--record", action="store_true",
                      help=f"only count instructions, and write them to {bench.RECORD}")


def run(args: argparse.Namespace) -> int:
    root = paths.checkout()
    folder = build.firmware(*bench.TARGETS)
    record = bench.read_record(root)
    process.progress("counting instructions")
    counts = bench.count_instructions(folder)
    rows = bench.compare(counts, record)
    result: dict[str, Any] = {"format": 1, "geometric_mean": bench.geometric_mean(rows)}

    if args.record:
        bench.write_record(root, rows)
    elif not args.check:
        rows = bench.add_time_and_events(rows, folder)
        process.progress("building a 1 GiB realm, and 64 small ones")
        result["scale"] = bench.measure_scale(folder)
        result["memory"] = bench.firmware_memory(folder, result["scale"].pop("reserved"))
        result["linux_boot_seconds"] = bench.time_linux(folder)

    if args.json:
        print(json.dumps({**result, "rows": [row.as_json() for row in rows]}, indent=2))
    else:
        print(*table(rows), "", *summary(result), sep="\n")
    if args.check and (grown := bench.regressions(counts, record)):
        raise AsterError("; ".join(grown) + "; if that is intended, run aster bench --record")
    return 0


def table(rows: list[bench.Row]) -> Iterator[str]:
    line = "{:<48}{:>13}{:>12}{:>7}{:>11}{:>10}{:>12}{:>11}".format
    yield line("", "Instructions", "Peer", "Ratio", "Wall, µs", "Switches", "Local TLBI",
               "Broadcast")
    for row in rows:
        wall = None if row.wall_ns is None else row.wall_ns / 1000
        cells = ((row.instructions, ","), (row.peer, ","), (row.ratio(), ".3f"), (wall, ",.1f"),
                 (row.world_switches, ","), (row.local_invalidations, ","),
                 (row.broadcast_invalidations, ","))
        yield line(row.name, *("" if value is None else format(value, form)
                               for value, form in cells)).rstrip()


def summary(result: dict[str, Any]) -> Iterator[str]:
    yield f"Geometric mean of the ratios: {result['geometric_mean']:.3f}"
    if "scale" in result:
        memory, linux = result["memory"], result["linux_boot_seconds"]
        for name, count in result["scale"].items():
            yield f"Instructions for {name}: {count:,}"
        yield (f"The firmware's memory with {memory['ram'] // MIB} MiB of RAM: "
               f"{memory['bytes'] / MIB:.2f} MiB (limit {memory['limit'] / MIB:.2f})")
        yield f"Linux's boot: {linux['realm']} s in a realm, {linux['plain_vm']} s on QEMU alone"
