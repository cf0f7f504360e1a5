from collections import Counter
from io import StringIO

import numpy as np
import pytest
from Bio import Phylo

from coalign.analysis.convergence.diagnostics import diagnose
from coalign.analysis.libraries import library
from coalign.analysis.phylogeny import heights as heights_module
from coalign.analysis.phylogeny.trees import newick
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from tests.analysis import builders as build

pytestmark = pytest.mark.filterwarnings("error")


def clock_draw(rng, parents):
    taxa = (len(parents) + 1) // 2
    heights = np.append(np.zeros(taxa), np.cumsum(rng.exponential(size=taxa - 1)))
    tree = np.array(parents, np.int32), heights[parents] - heights
    return build.draw(tree, np.ones((1, taxa), bool), root_height=heights[-1])


def clock_chains(taxa, draws=40):
    rng = np.random.default_rng(taxa)
    trees = [build.random_tree(rng, taxa, rooted=True)[0] for _ in range(3)]
    picks = rng.choice(3, (2, draws), p=[0.65, 0.25, 0.1])
    return [[DrawChunk.of([clock_draw(rng, trees[pick]) for pick in chain])] for chain in picks]


def leaves_of(node):
    return frozenset(node.get_leaf_names())


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_clades_and_heights_match_those_found_by_ete(count):
    taxa, chains, read = build.names(count), clock_chains(count), library("ete3").Tree
    trees = [read(newick(one.parents, one.lengths, taxa)) for one in build.all_draws(chains)]
    counts = Counter(leaves_of(node) for tree in trees for node in tree.traverse() if node.children)
    summary = summarize(taxa, chains)
    assert set(summary.split_frequencies) == set(counts) - {frozenset(taxa)}
    for tree in summary.tree, read(summary.newick):
        nodes = {leaves_of(node): node for node in tree.traverse() if node.children}
        assert set(nodes) == {clade for clade in counts if 2 * counts[clade] > len(trees)}
        for clade, node in nodes.items():
            heights = [t.get_common_ancestor(*clade).get_farthest_leaf()[1] for t in trees]
            found = [float(x) for x in (node.height, node.height_lower, node.height_upper)]
            expected = [np.mean(heights), *np.quantile(heights, [0.025, 0.975])]
            assert found == pytest.approx(expected, rel=1e-5)
            assert node.support == pytest.approx(counts[clade] / len(trees))
            for leaf in node:
                assert node.get_distance(leaf) == pytest.approx(np.mean(heights))


def test_biopython_reads_both_forms():
    taxa = ["a b", "x-1", "007", "c,d"]
    summary = summarize(taxa, clock_chains(4))
    heights = summary.majority.heights
    plain = Phylo.read(StringIO(summary.newick), "newick")
    assert sorted(leaf.name for leaf in plain.get_terminals()) == sorted(taxa)
    assert f"height_upper={heights.upper[-1]:.6g}" in plain.root.comment
    supports = [clade.confidence for clade in plain.get_nonterminals()[1:]]
    assert sorted(supports) == pytest.approx(sorted(summary.majority.support[4:-1]))
    figured = Phylo.read(StringIO(summary.nexus), "nexus")
    assert figured.rooted
    assert figured.total_branch_length() == pytest.approx(plain.total_branch_length())
    assert f"height_95%={{{heights.lower[-1]:.6g},{heights.upper[-1]:.6g}}}" in figured.root.comment


def test_long_runs_thin_the_intervals_however_they_are_cut(monkeypatch):
    taxa, chains = build.names(5), clock_chains(5)
    whole = summarize(taxa, chains).majority.heights
    monkeypatch.setattr(heights_module, "MOST_KEPT", 30)
    thinned = summarize(taxa, [build.recut(chain, 7) for chain in chains]).majority.heights
    roots = [one.scalars["root_height"] for one in build.all_draws(chains)]
    assert thinned.mean == pytest.approx(whole.mean)
    assert thinned.upper[-1] == pytest.approx(np.quantile(roots[::3], 0.975))


def test_chains_that_differ_only_in_the_root_have_not_converged():
    rng = np.random.default_rng(0)
    rootings = [3, 3, 4, 4, -1], [4, 3, 3, 4, -1]
    chains = [[DrawChunk.of([clock_draw(rng, tree) for _ in range(300)])] for tree in rootings]
    diagnostics = diagnose(chains)
    assert diagnostics.split_disagreement == 1
    assert not diagnostics.converged
