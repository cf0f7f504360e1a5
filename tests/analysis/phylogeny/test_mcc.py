from collections import defaultdict

import numpy as np
import pytest

from coalign.analysis.phylogeny.trees import newick, summary_newick
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from tests.analysis import builders as build
from tests.analysis.phylogeny.test_trees import branches


@pytest.mark.parametrize("count", [2, 3, 6])
def test_the_mcc_tree_matches_a_search_by_biopython(count):
    rng, taxa = np.random.default_rng(count), build.names(count)
    column = np.ones((1, count), bool)
    draws = [build.draw(build.random_tree(rng, count), column) for _ in range(40)]
    trees = [branches(newick(one.parents, one.lengths, taxa), taxa) for one in draws]
    lengths = defaultdict(list)
    for tree in trees:
        for side, (length, _) in tree.items():
            lengths[side].append(length)

    def score(tree):
        return np.prod([len(lengths[side]) / 40 for side in tree])

    sample = DrawChunk.of(draws)
    found = branches(summary_newick(summarize(taxa, [[sample]]).mcc_tree(sample), taxa), taxa)
    assert len(found) == 2 * count - 3
    assert score(found) == pytest.approx(max(map(score, trees)))
    for side, (length, support) in found.items():
        assert length == pytest.approx(np.mean(lengths[side]))
        assert (support or 1) == pytest.approx(len(lengths[side]) / 40)


def test_supports_come_from_all_draws_and_not_from_the_candidates():
    (whole,) = chain = build.quartet_chain(10, np.arange(10) < 3)
    tree = summarize("ABCD", [chain]).mcc_tree(whole.between(0, 4))
    assert tree.parents.tolist() == build.QUARTETS[0].tolist()
    assert tree.support[4] == pytest.approx(0.7)


def test_a_clock_tree_has_mean_heights():
    column = np.ones((1, 3), bool)
    usual = np.int32([3, 3, 4, 4, -1]), np.array([1, 1, 4, 3, 0.0])
    conflicting = np.int32([4, 3, 3, 4, -1]), np.array([4, 2, 2, 2, 0.0])
    sample = DrawChunk.of(
        [build.draw(t, column, root_height=4.0) for t in (conflicting, usual, usual)]
    )
    tree = summarize("ABC", [[sample]]).mcc_tree(sample)
    assert tree.parents.tolist() == usual[0].tolist()
    assert tree.support[3] == pytest.approx(2 / 3)
    assert tree.lengths == pytest.approx([2, 2, 4, 2, 0])
