"""Build everything, then run the native tests and the tests on QEMU.

The native tests are CTest's, and the others are pytest's. Both run on all cores.

Example:
  aster test
  aster test --only pytest -k verify
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from aster_cli import apt, build, debian, options, packages, paths, process, qemu

OUTCOMES = ("passed", "failed", "skipped")
PACKAGES = ("python", "build", "unpack", "native", "clang", "qemu", "test", "audit", "linux", "gdb",
            "browser")
HANG_LIMIT = 1800  # seconds, for each native test


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", choices=("ctest", "pytest"), help="run one of the two suites")
    parser.add_argument("-k", dest="word", metavar="WORD",
                        help="run only the tests with this word in their name")
    parser.add_argument("-j", "--jobs", type=options.positive, default=process.cores(),
                        metavar="N", help="tests to run at once (default: one for each core)")


def run(args: argparse.Namespace) -> int:
    start = time.monotonic()
    paths.checkout()
    packages.need_only(*PACKAGES)
    folder = build.native()
    suites = {"ctest": run_ctest, "pytest": run_pytest}

    succeeded = True
    totals: dict[str, Counter[str]] = {}
    with process.locked(folder / ".test.lock", "the tests"):  # or we might count another's report
        for name in [args.only] if args.only else suites:
            report = folder / f"{name}.xml"
            report.unlink(missing_ok=True)
            succeeded &= suites[name](report, args.word, args.jobs)
            totals[name] = count_outcomes(report)
    totals["total"] = sum(totals.values(), Counter())
    succeeded &= totals["total"]["passed"] > 0 and totals["total"]["failed"] == 0

    print()
    for name, counts in totals.items():
        print(f"{name}:", ", ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES))
    print(f"{'PASSED' if succeeded else 'FAILED'} in {time.monotonic() - start:.0f} s")
    return 0 if succeeded else 1


def run_ctest(report: Path, word: str | None, jobs: int) -> bool:
    return process.run(["ctest", "--test-dir", report.parent, "--output-on-failure",
                        "--timeout", str(HANG_LIMIT), "--parallel", str(jobs),
                        "--output-junit", report, *(["--tests-regex", word] if word else [])]) == 0


def run_pytest(report: Path, word: str | None, jobs: int) -> bool:
    # Downloads come first, so that no test's time limit depends on the network.
    qemu.executable()
    if apt.release() is not None:
        debian.kernel(), debian.busybox(), debian.u_boot()
    # The tests of one file often share a boot, so a file stays on one worker.
    status = process.run([sys.executable, "-m", "pytest", f"--junitxml={report}", "--durations=5",
                          *(["-n", str(jobs), "--dist=loadfile"] if jobs > 1 else []),
                          *(["-k", word] if word else [])], cwd=paths.root())
    no_test_matched = 5
    return status == 0 or (word is not None and status == no_test_matched)


def count_outcomes(report: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase") if report.exists() else ():
        tags = {child.tag for child in case}
        counts["failed" if tags & {"failure", "error"} else
               "skipped" if "skipped" in tags else "passed"] += 1
    return counts
