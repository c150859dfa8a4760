"""Run the libFuzzer targets under AddressSanitizer and UndefinedBehaviorSanitizer.

Each target runs for ten minutes of CPU time, and what it learns is kept in build/fuzz/corpus. With
--short it starts afresh and runs for some seconds, on inputs that are the same every time. An input
that fails is saved in build/fuzz/findings; once the fault is fixed, copy it to
tests/fuzz/regressions/TARGET/, where `aster test` replays it.

Example:
  aster fuzz --short
  aster fuzz --seconds 60 rmi monitor
"""

import argparse
import math
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import NamedTuple

from aster_cli import assurance, options, paths, process
from aster_cli.errors import AsterError, UsageError


class Target(NamedTuple):
    longest_input: int
    short_inputs: int


TARGETS = {"rmi": Target(8192, 250), "monitor": Target(1024, 4000), "service": Target(512, 40_000),
           "tree": Target(8193, 200_000), "rpc": Target(2100, 200_000),
           "virtio": Target(1024, 20_000), "storage": Target(256, 40_000)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("targets", nargs="*", metavar="TARGET",
                        help=f"run only these of {', '.join(TARGETS)}")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--seconds", type=options.positive, default=600, metavar="N",
                        help="CPU time for each target (default: 600)")
    length.add_argument("--short", action="store_true",
                        help="try a small number of inputs, the same every time")
    parser.add_argument("-j", "--jobs", type=options.positive, default=process.cores(),
                        metavar="N", help="targets to run at once (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    paths.checkout()
    names = list(dict.fromkeys(args.targets or TARGETS))
    if unknown := [name for name in names if name not in TARGETS]:
        raise UsageError(f"there is no target {unknown[0]}; choose from {', '.join(TARGETS)}")
    folder = assurance.variant("fuzz", {**assurance.CLANG, "ASTER_LIBFUZZER": "ON"},
                               *(f"fuzz_{name}" for name in names))
    stop = Event()
    with ThreadPoolExecutor(args.jobs) as pool:
        try:
            clean = list(pool.map(lambda name: fuzz(folder, name, args, stop), names))
        finally:
            stop.set()
    if not all(clean):
        raise AsterError("findings in " + ", ".join(n for n, ok in zip(names, clean) if not ok))
    return 0


def fuzz(folder: Path, name: str, args: argparse.Namespace, stop: Event) -> bool:
    program = folder / "tests/fuzz" / f"fuzz_{name}"
    corpus, findings, log = folder / "corpus" / name, folder / "findings", folder / f"{name}.log"
    findings.mkdir(exist_ok=True)
    command = [str(program), "-timeout=600", f"-max_len={TARGETS[name].longest_input}",
               "-print_final_stats=1", f"-artifact_prefix={findings}/{name}-"]
    process.progress(f"fuzzing {name}; the log is {log}")
    if args.short:
        with TemporaryDirectory(prefix="aster-") as seeds:
            command += [f"-runs={TARGETS[name].short_inputs}", *repeatable(program, Path(seeds))]
            status = run_for(command, Path(seeds), log, math.inf, stop)
    else:
        corpus.mkdir(parents=True, exist_ok=True)
        command += ["-entropic_scale_per_exec_time=1", str(corpus)]
        status = run_for(command, corpus, log, args.seconds, stop)

    text = log.read_text(errors="replace")
    if status not in (None, 0) or re.search(r"ERROR: |: failed: ", text):
        sys.stderr.writelines(line for line in text.splitlines(True)[-60:] if line[0] != "#")
        print(f"{name}: FAILED", flush=True)
        return False
    inputs = re.findall(r"number_of_executed_units: (\d+)", text) or ["0"]
    edges = re.findall(r" cov: (\d+)", text) or ["0"]
    if not stop.is_set():
        print(f"{name}: {int(inputs[-1]):,} inputs, {edges[-1]} edges, no finding", flush=True)
    return True


def repeatable(program: Path, seeds: Path) -> list[str]:
    """Flags that leave nothing to chance. The seeds are named, as a folder has no fixed order, and
    compared values are not used, as some are addresses."""
    process.attempt([program, "-help=1"], env={"ASTER_FUZZ_SEEDS": str(seeds)})
    return ["-seed=1", "-use_cmp=0", f"-seed_inputs={','.join(map(str, sorted(seeds.iterdir())))}"]


def run_for(command: list[str], seeds: Path, log: Path, seconds: float, stop: Event) -> int | None:
    """Returns the exit status, or None if the program had to be stopped."""
    with log.open("w") as output, subprocess.Popen(
            process.tied(command), stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            env={**os.environ, **assurance.sanitizer_options(),
                 "ASTER_FUZZ_SEEDS": str(seeds)}) as child:
        # libFuzzer's own limit is on the clock, which says little on a busy machine.
        while child.poll() is None and cpu_seconds(child.pid) < seconds and not stop.wait(0.5):
            pass
        status = child.poll()
        child.terminate()
    return status


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
