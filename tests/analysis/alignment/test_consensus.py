from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
import pytest

from coalign.analysis.alignment.decoding import Decoding
from coalign.analysis.draws import streaming
from coalign.analysis.libraries import library
from coalign.analysis.summary.summary import summarize
from coalign.models.draws import DrawChunk
from tests.analysis import builders as build

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = Decoding("columns")


def consensus_of(*alignments):
    taxa = alignments[0].shape[1]
    tree = build.random_tree(np.random.default_rng(0), taxa)
    chain = [DrawChunk.of([build.draw(tree, present) for present in alignments])]
    return summarize(build.names(taxa), [chain], decoding=COLUMNS).alignments[0]


def all_paths(alignments):
    """Every alignment whose columns each follow the same residues as in some draw."""
    following = defaultdict(set)
    for columns in alignments:
        for place, column in enumerate(columns):
            following[frozenset().union(*columns[:place])].add(column)

    def paths_from(cut):
        paths = [[column, *rest] for column in following[cut] for rest in paths_from(cut | column)]
        return paths or [[]]

    return paths_from(frozenset())


@pytest.mark.parametrize("lengths", [[3, 4], [3, 2, 3], [3, 0, 2, 3], [2] * 9, [1] * 70])
def test_column_decoding_finds_the_best_of_all_paths(lengths):
    chains = build.random_chains(np.random.default_rng(2), 2, 20, lengths)
    drawn = [build.drawn_columns(one, len(lengths)) for one in build.all_draws(chains)]
    counts = Counter(column for columns in drawn for column in columns)
    found = summarize(build.names(len(lengths)), chains, decoding=COLUMNS).alignments[0]
    columns, paths = build.residue_sets(found.present), all_paths(drawn)

    def score(path):
        return sum(counts[column] * len(column) for column in path)

    assert columns in paths
    assert score(columns) == max(map(score, paths))


@pytest.mark.parametrize(("sample", "method"), [(2000, "pairs"), (7, "pairs"), (7, "columns")])
@pytest.mark.parametrize("lengths", [[4, 3, 5], [3] * 10])
def test_probabilities_match_a_plain_count_of_all_draws(lengths, sample, method, monkeypatch):
    monkeypatch.setattr(streaming, "SAMPLE_DRAWS", sample)
    chains = build.random_chains(np.random.default_rng(3), 2, 30, lengths)
    drawn = [build.drawn_columns(one, len(lengths)) for one in build.all_draws(chains)]
    found = summarize(build.names(len(lengths)), chains, decoding=Decoding(method)).alignments[0]

    def together(*residues):
        return np.mean([any(set(residues) <= other for other in columns) for columns in drawn])

    assert found.present.sum(axis=0).tolist() == lengths
    assert not found.residue_probability[~found.present].any()
    for place, column in enumerate(build.residue_sets(found.present)):
        held = np.reshape([column in columns for columns in drawn], (2, 30))
        pairs = [together(*pair) for pair in combinations(column, 2)] or held
        assert found.probability[place] == pytest.approx(held.mean())
        assert found.chain_probability[:, place] == pytest.approx(held.mean(axis=1))
        assert found.pair_probability[place] == pytest.approx(np.mean(pairs))
        assert found.ess[place] == pytest.approx(library("arviz").ess(held * 1.0, method="mean"))
        for taxon, position in column:
            own = [together((taxon, position), other) for other in column - {(taxon, position)}]
            assert found.residue_probability[place, taxon] == pytest.approx(np.mean(own or held))


def test_the_order_of_unrelated_columns_does_not_count():
    found = consensus_of(build.from_rows("xx-x", "x-xx"), build.from_rows("x-xx", "xx-x"))
    assert found.probability.tolist() == [1, 1, 1, 1]


def test_many_short_columns_do_not_beat_a_more_probable_long_one():
    whole, scattered = np.ones((1, 4), bool), np.eye(4, dtype=bool)
    found = consensus_of(scattered, scattered, whole, whole, whole)
    assert found.present.tolist() == whole.tolist()


@pytest.mark.parametrize("method", ["pairs", "columns"])
def test_the_consensus_joins_parts_of_different_draws(method):
    chain = build.quartet_chain(3, regions=np.eye(3, dtype=bool))
    found = summarize("ABCD", [chain], decoding=Decoding(method))
    (never_drawn,) = build.all_draws([build.quartet_chain(1, regions=np.zeros(3, bool))])
    assert build.residue_sets(found.alignments[0].present) == build.drawn_columns(never_drawn, 4)


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_a_long_run_has_the_ess_and_error_of_its_markov_chain(correlation):
    rng, draws = np.random.default_rng(4), 20_003
    chains = [
        build.quartet_chain(draws, regions=build.switches(rng, correlation, draws)) for _ in "ab"
    ]
    found = summarize("ABCD", chains).alignments[0]
    ess, certain = 2 * draws * (1 - correlation) / (1 + correlation), found.probability == 1
    assert certain.tolist() == [False, False, True, True]
    assert found.ess[~certain] == pytest.approx(ess, rel=0.15)
    assert found.standard_error[~certain] == pytest.approx(0.5 / np.sqrt(ess), rel=0.08)
    assert not found.standard_error[certain].any()


def test_a_column_on_which_two_chains_wholly_disagree_has_an_error_of_a_half():
    chains = [build.quartet_chain(200, regions=is_moved) for is_moved in (False, True)]
    found = summarize("ABCD", chains).alignments[0]
    assert found.standard_error.tolist() == pytest.approx([0.5, 0.5, 0, 0])
