"""The long checks' commands: their flags, and that the mutations still match the source."""

import pytest


def test_every_mutation_still_matches_its_file(aster):
    assert len(aster("mutate", "--list").stdout.splitlines()) >= 30


@pytest.mark.parametrize("arguments, status, cause", [
    (["fuzz", "nothing"], 2, "there is no target nothing"),
    (["fuzz", "--seconds", "0"], 2, "is not a number from 1"),
    (["stress", "nothing"], 2, "there is no part nothing"),
    (["coverage", "--html", "absent/page.html"], 2, "there is no folder absent"),
    (["mutate", "-k", "no such mutation"], 2, "no mutation has"),
])
def test_a_wrong_argument_gets_one_line(aster, arguments, status, cause):
    errors = aster(*arguments, status=status).stderr
    assert cause in errors and len(errors.splitlines()) == 1
