"""The column move prunes its own blocks. It must agree with the likelihood of the whole."""

from pathlib import Path

import pytest

from coalign.moves.column import ColumnMove
from coalign.runs.inputs.problem import state_problem
from coalign.runs.progress import Observer
from coalign.runs.sampler import build
from coalign.runs.settings import Modelling

GLOBINS = Path(__file__).parents[2] / "examples" / "globins10.fasta"


@pytest.mark.parametrize("sign", [1, -1])
def test_at_an_extreme_heat_the_likelihood_moves_only_one_way(sign):
    modelling = Modelling(priors={"indel_rate": "fixed(1)"})
    chain = build.new_chain(state_problem([GLOBINS], modelling, Observer()), {}, 1, 0)
    state, move, changes = chain.state, ColumnMove(), []
    move.prepare(state)
    for _ in range(200):
        state.set_heat(0.0)
        move.run(state, chain.random)
        before = state.log_likelihood()
        state.set_heat(sign * 1e6)
        move.run(state, chain.random)
        state.grow_buffers()
        changes.append(sign * (state.log_likelihood() - before))
    assert min(changes) > -1e-2 and sum(changes) > 10
