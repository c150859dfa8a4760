"""How `aster prove` reads CBMC's output. Nothing but a clear success may count as a proof."""

import pytest

from aster_cli import cbmc, paths
from aster_cli.commands import prove
from aster_cli.errors import AsterError

COVERS = """** Results:
[prove_x.assertion.1] line 3 reach: I1: a claim: FAILURE
[prove_x.assertion.2] line 4 reach: a dead claim: SUCCESS
[prove_x.assertion.3] line 5 cover: an example: {}
VERIFICATION FAILED
"""
VIOLATION = """
Counterexample:
  x=1
Violated property:
  file ./rmm/share.c function share_end line 50 thread 0
  never: CHECK fails: shares > 0
VERIFICATION FAILED
"""


def after_covers(output: str) -> cbmc.Outcome:
    outcome = cbmc.Outcome()
    cbmc.judge_covers(output, outcome)
    return outcome


def after_assertions(output: str, status: int) -> cbmc.Outcome:
    outcome = cbmc.Outcome()
    cbmc.judge_assertions(output, status, outcome)
    return outcome


def test_a_cover_check_must_be_reached() -> None:
    assert after_covers(COVERS.format("FAILURE")).failures == []
    for status in ("SUCCESS", "UNKNOWN"):
        assert after_covers(COVERS.format(status)).failures == ["cannot reach: an example"]


def test_a_proof_must_have_a_cover_check() -> None:
    assert after_covers("VERIFICATION SUCCESSFUL\n").failures == ["it has no cover check"]


def test_some_proof_must_reach_each_claim() -> None:
    outcome = after_covers(COVERS.format("FAILURE"))
    assert prove.unreached_claims([outcome]) == ["a dead claim"]
    assert prove.unreached_claims([outcome, cbmc.Outcome(reached={"a dead claim": True})]) == []


def test_a_violation_is_named_with_its_line() -> None:
    outcome = after_assertions(VIOLATION, 10)
    assert outcome.failures == ["rmm/share.c:50: never: CHECK fails: shares > 0"]
    assert "x=1" in outcome.counterexample


@pytest.mark.parametrize("output, status", [
    ("", 0), ("Out of memory\n", 6), ("VERIFICATION SUCCESSFUL\n", -9)])
def test_a_run_that_breaks_off_proves_nothing(output: str, status: int) -> None:
    assert "no verdict" in after_assertions(output, status).failures[0]
    assert after_covers(output).failures
    assert not after_assertions("VERIFICATION SUCCESSFUL\n", 0).failures


def test_proofs_are_chosen_by_name() -> None:
    proofs = cbmc.find_proofs(paths.root())
    assert [proof.name for proof in prove.select(proofs, ["rtt_f*"])] == ["rtt_fold"]
    with pytest.raises(AsterError, match="no proof rtt_x"):
        prove.select(proofs, ["rtt_fold", "rtt_x"])
