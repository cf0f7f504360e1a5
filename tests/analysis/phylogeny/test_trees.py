from collections import defaultdict
from io import StringIO

import numpy as np
import pytest
from Bio import Phylo

from coalign.analysis.libraries import library
from coalign.analysis.phylogeny.trees import newick
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from tests.analysis import builders as build

pytestmark = pytest.mark.filterwarnings("error")

ODD_NAMES = ["sp|P1|A/1-9", "a:b", "f(x)", "c,d", "e;f", "<i>&", "two words", "Müller", "007"]
ODD_NAMES += ["[x]", "a_b", "it's"]


def read(text):
    return Phylo.read(StringIO(text), "newick")


def branches(text, taxa):
    """{the side of a split without the first taxon: (length, support)}, read by Biopython."""
    found = {}
    for clade in list(read(text).find_clades())[1:]:
        side = frozenset(leaf.name for leaf in clade.get_terminals())
        side = frozenset(taxa) - side if taxa[0] in side else side
        other_half, _ = found.get(side, (0.0, None))
        found[side] = other_half + clade.branch_length, clade.confidence
    return found


def test_newick_of_a_known_tree():
    lengths = np.array([0.1, 0.2, 0.3, 1e-9, 0.5, 0.0])
    assert newick(build.QUARTETS[1], lengths, "ABCD") == "(B:0.2,D:1e-09,(A:0.1,C:0.3):0.5);"


def test_a_ladder_of_a_thousand_leaves():
    taxa = build.names(1000)
    parents = np.array([1000, *range(1000, 1999), *range(1001, 1999), -1], np.int32)
    tree = parents, np.append(np.ones(1998), 0)
    parsed = library("ete3").Tree(newick(*tree, taxa))
    assert parsed.get_distance("t0") == 999
    summary = summarize(taxa, [[DrawChunk.of([build.draw(tree, np.ones((1, 1000), bool))])]])
    assert len(summary.split_frequencies) == 997
    assert summary.tree.get_distance("t0", "t999") == 1000


def test_odd_names_survive():
    tree = build.random_tree(np.random.default_rng(1), len(ODD_NAMES))
    one = build.draw(tree, np.ones((1, len(ODD_NAMES)), bool))
    summary = summarize(ODD_NAMES, [[DrawChunk.of([one])]])
    assert sorted(summary.tree.get_leaf_names()) == sorted(ODD_NAMES)
    for text in newick(*tree, ODD_NAMES), summary.newick:
        assert sorted(leaf.name for leaf in read(text).get_terminals()) == sorted(ODD_NAMES)
        # ete3's parser does not know Newick's doubled apostrophe.
        parsed = library("ete3").Tree(text.replace("it''s", "its"), quoted_node_names=True)
        assert set(parsed.get_leaf_names()) ^ set(ODD_NAMES) == {"it's", "its"}


@pytest.mark.parametrize("rooted", [False, True])
@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_the_majority_tree_matches_a_count_by_biopython(count, rooted):
    taxa = build.names(count)
    chains = build.random_chains(np.random.default_rng(count), 2, 15, [1] * count, rooted)
    lengths, by_chain = defaultdict(list), defaultdict(lambda: np.zeros(2))
    for number, one in enumerate(build.all_draws(chains)):
        for side, (length, _) in branches(newick(one.parents, one.lengths, taxa), taxa).items():
            lengths[side].append(length)
            by_chain[side][number // 15] += 1 / 15

    summary = summarize(taxa, chains)
    found = branches(summary.newick, taxa)
    inner = {side for side in lengths if 1 < len(side) < count - 1}
    assert set(found) == {side for side in lengths if len(lengths[side]) > 15}
    assert set(summary.split_frequencies) == inner
    for side, (length, support) in found.items():
        assert length == pytest.approx(np.mean(lengths[side]))
        assert support == (pytest.approx(by_chain[side].mean(), 1e-5) if side in inner else None)
    for side in inner:
        assert summary.split_frequencies[side] == pytest.approx(by_chain[side])
    from_ete = branches(summary.tree.write(), taxa)
    assert from_ete.keys() == found.keys()
    for side in found:
        assert from_ete[side] == pytest.approx(found[side], abs=1e-5)


def test_a_tie_leaves_a_polytomy():
    chains = [build.quartet_chain(10, topology) for topology in (False, True)]
    assert len(summarize("ABCD", chains).tree.children) == 4
