"""Run the long random tests.

The parts:
  model          ten million random calls in the simulator, each checked by the model and audited
  race           four simulated CPUs racing on the same granules and realms, under ThreadSanitizer
  qemu-race      four of QEMU's CPUs racing a million calls, with audits between the rounds
  qemu-launches  1,000 sandboxes launched and destroyed on QEMU, and then a search for leaks

Example:
  aster stress --short
  aster stress model --seed 7
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack

from aster_cli import assurance, build, options, packages, paths, process
from aster_cli.errors import AsterError, UsageError


def model(args: argparse.Namespace) -> bool:
    folder = assurance.variant("stress", assurance.CLANG, "sim_random")
    share = -(-(200_000 if args.short else 10_000_000) // args.jobs)
    commands = [[str(folder / "tests/sim/sim_random"), str(share), str(args.seed + job)]
                for job in range(args.jobs)]
    environment = {**os.environ, **assurance.sanitizer_options()}
    sys.stdout.flush()
    with ExitStack() as stack:
        children = [stack.enter_context(process.ended_afterwards(
            subprocess.Popen(process.tied(command), env=environment))) for command in commands]
        statuses = [child.wait() for child in children]
    return not any(statuses)


def race(args: argparse.Namespace) -> bool:
    folder = assurance.variant("race", {**assurance.CLANG, "ASTER_SANITIZERS": "thread"},
                               "sim_race")
    calls = 40_000 if args.short else 1_000_000
    return process.run([folder / "tests/sim/sim_race", str(calls), str(args.seed)],
                       env=assurance.sanitizer_options()) == 0


def on_qemu(test: str, settings: dict[str, int]) -> bool:
    packages.need("qemu", "test")
    build.firmware("aster-debug", "puppet-host")
    return process.run([sys.executable, "-m", "pytest", "-q", "-s", "tests/system/test_stress.py",
                        "-k", test], cwd=paths.root(),
                       env={name: str(value) for name, value in settings.items()}) == 0


def qemu_race(args: argparse.Namespace) -> bool:
    return on_qemu("race", {"ASTER_RACE_CALLS": 50_000 if args.short else 1_000_000,
                            "ASTER_RACE_SEED": args.seed})


def qemu_launches(args: argparse.Namespace) -> bool:
    return on_qemu("leak", {"ASTER_LAUNCHES": 30 if args.short else 1000})


# Each part prints its own figures, and returns whether it passed.
PARTS: dict[str, Callable[[argparse.Namespace], bool]] = {
    "model": model, "race": race, "qemu-race": qemu_race, "qemu-launches": qemu_launches}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"run only these of {', '.join(PARTS)}")
    parser.add_argument("--short", action="store_true", help="run a small share of each part")
    parser.add_argument("--seed", type=options.positive, default=1, metavar="N",
                        help="for the random choices (default: 1)")
    parser.add_argument("-j", "--jobs", type=options.positive, default=process.cores(),
                        metavar="N", help="processes for the model (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    paths.checkout()
    if unknown := [name for name in args.parts if name not in PARTS]:
        raise UsageError(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    failed = []
    for name in args.parts or PARTS:
        start = time.monotonic()
        passed = PARTS[name](args)
        print(f"{name}: {'passed' if passed else 'FAILED'} in {time.monotonic() - start:.0f} s")
        failed += [] if passed else [name]
    if failed:
        raise AsterError(f"stress failed: {', '.join(failed)}")
    return 0
