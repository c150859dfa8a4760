"""Runs tests/bench three ways: counting instructions, timing, and tracing the debug image."""

import csv
import math
import re
import statistics
import time
from collections import Counter
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aster_cli import files, linux_guest, process, qemu
from aster_cli.errors import AsterError

TARGETS = ("aster", "aster-debug", "host", "bench", "bench-echo-service")
RECORD = Path("tests/bench/recorded.tsv")
ALLOWED_GROWTH = 0.05
TIME_LIMIT = 1800
RAM = 2 << 30

ROW = re.compile(r"row (\d+) (.+)")
MARKER = re.compile(r"\x1ecall (?:host|realm) 8000ffff ([01]) ")  # see tests/bench/sample.c
EVENTS = {"\x1eworld switch": "world_switches", "\x1etlbi local": "local_invalidations",
          "\x1etlbi broadcast": "broadcast_invalidations"}


@dataclass(frozen=True)
class Row:
    name: str
    instructions: int
    peer: int | None = None
    wall_ns: int | None = None
    world_switches: int | None = None
    local_invalidations: int | None = None
    broadcast_invalidations: int | None = None

    def ratio(self) -> float | None:
        return None if self.peer is None else self.instructions / self.peer

    def as_json(self) -> dict[str, object]:
        return {**asdict(self), "ratio": self.ratio()}


def _run(build: Path, mode: str = "", icount: bool = False) -> str:
    fw_cfg: dict[str, Path | bytes] = {"opt/aster/service": build / "services/bench-echo.svc"}
    if mode == "trace":
        fw_cfg["opt/aster/trace"] = b"1"
    output = qemu.run(qemu.Machine(
        kernel=build / "images/bench.bin", append=mode, cpus=1, memory=f"{RAM >> 20}M",
        debug=mode == "trace", icount=icount, fw_cfg=fw_cfg, extra=("-seed", "1")), TIME_LIMIT)
    if "aster-exit: 0" not in output:
        raise qemu.QemuError("the benchmark did not finish", output)
    return output


def _rows(output: str) -> dict[str, int]:
    return {name: int(value) for value, name in ROW.findall(output)}


def count_instructions(build: Path) -> dict[str, int]:
    """Under icount a tick of the 1 GHz counter is an instruction; otherwise a nanosecond."""
    return _rows(_run(build, icount=True))


def measure_scale(build: Path) -> dict[str, int]:
    return _rows(_run(build, "scale", icount=True))


def count_events(build: Path) -> dict[str, dict[str, Any]]:
    """For each row, the median number of each kind of event between a sample's two markers."""
    found: dict[str, dict[str, Any]] = {}
    samples: list[Counter[str]] = []
    current: Counter[str] = Counter()
    for line in _run(build, "trace").split("\n"):
        if marker := MARKER.search(line):
            if marker[1] == "0":
                samples.append(current)
            current = Counter()
        elif kind := next((kind for text, kind in EVENTS.items() if text in line), None):
            current[kind] += 1
        elif (row := ROW.search(line)) and samples:
            found[row[2]] = {kind: statistics.median_low(sample[kind] for sample in samples)
                             for kind in EVENTS.values()}
            samples = []
    return found


def read_record(root: Path) -> dict[str, Row]:
    with (root / RECORD).open(newline="") as file:
        return {line["operation"]: Row(line["operation"], int(line["aster"]),
                                       int(line["peer"]) if line["peer"] else None)
                for line in csv.DictReader(file, delimiter="\t")}


def write_record(root: Path, rows: list[Row]) -> None:
    lines = [f"{row.name}\t{row.peer or ''}\t{row.instructions}\n" for row in rows]
    files.replace(root / RECORD, "".join(["operation\tpeer\taster\n", *lines]).encode())


def compare(counts: dict[str, int], record: dict[str, Row]) -> list[Row]:
    return [Row(name, count, record[name].peer if name in record else None)
            for name, count in counts.items()]


def regressions(counts: dict[str, int], record: dict[str, Row]) -> list[str]:
    found = [f"{name} is not both measured and recorded" for name in counts.keys() ^ record.keys()]
    return found + [f"{name} grew from {record[name].instructions:,} to {count:,} instructions"
                    for name, count in counts.items() if name in record
                    and count > record[name].instructions * (1 + ALLOWED_GROWTH)]


def add_time_and_events(rows: list[Row], build: Path) -> list[Row]:
    process.progress("timing")
    times = _rows(_run(build))
    process.progress("counting world switches and invalidations")
    events = count_events(build)
    return [replace(row, wall_ns=times[row.name], **events.get(row.name, {}))
            for row in rows]


def geometric_mean(rows: list[Row]) -> float:
    return math.exp(statistics.mean(math.log(ratio) for row in rows if (ratio := row.ratio())))


def firmware_memory(build: Path, reserved: int) -> dict[str, int]:
    """The RMM's part of DRAM, and the monitor with its GPTs in secure RAM."""
    symbols = (build / "images/monitor.map").read_text()
    start, end = (re.search(rf"(0x[0-9a-f]+) +{name} = ", symbols)
                  for name in ("image_start", "image_stacks_end"))
    if start is None or end is None:
        raise AsterError("monitor.map does not say where the monitor starts and ends")
    tables = (128 << 10) * (1 + 2 * (1 + (RAM >> 30)))
    return {"ram": RAM, "bytes": reserved + int(end[1], 16) - int(start[1], 16) + tables,
            "limit": (8 << 20) + RAM // 500}


def time_linux(build: Path) -> dict[str, float]:
    """Seconds from starting QEMU to the guest's first command, with one CPU."""
    guest = linux_guest.Guest(command="true", cpus=1)
    seconds = {}
    for place in ("realm", "plain_vm"):
        process.progress(f"booting Linux: {place.replace('_', ' ')}")
        with TemporaryDirectory(prefix="aster-") as folder:
            machine = (linux_guest.as_realm(guest, build / "images/host.bin", Path(folder))
                       if place == "realm" else linux_guest.as_plain_vm(guest, Path(folder)))
            start = time.monotonic()
            with qemu.Qemu(machine, TIME_LIMIT) as running:
                running.expect(linux_guest.BEGIN)
                seconds[place] = round(time.monotonic() - start, 2)
    return seconds
