from itertools import combinations

import numpy as np
import pytest

from coalign.analysis.summary.accuracy import Reference
from tests.analysis import builders as build


def plain_scores(present, trusted, columns):
    positions = np.cumsum(present, axis=0)
    sure = {(taxon, positions[column, taxon]) for column, taxon in np.argwhere(trusted)}
    cores = [core for column in build.residue_sets(present) if len(core := column & sure) > 1]
    true, found = (
        {pair for column in side for pair in combinations(sorted(column), 2) if sure & set(pair)}
        for side in (cores, columns)
    )
    whole = [any(core <= column for column in columns) for core in cores]
    return len(true & found) / len(true), len(true & found) / len(found), np.mean(whole)


@pytest.mark.parametrize("proportion_trusted", [1, 0.6])
@pytest.mark.parametrize("lengths", [[9, 7], [6, 8, 5, 7], [4] * 11])
def test_the_expectation_is_the_mean_of_plain_counts(lengths, proportion_trusted):
    rng = np.random.default_rng(1)
    present = build.random_alignment(rng, lengths)
    trusted = present & (rng.random(present.shape) < proportion_trusted)
    chains = build.random_chains(rng, 2, 10, lengths)
    drawn = [build.drawn_columns(one, len(lengths)) for one in build.all_draws(chains)]
    expected = np.mean([plain_scores(present, trusted, columns) for columns in drawn], axis=0)
    assert Reference(present, trusted).expectation(chains) == pytest.approx(expected)
