from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from coalign.analysis.alignment import pair_decoding
from coalign.analysis.draws.hashing import KeyIndex, column_features
from coalign.models.draws import DrawChunk
from coalign.models.hmm.matching import best_matching, interleave
from tests.analysis import builders as build

pytestmark = pytest.mark.filterwarnings("error")


def decoded(alignments, threshold):
    taxa = alignments[0].shape[1]
    tree = build.random_tree(np.random.default_rng(0), taxa)
    (sample,) = DrawChunk.of([build.draw(tree, present) for present in alignments]).alignments
    numbers = KeyIndex(column_features(sample, taxa).keys).numbers
    return pair_decoding.decode_pairs(sample, numbers, tree[0], threshold)


def pairs_of(present):
    columns = build.residue_sets(present)
    return [pair for column in columns for pair in combinations(sorted(column), 2)]


def greatest_gain(gains):
    """Needleman and Wunsch's table, with free gaps."""
    table = np.zeros(np.add(gains.shape, 1))
    for (i, j), gain in np.ndenumerate(gains):
        table[i + 1, j + 1] = max(table[i, j] + gain, table[i, j + 1], table[i + 1, j])
    return table[-1, -1]


@pytest.mark.parametrize("seed", range(20))
def test_the_sparse_matching_equals_the_full_table(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 20, 2)
    gains = rng.normal(size=shape) * (rng.random(shape) < 0.3)
    lefts, rights = np.nonzero(gains)
    chosen = best_matching(lefts, rights, gains[lefts, rights])
    left, right = interleave((lefts[chosen], rights[chosen]), tuple(map(rng.random, shape)))
    assert (np.diff(left) > 0).all() and (np.diff(right) > 0).all()
    assert np.diff(np.union1d([-1, *left], right)).max() == 1
    assert gains[left[:, None] == right].sum() == pytest.approx(greatest_gain(gains))


@pytest.mark.parametrize("threshold", [0, 0.1, 0.3])
def test_two_sequences_score_as_much_as_any_alignment(threshold):
    rng = np.random.default_rng(1)
    draws = [build.random_alignment(rng, [9, 12]) for _ in range(40)]
    gains = np.full((9, 12), -float(threshold))
    for ((_, i), (_, j)), count in Counter(p for draw in draws for p in pairs_of(draw)).items():
        gains[i - 1, j - 1] += count / 40
    found = sum(gains[i - 1, j - 1] for (_, i), (_, j) in pairs_of(decoded(draws, threshold)))
    assert found == pytest.approx(greatest_gain(gains))


@pytest.mark.parametrize("lengths", [[5, 0, 7], [30] * 20, [5_000, 4_900, 4_950]])
def test_a_certain_alignment_comes_back(lengths):
    present = build.random_alignment(np.random.default_rng(2), lengths)
    found = decoded([present] * 3, 0.5)
    assert set(build.residue_sets(found)) == set(build.residue_sets(present))


def test_unrelated_insertions_do_not_alternate():
    found = decoded([build.from_rows("xx-x-x", "x-x-xx")], 0.5)
    assert found.tolist() == build.from_rows("xxx--x", "x--xxx").tolist()


def test_a_column_that_no_draw_holds_is_made_unless_the_threshold_forbids():
    draws = [build.from_rows(*np.roll(["x-", "x-", "-x"], shift)) for shift in range(3)]
    assert decoded(draws, 0.3).sum(axis=1).tolist() == [3]
    assert decoded(draws, 0.4).sum(axis=1).tolist() == [1, 1, 1]


@pytest.mark.parametrize("most_residues", [10**6, 1])
def test_the_threshold_trades_expected_recall_for_precision(most_residues, monkeypatch):
    monkeypatch.setattr(pair_decoding, "MOST_RESIDUES", most_residues)
    rng, lengths = np.random.default_rng(3), [8, 10, 7, 9, 10, 6, 9, 8, 10]
    draws = [build.random_alignment(rng, lengths, 0.85) for _ in range(60)]
    counts = Counter(pair for draw in draws for pair in pairs_of(draw))
    eager, careful = decoded(draws, 0), decoded(draws, 0.5)
    for present in (eager, careful):
        assert present.sum(axis=0).tolist() == lengths and present.any(axis=1).all()
    many, few, *drawn = ([counts[p] for p in pairs_of(a)] for a in (eager, careful, *draws))
    assert sum(many) > max(map(sum, drawn)) > sum(few)
    assert np.mean(few) > np.mean(many)
