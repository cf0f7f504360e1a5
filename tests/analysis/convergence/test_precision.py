"""The precision rule is tested on draws whose probabilities and errors are known."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from coalign.analysis.convergence import estimators, precision
from coalign.analysis.convergence.diagnostics import diagnose
from coalign.analysis.convergence.errors import measure_errors
from coalign.analysis.convergence.naming import Names
from coalign.analysis.convergence.time_left import TimeLeft
from coalign.analysis.draws.counts import count_features
from coalign.analysis.libraries import library
from coalign.analysis.summary.summary import summarize
from tests.analysis import builders as build
from tests.analysis.builders import autoregression, quartet_chain, switches

pytestmark = pytest.mark.filterwarnings("error")

NAMES = Names("ABCD", ["g"], [1])


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def switching(rng, correlation, draws):
    """Return four chains in which the tree and ten gaps each switch between two equal states."""
    states = (switches(rng, correlation, draws, 11) for _ in range(4))
    return [quartet_chain(draws, own[:, 0], own[:, 1:], x=0) for own in states]


@pytest.mark.parametrize("chains", [1, 4])
def test_the_estimators_agree_with_arviz(rng, chains):
    series = np.array([autoregression(rng, 0.7, 400) + 0.2 * k for k in range(chains)])
    error = math.sqrt(estimators.variance_of_mean(series[None])[0])
    assert error == pytest.approx(library("arviz").mcse(series, method="mean"), rel=0.05)
    as_chains = series.reshape(max(2, chains), -1).round(1)
    assert estimators.r_hat(series.round(1)) == pytest.approx(library("arviz").rhat(as_chains))


def test_pairs_are_counted_as_by_hand(rng):
    chains = build.random_chains(rng, 2, 30, [3, 4, 2, 3])
    expected = Counter(
        (one[0], one[1] - 1, other[0], other[1] - 1)
        for draw in build.all_draws(chains)
        for column in build.drawn_columns(draw, 4)
        for one, other in combinations(sorted(column), 2)
    )
    (tally,) = count_features([build.recut(chain, 7) for chain in chains]).pairs
    counts = (tally.blocks.frequencies().sum(axis=0) * 30).round()
    found = dict(zip(map(tuple, tally.pairs.tolist()), counts, strict=True))
    assert found == {pair: count for pair, count in expected.items() if 2 <= count <= 58}


def test_both_errors_and_the_draws_needed_are_those_of_the_process(rng):
    """A fair switch has the squared error τ / (4 · all draws). One estimate of it is noisy.

    So a run, which waits for the largest of several, takes about 1.5 times the draws.
    """
    time, draws, squares, is_covered = 40, 1000, [], []
    for _ in range(30):
        counts = count_features(switching(rng, (time - 1) / (time + 1), draws))
        errors = measure_errors(counts)
        kinds = errors.pairs[0], errors.columns[0], errors.splits
        both = [[np.mean(k.by_autocorrelation**2), np.mean(k.between_chains**2)] for k in kinds]
        assert list(errors.reached().values()) == pytest.approx(np.max(both, axis=1) ** 0.5)
        least, most = precision.decide(counts, errors, 0.03, NAMES).draws_needed
        squares.append(both)
        is_covered.append(least < 1.5 * time / (4 * 0.03) ** 2 < (most or math.inf))
    assert np.mean(squares, axis=0) ** 0.5 == pytest.approx((time / draws) ** 0.5 / 4, rel=0.2)
    assert np.mean(is_covered) >= 0.8


def test_a_certain_posterior_passes_with_the_fewest_draws_and_not_before():
    for draws in (1, 30, 199, 200):
        found = precision.check([quartet_chain(draws, x=0)] * 4, 0.03, NAMES)
        assert found.converged == (draws == 200)
        assert (found.draws_needed is None) == (draws != 199)


@pytest.mark.parametrize(
    ("name", "shift", "converged"),
    [
        ("alpha", 0.2, True),
        ("alpha", 0.8, False),
        ("tree_length", 0.8, False),
        ("log_posterior", 0.8, True),
        ("log_likelihood", 1.5, False),
        ("alignment_length", 9, True),
        ("indel_count", 9, True),
    ],
)
def test_each_scalar_has_its_own_limit_on_r_hat(rng, name, shift, converged):
    """R-hat² is about 1 + 2 shift² / 7."""
    chains = [quartet_chain(2000, **{name: rng.normal(k % 2 * shift, 1, 2000)}) for k in range(4)]
    found = precision.check(chains, 0.03, NAMES)
    assert found.converged == converged
    assert converged or found.limiting.startswith(f"{name} has an R-hat")


def test_one_rare_but_slow_split_holds_the_run_back_by_name():
    chains = [quartet_chain(400, np.arange(400) < 140 * (k == 0), x=0) for k in range(4)]
    found = diagnose(chains, precision=0.03, names=NAMES)
    assert found.precision["splits"] == 0
    assert found.limiting.startswith(("the split (C, D) has", "the split (B, D) has"))


def test_a_stuck_region_is_named_and_the_rest_keeps_its_own_errors(rng):
    gaps = rng.random((4, 300, 9)) < 0.3
    gaps[:, :, 4] = np.arange(4)[:, None] % 2
    summary = summarize("ABCD", [quartet_chain(300, False, x, x=0) for x in gaps], precision=0.03)
    (region,) = summary.imprecise.regions
    assert 17 <= region.columns[0] <= region.columns[1] <= 20
    assert (region.sequence, region.residues[0]) == ("D", 9)
    assert region.error >= np.std([0, 1, 0, 1], ddof=1) / 2
    assert summary.diagnostics.limiting.endswith("slowest: residue 9 of D")
    assert np.delete(summary.consensus.standard_error, range(16, 20)).max() < 0.02
    assert summary.diagnostics.draws_needed[1] is None and not summary.imprecise.splits


@pytest.mark.parametrize(
    ("left", "words"),
    [
        (TimeLeft(), "too early to tell"),
        (TimeLeft(300), "too early to tell, but at least 5 minutes"),
        (TimeLeft(300).within(600), "5 to 10 minutes"),
        (TimeLeft(0, 30), "at most 30 seconds"),
        (TimeLeft(1800, 18_000), "30 minutes to 5 hours"),
        (TimeLeft.of((700, 700), 100, speed=2), "about 5 minutes"),
    ],
)
def test_the_time_left_in_words(left, words):
    assert str(left) == words
