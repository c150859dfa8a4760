"""Run the libFuzzer targets under AddressSanitizer and UndefinedBehaviorSanitizer.

Each target runs for ten minutes of CPU time, or for ten seconds with --short. What it learns is
kept in build/fuzz/corpus. An input that fails is saved in build/fuzz/findings; once the fault is
fixed, copy it to tests/fuzz/regressions/TARGET/, where `aster test` replays it.

Example:
  aster fuzz --short
  aster fuzz --seconds 60 rmi monitor
"""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

from aster_cli import assurance, options, paths, process
from aster_cli.errors import AsterError, UsageError

# Each target's longest input.
TARGETS = {"rmi": 8192, "monitor": 1024, "service": 512, "tree": 8193, "rpc": 2100, "virtio": 1024,
           "storage": 256}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("targets", nargs="*", metavar="TARGET",
                        help=f"run only these of {', '.join(TARGETS)}")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--seconds", type=options.positive, default=600, metavar="N",
                        help="CPU time for each target (default: 600)")
    length.add_argument("--short", dest="seconds", action="store_const", const=10,
                        help="the same as --seconds 10")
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
            clean = list(pool.map(lambda name: fuzz(folder, name, args.seconds, stop), names))
        finally:
            stop.set()
    if not all(clean):
        raise AsterError("findings in " + ", ".join(n for n, ok in zip(names, clean) if not ok))
    return 0


def fuzz(folder: Path, name: str, seconds: int, stop: Event) -> bool:
    corpus, findings, log = folder / "corpus" / name, folder / "findings", folder / f"{name}.log"
    corpus.mkdir(parents=True, exist_ok=True)
    findings.mkdir(exist_ok=True)
    process.progress(f"fuzzing {name} for {seconds} s; the log is {log}")
    command = process.tied([folder / "tests/fuzz" / f"fuzz_{name}", corpus, "-timeout=600",
                            f"-max_len={TARGETS[name]}", "-print_final_stats=1",
                            "-entropic_scale_per_exec_time=1",
                            f"-artifact_prefix={findings}/{name}-"])
    with log.open("w") as output, subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            env={**os.environ, **assurance.sanitizer_options(),
                 "ASTER_FUZZ_SEEDS": str(corpus)}) as child:
        # libFuzzer's own limit is on the clock, which says little on a busy machine.
        while child.poll() is None and cpu_seconds(child.pid) < seconds and not stop.wait(0.5):
            pass
        ended_by_itself = child.poll() is not None
        child.terminate()

    text = log.read_text(errors="replace")
    if ended_by_itself or re.search(r"ERROR: |: failed: ", text):
        sys.stderr.writelines(line for line in text.splitlines(True)[-60:] if line[0] != "#")
        print(f"{name}: FAILED", flush=True)
        return False
    inputs = re.findall(r"number_of_executed_units: (\d+)", text) or ["0"]
    edges = re.findall(r" cov: (\d+)", text) or ["0"]
    if not stop.is_set():
        print(f"{name}: {int(inputs[-1]):,} inputs, {edges[-1]} edges, no finding", flush=True)
    return True


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
