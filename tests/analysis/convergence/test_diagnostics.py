import json

import numpy as np
import pytest

from coalign.analysis.convergence import criteria
from coalign.analysis.convergence.diagnostics import diagnose
from coalign.analysis.libraries import library
from tests.analysis import builders as build
from tests.analysis.builders import autoregression, quartet_chain, switches

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def scalar_chains(*series):
    return [quartet_chain(len(x), x=x) for x in series]


@pytest.mark.parametrize("chains", [1, 2])
def test_a_scalar_has_the_moments_and_ess_of_its_process(rng, chains):
    found = diagnose(scalar_chains(*(autoregression(rng, 0.8, 20_000) for _ in range(chains))))
    x = found.quantities["x"]
    assert (x.mean, x.sd, x.lower, x.upper) == pytest.approx((0, 1, -1.96, 1.96), abs=0.1)
    assert x.ess_bulk == pytest.approx(chains * 20_000 / 9, rel=0.15)
    assert (found.converged, found.progress, found.limiting) == (True, 1, "")
    assert found.min_ess == x.ess_bulk


def test_scalars_have_arviz_figures(rng):
    series, arviz = rng.gamma(2, size=(3, 101)), library("arviz")
    x = diagnose(scalar_chains(*series)).quantities["x"]
    assert x.ess_bulk == pytest.approx(arviz.ess(series, method="bulk"))
    assert x.ess_tail == pytest.approx(arviz.ess(series, method="tail", prob=(0.05, 0.95)))
    assert x.r_hat == pytest.approx(arviz.rhat(series))


def test_progress_is_the_fraction_of_the_target_ess(rng):
    chains = scalar_chains(*(autoregression(rng, 0.8, 9_000) for _ in "ab"))
    found = diagnose(chains, target_ess=8_000)
    assert found.progress == pytest.approx(0.25, rel=0.2)
    assert found.limiting.startswith("x has an ESS of")


def test_r_hat_alone_can_hold_a_run_back(rng):
    found = diagnose(scalar_chains(rng.normal(size=2000), rng.normal(0, 1.5, 2000)), 50)
    assert found.min_ess > 50
    assert "R-hat" in found.limiting


@pytest.mark.parametrize(
    "series",
    [
        [np.zeros(500), np.ones(500)],
        [np.arange(500) // 250],
        [np.linspace(0, 1, 500)],
        [np.full(500, np.nan)],
        [np.full(500, -np.inf)],
    ],
    ids=["stuck apart", "one jump", "drifting", "nan", "infinite"],
)
def test_a_bad_scalar_fails_with_valid_json(series):
    found = diagnose(scalar_chains(*series))
    assert not found.converged
    assert found.limiting.startswith("x ")
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["converged"] is False


@pytest.mark.parametrize("target", [2, 200])
def test_chains_stuck_apart_fail(rng, target):
    x = rng.normal(size=(2, 1000))
    trees = diagnose([quartet_chain(1000, topology=c, x=x[c]) for c in (0, 1)], target)
    columns = diagnose([quartet_chain(1000, regions=c, x=x[c]) for c in (0, 1)], target)
    assert (trees.converged, trees.split_disagreement, trees.column_disagreement) == (False, 1, 0)
    assert (columns.converged, columns.column_disagreement) == (False, 1)


def test_a_stuck_chain_fails_beside_one_that_mixes(rng):
    found = diagnose([quartet_chain(2000), quartet_chain(2000, rng.random(2000) < 0.15)])
    assert not found.converged
    assert found.split_disagreement == pytest.approx(0.15, abs=0.02)


def test_a_lone_chain_is_compared_with_itself():
    found = diagnose([quartet_chain(1000, topology=np.arange(1000) >= 500)])
    assert (found.converged, found.split_disagreement) == (False, 1)


def test_a_certain_posterior_passes():
    found = diagnose([quartet_chain(100, x=np.resize([0.3, 0.1 + 0.2], 100))] * 2)
    assert (found.converged, found.min_ess) == (True, 200)
    assert found.quantities["x"].r_hat is None


@pytest.mark.parametrize("chains", [1, 2])
@pytest.mark.parametrize("ones", [1, 500, 999])
def test_a_well_mixed_scalar_with_two_values_passes(rng, chains, ones):
    series = (rng.permutation(1000) < ones for _ in range(chains))
    assert diagnose(scalar_chains(*series)).converged


@pytest.mark.parametrize("lengths", [[2, 3], [2, 3, 2]])
def test_two_or_three_taxa_pass(rng, lengths):
    assert diagnose(build.random_chains(rng, 2, 400, lengths)).converged


@pytest.mark.parametrize("chains", [1, 2])
@pytest.mark.parametrize("draws", [1, 2, 3, 7, 8, 9, 19])
def test_few_draws_never_pass(rng, chains, draws):
    for run in build.random_chains(rng, chains, draws, [2] * 5), [quartet_chain(draws)] * chains:
        found = diagnose(run, target_ess=1)
        assert not found.converged
        assert 0 < found.progress < 1
        assert "too few draws" in json.dumps(found.to_dict(), allow_nan=False)


def test_hundreds_of_uncertain_columns_pass_at_twice_the_target(rng):
    chains = [quartet_chain(1800, regions=switches(rng, 0.8, 1800, 300)) for _ in "ab"]
    found = diagnose(chains)
    assert found.converged
    assert found.quantities["uncertain_column"].ess_bulk == pytest.approx(400, rel=0.35)


def test_one_slow_column_among_hundreds_fails_though_the_chains_agree(rng):
    regions = rng.random((2, 1000, 200)) < 0.5
    regions[:, :, 77] = np.arange(1000) // 125 % 2
    found = diagnose([quartet_chain(1000, regions=chain) for chain in regions])
    assert found.min_ess > 200
    assert found.limiting.startswith("the slowest column")


@pytest.mark.parametrize(("chains", "features"), [(2, 1), (2, 300), (4, 20)])
def test_chance_seldom_makes_chains_disagree_at_the_target_ess(rng, chains, features):
    each = 400 // chains
    runs = rng.binomial(each, 0.4, (2000, chains, features)) / each
    alarms = np.mean([criteria.agreement("", run, features, 400).progress < 1 for run in runs])
    assert alarms == pytest.approx(0.05, abs=0.025)


def test_bad_input_is_refused():
    for chains, cause in [
        ([], "no chains"),
        ([[]], "no draws"),
        ([quartet_chain(5), quartet_chain(6)], "numbers of draws"),
    ]:
        with pytest.raises(ValueError, match=cause):
            diagnose(chains)
    with pytest.raises(ValueError, match="positive"):
        diagnose([quartet_chain(5)], target_ess=0)
