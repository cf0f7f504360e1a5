"""The moves under the named substitution models, and above all with a foreground."""

import pytest

from coalign.models.substitution.model import SubstitutionModel
from coalign.moves.library import MOVES
from coalign.testing import check_move
from coalign.testing.named_cases import BRANCH_SITE_CASES, NAMED_CASES
from tests.moves.test_exactness_controls import Control, altered_move

pytestmark = pytest.mark.long

ON_A_HELD_TOPOLOGY = ("node", "branch", "parent", "column", "window", "three-way", "overrelax")


@pytest.mark.parametrize("name", ["substitution", "length"])
def test_the_parameters_and_the_lengths(name, effort, seed):
    print(
        check_move(
            MOVES[name], spaces=["history"], cases=NAMED_CASES, effort=effort, seed=seed
        ).drifts[0]
    )


@pytest.mark.parametrize("name", [*ON_A_HELD_TOPOLOGY, "scale"])
def test_the_other_moves_with_a_foreground(name, effort, seed):
    print(check_move(MOVES[name], cases=BRANCH_SITE_CASES, effort=effort, seed=seed).drifts[0])


@pytest.mark.parametrize("name", ["nni", "spr", "mau"])
def test_no_move_changes_the_topology_under_a_foreground(name):
    with pytest.raises(AssertionError, match="applies to none of the cases"):
        check_move(MOVES[name], cases=BRANCH_SITE_CASES)


def test_a_length_move_that_forgets_the_foreground_is_caught(effort, seed):
    right = "= messages.is_foreground[branch_of(arc)]"
    move = altered_move(Control("length", "the background everywhere", "length", right, "= 0"))
    with pytest.raises(AssertionError, match="is not exact"):
        check_move(move, cases=BRANCH_SITE_CASES[::-1], effort=4 * effort, seed=seed)


def test_a_foreground_on_the_wrong_branches_is_caught(effort, seed, monkeypatch):
    right = SubstitutionModel.is_foreground
    monkeypatch.setattr(SubstitutionModel, "is_foreground", lambda *given: ~right(*given))
    with pytest.raises(AssertionError, match="is not exact"):
        check_move(MOVES["length"], cases=BRANCH_SITE_CASES, effort=2 * effort, seed=seed)
