"""Every built-in move, in every state space that it applies to."""

import pytest

from coalign.moves.library import MOVES
from coalign.runs.exactness import check_move

# Each pass of mau makes four proposals, in each of four spaces.
EFFORTS = {"mau": 0.3}


@pytest.mark.parametrize("name", MOVES)
def test_move_keeps_exact_draws_exact(name, effort, seed):
    report = check_move(MOVES[name], effort=effort * EFFORTS.get(name, 1.0), seed=seed)
    print(f"{name}: {report.draws} draws, {report.moved:.0%} moved; worst {report.drifts[0]}")
