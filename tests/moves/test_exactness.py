"""Every built-in move, in every state space that it applies to.

A move that leaves the tree alone cannot tell whether there is a clock. At the least effort, one
such move stands for them all on clock trees.
"""

import pytest

from coalign.moves.library import MOVES
from coalign.testing import CASES, Case, check_move
from coalign.testing.spaces import SPACES
from tests.moves.selection import FEW_CASES, some_cases

CLOCK_MOVES = ("height", "exchange", "root", "birth_rate")
TREE_HMM_MOVES = ("leaf", "subtree")
GAPLESS_MOVES = ("guided-tbr",)
ON_HISTORIES = [n for n in MOVES if n not in (*CLOCK_MOVES, *TREE_HMM_MOVES, *GAPLESS_MOVES)]
ON_A_QUARTET = [name for name in ON_HISTORIES if name not in ("rates", "reorder")]
OTHER_SPACES = [name for name in SPACES if name != "history"]
ELSEWHERE = (*CLOCK_MOVES, "mau", "scale", "substitution", "rates", "parent")
GAPS_UNCHANGED = ("length", "substitution")
# Each pass of mau makes four proposals, in each space.
EFFORTS = {"mau": 0.3}
LONG_GAPS = {"indel_rate": "lognormal(0,0.3)", "indel_length": "uniform(3,6)"}
SATURATED = Case("saturated quartet", 4, ("km03",), "K80", LONG_GAPS, draws=200)


def check(name, spaces, effort, seed):
    is_main = spaces == ["history"] and MOVES[name].weight and name not in GAPS_UNCHANGED
    cases, effort = CASES if is_main else some_cases(effort), effort * EFFORTS.get(name, 1.0)
    report = check_move(MOVES[name], spaces=spaces, cases=cases, effort=effort, seed=seed)
    print(f"{name}: {report.draws} draws, {report.moved:.0%} moved; worst {report.drifts[0]}")


@pytest.mark.xdist_group("history-draws")
@pytest.mark.parametrize("name", [name for name in ON_HISTORIES if MOVES[name].weight])
def test_a_default_move_is_exact_on_a_few_cases(name, effort, seed):
    check_move(MOVES[name], spaces=["history"], cases=FEW_CASES, effort=effort / 2, seed=seed)


@pytest.mark.xdist_group("history-draws")
@pytest.mark.parametrize(
    "name", ["parent", *(pytest.param(name, marks=pytest.mark.long) for name in ("branch", "node"))]
)
def test_a_realignment_is_exact_with_short_windows_and_many_draws(name, effort, seed):
    class Short(MOVES[name]):
        def prepare(self, state):
            is_ready = super().prepare(state)
            if is_ready:
                self.windows.least_spacing, self.windows.positions_per_draw = 6, 2
            return is_ready

    words = ("long", "overhang") if effort > 1 else ("long triple", "overhang")
    cases = [case for case in CASES if any(word in case.name for word in words)]
    check_move(Short, spaces=["history"], cases=cases, effort=effort / 2, seed=seed)


@pytest.mark.xdist_group("history-draws")
@pytest.mark.parametrize(
    "name",
    [n if n == "node" else pytest.param(n, marks=pytest.mark.long) for n in ON_A_QUARTET],
)
def test_a_move_is_exact_where_km03_saturates(name, effort, seed):
    """On about half of the branches, T01 is at its limit and no path can end in a match."""
    check_move(MOVES[name], spaces=["history"], cases=[SATURATED], effort=effort, seed=seed)


@pytest.mark.long
@pytest.mark.xdist_group("history-draws")
@pytest.mark.parametrize("name", ON_HISTORIES)
def test_move_keeps_exact_draws_exact(name, effort, seed):
    is_everywhere = effort > 1 and name not in ELSEWHERE
    check(name, None if is_everywhere else ["history"], effort, seed)


@pytest.mark.long
@pytest.mark.xdist_group("other-draws")
@pytest.mark.parametrize("name", ELSEWHERE)
def test_so_it_does_in_the_other_spaces(name, effort, seed):
    check(name, OTHER_SPACES, effort, seed)
