"""The collapsed state's own moves keep exact draws exact, and do not once their ratio is wrong."""

import math

import pytest

from coalign.moves.leaf_only import (
    COLLAPSED_MOVES,
    LeafOnlyLengthMove,
    LeafOnlyNNIMove,
    LeafOnlySPRMove,
    LeafOnlyWindowMove,
)
from coalign.moves.windows.sampler import WindowSampler
from coalign.testing import check_move
from tests.moves.selection import some_cases

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("other-draws")]


@pytest.mark.parametrize("move", COLLAPSED_MOVES, ids=lambda move: move.name)
def test_move_keeps_exact_draws_exact(move, effort, seed):
    report = check_move(
        move, spaces=["collapsed"], cases=some_cases(effort), effort=effort, seed=seed
    )
    print(f"{move.name}: {report.draws} draws, {report.moved:.0%} moved; worst {report.drifts[0]}")


def assert_caught(move, effort, seed):
    with pytest.raises(AssertionError, match="is not exact"):
        check_move(move, spaces=["collapsed"], effort=effort, seed=seed)


@pytest.mark.parametrize("move", [LeafOnlyLengthMove, LeafOnlySPRMove], ids=lambda move: move.name)
def test_a_dropped_jacobian_is_caught(move, effort, seed):
    class Wrong(move):
        def propose(self, state, generator):
            return 0.0 if super().propose(state, generator) > -math.inf else -math.inf

    assert_caught(Wrong, effort, seed)


def test_a_window_without_its_hastings_ratio_is_caught(monkeypatch, effort, seed):
    monkeypatch.setattr(WindowSampler, "log_hastings", lambda self: 0.0)
    assert_caught(LeafOnlyWindowMove, effort, seed)


def test_an_interchange_that_favours_one_cherry_is_caught(effort, seed):
    def has_cherry(tree):
        first, second = tree.source[tree.arcs[:2, 0] ^ 1]
        return float(first == second)

    class Wrong(LeafOnlyNNIMove):
        def rearrange(self, tree, random):
            before = has_cherry(tree)
            return super().rearrange(tree, random) + 0.5 * (has_cherry(tree) - before)

    assert_caught(Wrong, effort, seed)
