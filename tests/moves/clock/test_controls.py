"""The harness finds each clock move wrong once its ratio is tampered with."""

import math

import pytest

from coalign.moves.clock import BirthRateMove, ExchangeMove, HeightMove, RootMove
from coalign.moves.mau import MauMove
from coalign.moves.scale import ScaleMove
from coalign.testing import CASES, check_move

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("other-draws")]

HISTORY, COLLAPSED = "history with a clock", "collapsed with a clock"
QUARTETS = [case for case in CASES if case.leaves >= 4 and max(case.residues) < 3]


def leaves_beside_root(rooted):
    return int((rooted.children[rooted.root] < rooted.tree.leaves).sum())


def total_length(rooted):
    return rooted.tree.lengths.sum()


def first_two_are_a_clade(rooted):
    return int(rooted.parents[0] == rooted.parents[1])


def first_two_are_neighbours(rooted):
    tree = rooted.tree
    return int(tree.source[tree.arcs[0, 0] ^ 1] == tree.source[tree.arcs[1, 0] ^ 1])


def biased(move, bias, statistic):
    """The move, with the target tilted by exp(bias · statistic)."""

    class Biased(move):
        def run(self, state, random):
            self.state = state
            return super().run(state, random)

        def propose(self, candidate, node, random):
            log_hastings = super().propose(candidate, node, random)
            return log_hastings + bias * (
                statistic(candidate) - statistic(self.state.clock or self.state)
            )

    return Biased


class HeightWithoutJacobian(HeightMove):
    def propose(self, candidate, node, random):
        super().propose(candidate, node, random)
        return 0.0


class BirthRateWithoutJacobian(BirthRateMove):
    def log_target(self, state, rate):
        return super().log_target(state, rate) - math.log(rate)


class WideScale(ScaleMove):
    def prepare(self, state):
        super().prepare(state)
        self.memory()["step"][...] = 0.7
        return True


class ScaleWithoutBirthJacobian(WideScale):
    def propose(self, state, generator):
        old = state.clock.birth_rate
        return super().propose(state, generator) - math.log(state.clock.birth_rate / old)


class WideMau(MauMove):
    """Steps so long that the lengths differ greatly across an interchange."""

    def prepare(self, state):
        super().prepare(state)
        self.memory()["step"][...] = 0.6
        return True


CONTROLS = {
    "height": (HeightWithoutJacobian, HISTORY),
    "birth_rate": (BirthRateWithoutJacobian, HISTORY),
    "scale": (ScaleWithoutBirthJacobian, HISTORY),
    "exchange": (biased(ExchangeMove, 1.0, first_two_are_a_clade), HISTORY),
    "root": (biased(RootMove, 1.0, leaves_beside_root), HISTORY),
    "mau": (biased(WideMau, 0.6, total_length), HISTORY),
    "mau's interchanges": (biased(WideMau, 1.0, first_two_are_neighbours), HISTORY),
    "mau without a clock": (biased(WideMau, 0.6, total_length), "history"),
    "mau on the collapsed state": (biased(WideMau, 0.6, total_length), COLLAPSED),
}


@pytest.mark.parametrize("name", CONTROLS)
def test_a_wrong_move_fails(name, effort, seed):
    move, space = CONTROLS[name]
    with pytest.raises(AssertionError, match="is not exact"):
        check_move(move, spaces=[space], cases=QUARTETS, effort=effort, seed=seed)


@pytest.mark.parametrize("move", [WideMau, WideScale])
def test_long_steps_are_exact(move, effort, seed):
    report = check_move(move, spaces=[HISTORY], cases=QUARTETS, effort=effort, seed=seed)
    assert report.moved > 0.5
