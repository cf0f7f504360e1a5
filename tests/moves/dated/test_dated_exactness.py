"""The moves of time trees keep exact draws exact, and the harness finds each wrong once altered."""

import math
from dataclasses import replace

import pytest

from coalign.models.dating.prior import log_time_prior
from coalign.moves.dated import DATED_MOVES
from coalign.moves.dated.scale import KINDS
from coalign.moves.library import moves_on
from coalign.testing import CASES, Case, check_move
from coalign.testing.cases import GAPLESS_CASES
from coalign.testing.dated import DATED_SPACES
from tests.moves.test_exactness_controls import Control, altered_move

pytestmark = pytest.mark.xdist_group("dated-draws")

MOVES = moves_on("history", is_dated=True)
NAMES = [move.name for move in DATED_MOVES]
RELAXED = "growth, lognormal, with dates and a calibration"
BY_NAME = {case.name: case for case in (*CASES, *GAPLESS_CASES)}
# Data sets that must recur are had by rejection, so these cases have few, or let each draw differ.
BLIND = Case("no data", 5, ("none",), residues=range(1, 2), letters="N", fix_alignment=True)
BLIND = replace(BLIND, draws=300, data_sets=16, passes=16)
MANY = replace(BLIND, draws=1000, passes=1)
CHERRIES = replace(BLIND, name="cherries", leaves=6, cherry_weight=12.0, draws=200, data_sets=32)
TELLING = Case(
    "telling", 5, ("km03",), "K80", {"indel_rate": "lognormal(-2.5,0.3)"}, letters="ACGT"
)
TELLING = replace(TELLING, residues=range(15, 50), draws=100, data_sets=100)
GAPLESS = replace(BY_NAME["gapless genes"], draws=100, data_sets=100)
OTHERS = [
    replace(BY_NAME[name], draws=50, data_sets=50)
    for name in ("pair", "two-class quartet", "two genes", "partial quartet", "absent leaves")
]


def check(move, space, cases, effort, seed):
    report = check_move(move, spaces=[space], cases=cases, effort=effort, seed=seed)
    print(f"{report.draws} draws, {report.moved:.0%} moved; worst {report.drifts[0]}")


def is_caught(*arguments):
    with pytest.raises(AssertionError, match="is not exact"):
        check(*arguments)
    return True


def mostly_long(names, *quick):
    return [pytest.param(name, marks=[] if name in quick else pytest.mark.long) for name in names]


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES)
def test_a_move_keeps_exact_draws_exact(name, effort, seed):
    check(MOVES[name], RELAXED, [BLIND], effort, seed)


@pytest.mark.parametrize(
    "case", mostly_long([TELLING, GAPLESS, CHERRIES], TELLING), ids=lambda case: case.name
)
def test_so_does_spr_where_the_letters_or_the_topology_tell(case, effort, seed):
    check(MOVES["spr"], RELAXED, [case], effort, seed)


@pytest.mark.long
@pytest.mark.parametrize("name", ["spr", "exchange", "surrogate", "rates"])
def test_so_it_does_with_other_data(name, effort, seed):
    check(MOVES[name], RELAXED, OTHERS, effort, seed)


@pytest.mark.long
@pytest.mark.parametrize("space", [space for space in DATED_SPACES if space != RELAXED])
@pytest.mark.parametrize("name", ["spr", "scale"])
def test_so_it_does_under_each_prior_and_clock(name, space, effort, seed):
    check(MOVES[name], space, [BLIND], effort, seed)


def tilted(name, statistic):
    """The move, with the target tilted by exp(statistic)."""

    class Tilted(MOVES[name]):
        def propose(self, state, place, random):
            log_hastings = super().propose(state, place, random)
            if log_hastings == -math.inf:
                return log_hastings
            return log_hastings + statistic(self.candidate) - statistic(state.timed)

    return Tilted


def without_jacobian(kind):
    class WithoutJacobian(MOVES["scale"]):
        def prepare(self, state):
            super().prepare(state)
            self.kinds = [kind] * 3
            self.memory()[f"step{kind}"][...] = 0.6
            return True

        def propose(self, state, place, random):
            super().propose(state, place, random)
            return 0.0

    return WithoutJacobian


def clade_sizes(timed):
    parents, total = timed.rooted.parents, 0
    for node in range(timed.rooted.tree.leaves):
        while (node := parents[node]) >= 0:
            total += 1
    return 2.0 * total


class Misfitted(MOVES["surrogate"]):
    """Its surrogate is far from the likelihood, as an untuned one is not."""

    def prepare(self, state):
        super().prepare(state)
        memory = self.memory()
        memory["changes"][:], memory["sites"][:] = 2.0, 10.0
        memory["visits"][:] = 1.0
        return True


class Uncorrected(Misfitted):
    def propose(self, state, place, random):
        super().propose(state, place, random)
        return log_time_prior(state.times, state.timed) - log_time_prior(
            state.times, self.candidate
        )


def test_any_surrogate_is_exact(effort, seed):
    check(Misfitted, RELAXED, [BLIND], effort, seed)


CONTROLS = {
    "surrogate": Uncorrected,
    "height": tilted("height", lambda timed: 10 * timed.rooted.heights.sum()),
    "branch_rate": tilted("branch_rate", lambda timed: timed.log_rates.sum()),
    "exchange": tilted("exchange", clade_sizes),
    "root": tilted("root", clade_sizes),
    "spr": tilted("spr", clade_sizes),
    **{f"scale {kind}": without_jacobian(kind) for kind in KINDS},
}


@pytest.mark.parametrize("name", mostly_long(CONTROLS, "surrogate"))
def test_a_wrong_move_fails(name, effort, seed):
    assert is_caught(
        CONTROLS[name], RELAXED, [BLIND], effort * (1 + (name in ("root", "exchange"))), seed
    )


class Thorough(MOVES["surrogate"]):
    """It takes enough steps to forget the ages and the parameters, and so shows their prior."""

    def prepare(self, state):
        super().prepare(state)
        self.memory()["step"][...] = 500
        return True


class Mistaken(Thorough):
    """It takes a coalescent for a birth-death process or the reverse, at unit rates."""

    def prepare(self, state):
        state.times.process, state.times.is_serial = 1 - state.times.process, False
        return super().prepare(state)


@pytest.mark.long
@pytest.mark.parametrize("space", DATED_SPACES)
def test_each_density_is_that_of_its_process_and_another_is_not(space, effort, seed):
    check(Thorough, space, [MANY], effort, seed)
    assert is_caught(Mistaken, space, [MANY], effort, seed)


# fmt: off
SOURCE_CONTROLS = [
    (BLIND, 1, Control("clock_prior", "no Jacobian", "dated.clock_prior",
        "log - current + log_hastings", "log - current")),
    (BLIND, 1, Control("surrogate", "no Jacobians", "dated.surrogate",
        "log - current + log_hastings", "log - current")),
    (BLIND, 2, Control("spr", "no density of the ages", "dated.spr",
        "(1.0 / _AGE_POWER - 1.0) * math.log(fraction) - math.log(sides * (high - low))",
        "0.0 * fraction * sides")),
    (CHERRIES, 1, Control("spr", "no weight of the topology", "dated.spr",
        "    log_ratio = log_dated_ratio(",
        "    state.tree_prior.is_uniform = 1\n    log_ratio = log_dated_ratio(")),
]
# fmt: on


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "more", "control"), SOURCE_CONTROLS, ids=lambda x: getattr(x, "error", "")
)
def test_an_error_in_the_source_fails(case, more, control, effort, seed):
    assert is_caught(altered_move(control, MOVES), RELAXED, [case], more * effort, seed)
