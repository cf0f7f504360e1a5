"""Without data, whole chains must sample the prior on time trees, as simulation gives it."""

import math

import numpy as np
import pytest

from coalign.mcmc.chain import Chain
from coalign.mcmc.start import starting_state
from coalign.models.compiled.random import Random
from coalign.models.posterior.posterior import Posterior
from coalign.models.problem import CalibrationSpec, Dating, GeneSpec, Problem
from coalign.moves.dated import DATED_MOVES
from coalign.testing.dated import DATED_SPACES, PRIORS, time_statistics
from tests.moves.clock.test_yule_prior import batch_means

pytestmark = [pytest.mark.statistical, pytest.mark.long]

TAXA = tuple("abcde")
GENE = GeneSpec("gene", "dna", ("N",) * 5, "JC", "none", rows=("N",) * 5)
# A birth-death process makes its own tips' ages, so it cannot be simulated for given ones.
SPACES = [
    name
    for name, space in DATED_SPACES.items()
    if not space.has_dates or space.tree_prior in ("coalescent", "growth")
]


def states(dating, priors, sweeps):
    problem = Problem(TAXA, (GENE,), priors, clock=True, fixed=("alignment",), dating=dating)
    random = Random(1)
    state = starting_state(Posterior(problem), random)
    chain = Chain(state, [(move(), 1.0) for move in DATED_MOVES], random)
    for sweep in range(200 + sweeps):
        chain.sweep(tune=sweep < 200)
        if sweep >= 200:
            yield state


@pytest.mark.parametrize("name", SPACES)
def test_a_chain_without_data_matches_simulated_trees(name):
    space, generator = DATED_SPACES[name], np.random.default_rng(0)
    bounds = space.draw_bounds(len(TAXA), generator)
    timings = (space.draw_timing(bounds, generator) for _ in range(2500))
    expected = batch_means(time_statistics(*timing[:3]) for timing in timings)
    found = batch_means(map(space.time_statistics, states(space.dating(bounds), PRIORS, 2500)))
    assert found.keys() == expected.keys()
    for key, (mean, error) in expected.items():
        limit = 4.5 * math.hypot(error, found[key][1]) + 1e-9
        assert found[key][0] == pytest.approx(mean, abs=limit), key
        assert found[key][1] <= 8 * error + 1e-9, key


@pytest.mark.parametrize("tree_prior", ["yule", "coalescent"])
def test_under_the_default_priors_a_calibrated_age_follows_its_calibration(tree_prior):
    dating = Dating("strict", tree_prior, calibrations=(CalibrationSpec((0, 1), "uniform(10,90)"),))
    ages = (state.draw().scalars["calibrated_age_1"] for state in states(dating, {}, 2000))
    found = batch_means({"mean": age, "lowest quarter": age < 30} for age in ages)
    for key, expected in {"mean": 50, "lowest quarter": 0.25}.items():
        mean, error = found[key]
        assert mean == pytest.approx(expected, abs=4 * error) and error < 0.12 * expected
