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
FEW = {"draws": 200, "data_sets": 6, "passes": 4}
QUINTET = Case(
    "quintet", 5, ("tkf91",), residues=range(1, 2), letters="N", draws=300, data_sets=4, passes=16
)
TELLING = replace(BY_NAME["telling quintet"], tuning=5, draws=120, data_sets=120)
GAPLESS = replace(BY_NAME["gapless"], **FEW)
CHERRIES = replace(BY_NAME["favoured cherries"], **FEW)
OTHERS = [
    *(replace(BY_NAME[name], **FEW) for name in ("pair", "two-class quartet", "two genes")),
    *(BY_NAME[name] for name in ("telling quintet", "partial quartet", "gapless genes")),
    replace(BY_NAME["absent leaves"], **FEW),
    CHERRIES,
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


@pytest.mark.parametrize("name", mostly_long(NAMES, "spr"))
def test_a_move_keeps_exact_draws_exact(name, effort, seed):
    check(MOVES[name], RELAXED, [QUINTET], effort, seed)


@pytest.mark.long
@pytest.mark.parametrize("case", [GAPLESS, TELLING], ids=lambda case: case.name)
def test_so_does_spr_where_the_letters_tell(case, effort, seed):
    check(MOVES["spr"], RELAXED, [case], 2 * effort, seed)


@pytest.mark.long
@pytest.mark.parametrize("name", ["spr", "exchange", "surrogate", "rates"])
def test_so_it_does_with_other_data(name, effort, seed):
    check(MOVES[name], RELAXED, OTHERS, effort, seed)


@pytest.mark.long
@pytest.mark.parametrize("space", [space for space in DATED_SPACES if space != RELAXED])
@pytest.mark.parametrize("name", ["spr", "exchange", "scale", "surrogate"])
def test_so_it_does_under_each_prior_and_clock(name, space, effort, seed):
    check(MOVES[name], space, [QUINTET], effort, seed)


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
    check(Misfitted, RELAXED, [QUINTET], effort, seed)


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
    assert is_caught(CONTROLS[name], RELAXED, [QUINTET], effort * (1 + (name == "root")), seed)


@pytest.mark.long
@pytest.mark.parametrize("space", DATED_SPACES)
def test_the_density_of_another_tree_prior_fails(space, effort, seed):
    class Mistaken(MOVES["scale"]):
        """It takes a coalescent for a birth-death process or the reverse, at unit rates."""

        def prepare(self, state):
            state.times.process, state.times.is_serial = 1 - state.times.process, False
            return super().prepare(state)

    assert is_caught(Mistaken, space, [QUINTET], effort, seed)


# fmt: off
SOURCE_CONTROLS = [
    (QUINTET, 1, Control("clock_prior", "no Jacobian", "dated.clock_prior",
        "log - current + log_hastings", "log - current")),
    (QUINTET, 1, Control("surrogate", "no Jacobians", "dated.surrogate",
        "log - current + log_hastings", "log - current")),
    (QUINTET, 2, Control("spr", "no density of the ages", "dated.spr",
        "(1.0 / _AGE_POWER - 1.0) * math.log(fraction) - math.log(sides * (high - low))",
        "0.0 * fraction * sides")),
    (TELLING, 2, Control("spr", "the letters see the old stem", "support.regraft spr dated.spr",
        "_new_matrix(gene, plan, STEM)", "matrix_on(gene.messages, stem)")),
    (CHERRIES, 2, Control("spr", "no weight of the topology", "dated.spr",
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
