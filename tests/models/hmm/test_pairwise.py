"""The Forward algorithm with any number of states, against a list of all paths."""

import math
from collections import Counter

import numpy as np
import pytest

from coalign.models.compiled.random import Random
from coalign.models.hmm.pairwise import PairPosterior, PairTable
from coalign.testing.reference.enumeration import all_paths
from coalign.testing.reference.indels import indels_of
from tests.models.indel.test_indel_models import VALUES, each_model, pair_state, transition_matrix

TIME, DRAWS = 0.9, 10_000


def matches_of(path):
    rows, positions = (np.cumsum([step != other for step in path]) - 1 for other in "ID")
    return tuple((i, j) for i, j, step in zip(rows, positions, path, strict=True) if step == "M")


@each_model
def test_the_sum_and_the_draws_are_those_of_all_paths(indel):
    odds, exact = np.random.default_rng(0).exponential(size=(4, 3)), Counter()
    for path in all_paths(*odds.shape):
        weight = math.exp(indels_of(indel, VALUES).log_path(path, TIME))
        exact[matches_of(path)] += weight * math.prod(odds[cell] for cell in matches_of(path))
    table, random = PairTable(transition_matrix(pair_state("M", TIME, indel)), odds), Random(0)
    assert table.log_sum == pytest.approx(math.log(exact.total()), abs=1e-5)
    seen = Counter(matches_of(["MID"[x] for x in table.draw(random)]) for _ in range(DRAWS))
    for matches, weight in exact.items():
        expected = DRAWS * weight / exact.total()
        assert abs(seen[matches] - expected) < 4.5 * math.sqrt(expected) + 1, matches


@each_model
def test_match_probabilities_are_those_of_all_paths(indel):
    odds = np.random.default_rng(1).exponential(size=(3, 4))
    exact, total = np.zeros_like(odds), 0.0
    for path in all_paths(*odds.shape):
        weight = math.exp(indels_of(indel, VALUES).log_path(path, TIME))
        weight *= math.prod(odds[cell] for cell in matches_of(path))
        total += weight
        for cell in matches_of(path):
            exact[cell] += weight
    found = PairPosterior(transition_matrix(pair_state("M", TIME, indel)), odds).matches
    np.testing.assert_allclose(found, exact / total, atol=1e-5)
