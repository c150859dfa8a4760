"""Finds the proofs in tests/proofs, and has CBMC check them.

Each proof takes two runs. The first shows that its cover checks can be reached, with CBMC's own
solver, which is quick to find many examples. The second shows that no assertion can fail, with
CaDiCaL, which is quicker to exhaust a search.
"""

import os
import re
import signal
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from aster_cli import apt, debian, packages, process
from aster_cli.errors import AsterError

FOLDER = "tests/proofs"
HARNESS_ROUNDS = 64  # the proofs' own loops have constant bounds, all below this
# Debian 12 has no CBMC. Debian 13's runs there with its own libraries and dynamic linker.
UNPACKED = ["cbmc", "libc6", "libstdc++6", "libgcc-s1", "minisat", "zlib1g"]
OPTIONS = ["--unsigned-char", "--drop-unused-functions", "--slice-formula",
           "--max-field-sensitivity-array-size", "32", "--object-bits", "12"]
COVERING = ["-DCOVERING", "--no-standard-checks", "--no-unwinding-assertions"]
# Bounds, pointers, shifts, division and signed overflow are checked by default.
PROVING = ["--unwinding-assertions", "--external-sat-solver", "cadical", "--stop-on-fail"]
EXPECT_NO_SOLUTION = {"CADICAL_STABILIZE": "0", "CADICAL_WALK": "0"}  # cadical --unsat


@dataclass(frozen=True)
class Proof:
    name: str
    file: str
    rounds: int


@dataclass
class Outcome:
    failures: list[str] = field(default_factory=list)
    covers: int = 0
    reached: dict[str, bool] = field(default_factory=dict)  # for each PROVE
    counterexample: str = ""
    seconds: float = 0


def find_proofs(root: Path) -> list[Proof]:
    return [Proof(name, f"{FOLDER}/{file.name}", int(rounds))
            for file in sorted((root / FOLDER).glob("*.c"))
            for name, rounds in re.findall(r"^PROOF\((\w+), (\d+)\)", file.read_text(), re.M)]


def install() -> list[str]:
    """The command that runs CBMC."""
    packages.need("proofs")
    process.program("cadical")
    if apt.release() == "bookworm":
        folder = debian.unpack("cbmc", debian.SUITE, UNPACKED)
        linker = next(folder.glob("usr/lib/*-linux-gnu*/ld-linux*.so.*"))
        return [str(linker), "--library-path", f"{linker.parent}:{folder / 'usr/lib'}",
                str(folder / "usr/bin/cbmc")]
    packages.need("cbmc")
    version = process.capture(["cbmc", "--version"]).strip()
    if int(version.partition(".")[0]) < 6:  # before that, memory safety is not checked by default
        raise AsterError(f"the proofs need CBMC 6 or later, and this is {version}")
    return ["cbmc"]


@dataclass(frozen=True)
class Checker:
    program: list[str]
    root: Path
    memory_gib: int

    def command(self, proof: Proof) -> list[str]:
        """What both runs have in common. Its paths are relative to the root."""
        command = ["nice", "prlimit", f"--as={self.memory_gib << 30}", *self.program, proof.file,
                   "--function", f"prove_{proof.name}", "-I", FOLDER, "-I", ".", "-I", "include",
                   *OPTIONS]
        listing = process.capture([*command, "--no-standard-checks", "--show-loops"], cwd=self.root)
        bounds = [f"{loop}:{proof.rounds + 1}"
                  for loop, file in re.findall(r"^Loop (\S+):\n +file (\S+)", listing, re.M)
                  if not file.startswith(FOLDER)]
        return [*command, "--unwind", str(HARNESS_ROUNDS),
                *(["--unwindset", ",".join(bounds)] if bounds else [])]

    def check_all(self, proofs: list[Proof], jobs: int) -> Iterator[tuple[Proof, Outcome]]:
        """Gives each outcome as it comes."""
        waiting = list(proofs)
        running: list[Job] = []
        with TemporaryDirectory(prefix="aster-") as scratch:
            try:
                while waiting or running:
                    while waiting and len(running) < jobs:
                        running.append(Job(self, waiting.pop(0), scratch))
                    time.sleep(0.1)
                    for job in [job for job in running if job.has_finished()]:
                        running.remove(job)
                        yield job.proof, job.outcome
            finally:
                for job in running:
                    job.stop()


class Job:
    """The two runs of one proof, one after the other."""

    def __init__(self, checker: Checker, proof: Proof, scratch: str) -> None:
        self.proof = proof
        self.outcome = Outcome()
        self.root = checker.root
        self.scratch = scratch
        self.command = checker.command(proof)
        self.start(COVERING)

    def start(self, options: list[str]) -> None:
        self.options = options
        self.output = TemporaryFile("w+", errors="replace")
        environment = {**os.environ, **EXPECT_NO_SOLUTION, "TMPDIR": self.scratch}
        # In a process group of its own, so that its solver can be stopped with it.
        self.child = subprocess.Popen(process.tied([*self.command, *options], "KILL"),
                                      cwd=self.root, env=environment,
                                      stdin=subprocess.DEVNULL, stdout=self.output,
                                      stderr=subprocess.STDOUT, process_group=0)

    def stop(self) -> None:
        if self.child.returncode is None:
            os.killpg(self.child.pid, signal.SIGKILL)
            self.child.wait()

    def has_finished(self) -> bool:
        pid, status, usage = os.wait4(self.child.pid, os.WNOHANG)
        if pid == 0:
            return False
        self.child.returncode = os.waitstatus_to_exitcode(status)
        self.outcome.seconds += usage.ru_utime + usage.ru_stime
        with self.output:
            self.output.seek(0)
            output = self.output.read()
        if self.options is PROVING:
            judge_assertions(output, self.child.returncode, self.outcome)
            return True
        judge_covers(output, self.outcome)
        self.start(PROVING)
        return False


def no_verdict(output: str) -> str:
    return f"CBMC gave no verdict: {' '.join(output.splitlines()[-3:])}"


def judge_covers(output: str, outcome: Outcome) -> None:
    """Each is an assertion of the opposite, so CBMC must refute it."""
    if not re.search(r"^VERIFICATION (SUCCESSFUL|FAILED)$", output, re.M):
        outcome.failures.append(no_verdict(output))
        return
    for kind, label, status in re.findall(r"^\[\S+\] .*?(reach|cover): (.*): (\w+)$", output, re.M):
        if kind == "reach":
            outcome.reached[label] = outcome.reached.get(label, False) or status == "FAILURE"
        else:
            outcome.covers += 1
            outcome.failures += [] if status == "FAILURE" else [f"cannot reach: {label}"]
    if outcome.covers == 0:
        outcome.failures.append("it has no cover check")


def judge_assertions(output: str, status: int, outcome: Outcome) -> None:
    if status == 0 and re.search(r"^VERIFICATION SUCCESSFUL$", output, re.M):
        return
    violation = re.search(r"\nViolated property:\n +file (\S+) .*?line (\d+).*\n +(.*)", output)
    if violation is None:
        outcome.failures.append(no_verdict(output))
        return
    outcome.failures.append(f"{violation[1].removeprefix('./')}:{violation[2]}: {violation[3]}")
    outcome.counterexample = output.partition("\nCounterexample:")[2]
