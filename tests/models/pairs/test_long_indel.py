"""The long-indel likelihood, against the simulator of that process."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from coalign.models.pairs.long_indel import LongIndelPair, chop_zones
from coalign.models.simulation.long_indel import LongIndels, length_distribution

DRAWS = 8000


def alignments(first, second):
    for count in range(min(first, second) + 1):
        for lefts in combinations(range(first), count):
            for rights in combinations(range(second), count):
                yield lefts, rights


def zones_of(first, second, lefts, rights):
    return np.diff([-1, *lefts, first]) - 1, np.diff([-1, *rights, second]) - 1


def simulated(lengths, residues, events):
    process, seen = LongIndels(events, lengths, np.random.default_rng(0)), Counter()
    for _ in range(DRAWS):
        rows = process.draw_rows(residues, 1.0)
        pairs = (rows.cumsum(axis=1) - 1)[:, rows.all(axis=0)].tolist()
        seen[int(rows[1].sum()), *map(tuple, pairs)] += 1
    return seen


@pytest.mark.parametrize(
    ("text", "residues", "events"),
    [pytest.param("weights(1,0,2)", 6, 0.15, marks=pytest.mark.long), ("zipf(1,2)", 4, 0.5)],
)
def test_lengths_and_alignments_are_as_frequent_as_in_the_simulator(text, residues, events):
    """With up to five events in a draw on average, many overlap."""
    lengths = length_distribution(text)
    seen, zones = simulated(lengths, residues, events), chop_zones(events, lengths, (7, 12))
    ends, scores = math.exp(events * lengths @ np.arange(1, len(lengths) + 1)), []
    for size in range(2, 10):
        found = sum(count for (own, *_), count in seen.items() if own == size)
        pair = LongIndelPair(events, lengths, np.ones((residues, size)))
        expected = DRAWS * math.exp(pair.log_sum)
        assert abs(found - expected) < 4 * math.sqrt(expected)
        for pairs in alignments(residues, size):
            if (expected := DRAWS * ends * zones[zones_of(residues, size, *pairs)].prod()) > 10:
                scores.append((seen[size, *pairs] - expected) / math.sqrt(expected))
    assert len(scores) > 50 and np.abs(scores).max() < 4.5 and np.mean(np.square(scores)) < 1.3


def test_the_sum_the_matches_and_the_best_alignment_against_a_list_of_all():
    ratios, lengths = np.random.default_rng(1).lognormal(0, 2, (5, 6)), np.array([0.5, 0.2, 0.3])
    pair, zones = LongIndelPair(0.2, lengths, ratios), chop_zones(0.2, lengths, (6, 7))
    weights, matches = Counter(), np.zeros_like(ratios)
    for pairs in alignments(5, 6):
        weights[pairs] = math.exp(0.2 * 1.8) * zones[zones_of(5, 6, *pairs)].prod()
        weights[pairs] *= ratios[pairs].prod()
        matches[pairs] += weights[pairs]
    assert pair.log_sum == pytest.approx(math.log(weights.total()))
    assert pair.matches() == pytest.approx(matches / weights.total())
    (best, log), (expected, weight) = pair.best_matches(), weights.most_common(1)[0]
    assert tuple(map(tuple, best)) == expected and log == pytest.approx(math.log(weight))


def test_rounding_costs_no_probability_in_a_long_sequence():
    lengths = length_distribution("geometric(3)")
    table = LongIndelPair(0.02, lengths, np.ones((80, 190)))
    assert np.exp(table._log_forward[-1]).sum() * math.exp(0.02 * 3) == pytest.approx(1, abs=1e-6)
