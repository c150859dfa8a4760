"""Prove properties of the firmware's source with CBMC.

A proof passes if none of its assertions can fail and each of its cover checks can be reached.
A run of all proofs also fails if there is a claim that none of them reaches. CBMC is installed if
it is missing. docs/proofs.md says what is proved, and within which bounds.

Example:
  aster prove
  aster prove rtt_fold 'monitor_*'
"""

import argparse
import fnmatch
import time

from aster_cli import cbmc, options, paths, process
from aster_cli.errors import AsterError, UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="PROOF",
                        help="run only these; * matches any text")
    parser.add_argument("--list", action="store_true", help="name the proofs, and run none")
    parser.add_argument("--memory", type=options.positive, default=4, metavar="GIB",
                        help="the most that one proof may use (default: 4)")
    parser.add_argument("-j", "--jobs", type=options.positive, default=process.cores(),
                        metavar="N", help="proofs at a time (default: one for each core)")


def select(proofs: list[cbmc.Proof], patterns: list[str]) -> list[cbmc.Proof]:
    for pattern in patterns:
        if not fnmatch.filter([proof.name for proof in proofs], pattern):
            raise UsageError(f"there is no proof {pattern}; see aster prove --list")
    return [proof for proof in proofs
            if any(fnmatch.fnmatch(proof.name, pattern) for pattern in patterns or ["*"])]


def report(proof: cbmc.Proof, outcome: cbmc.Outcome) -> None:
    print(f"{proof.name:24} {'FAILED' if outcome.failures else 'proved'} "
          f"{outcome.covers:3} covers {outcome.seconds:6.1f} s", flush=True)
    for failure in outcome.failures:
        print(f"  {failure}", flush=True)
    if outcome.counterexample:
        file = paths.build_dir() / "proofs" / f"{proof.name}.txt"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(outcome.counterexample)
        print(f"  the counterexample is in {file}", flush=True)


def unreached_claims(outcomes: list[cbmc.Outcome]) -> list[str]:
    claims = {claim for outcome in outcomes for claim in outcome.reached}
    return sorted(claim for claim in claims
                  if not any(outcome.reached.get(claim) for outcome in outcomes))


def run(args: argparse.Namespace) -> int:
    root = paths.checkout()
    every_proof = cbmc.find_proofs(root)
    proofs = select(every_proof, args.names)
    if args.list:
        for proof in proofs:
            print(f"{proof.name:24} {proof.file}")
        return 0

    checker = cbmc.Checker(cbmc.install(), root, args.memory)
    start = time.monotonic()
    outcomes, failed = [], []
    for proof, outcome in checker.check_all(proofs, args.jobs):
        report(proof, outcome)
        outcomes.append(outcome)
        failed += [proof.name] if outcome.failures else []
    if failed:
        raise AsterError(f"not proved: {', '.join(failed)}")
    if proofs == every_proof and (unreached := unreached_claims(outcomes)):
        raise AsterError(f"no proof reaches: {'; '.join(unreached)}")
    print(f"{len(proofs)} proved in {time.monotonic() - start:.0f} s "
          f"({sum(outcome.seconds for outcome in outcomes):.0f} s of processor time)")
    return 0
