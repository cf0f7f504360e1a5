"""The alignment that chains start from."""

from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coalign.models.aligners.consistency import _guide_tree, chosen_pairs
from coalign.models.draws import unpack_columns
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.sampler import build


def two_clusters(size):
    places = np.random.default_rng(0).normal(size=size) + 100 * (np.arange(size) % 2)
    return abs(places[:, None] - places)


def test_a_small_family_has_all_its_pairs():
    assert len(set(chosen_pairs(np.full(10, 300), two_clusters(10)))) == 45


def test_a_large_family_has_few_pairs_that_still_connect_it():
    pairs = np.array(chosen_pairs(np.full(100, 400), two_clusters(100)))
    assert len(pairs) <= 500
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(100, 100))
    assert connected_components(graph, directed=False)[0] == 1


@pytest.mark.parametrize(("count", "length"), [(3, 3000), (500, 1000)])
def test_no_pair_is_chosen_where_they_cost_too_much(count, length):
    assert chosen_pairs(np.full(count, length), two_clusters(count)) == []


def test_very_long_sequences_do_not_cost_the_others_their_pairs():
    pairs = chosen_pairs(np.array([3000, 4000, 500, 500, 500]), two_clusters(5))
    assert len(pairs) == 9 and (0, 1) not in pairs


def test_a_giant_that_seems_near_to_all_does_not_use_up_the_pairs():
    lengths, distances = np.array([8000, 1300, *[540] * 20]), two_clusters(22) + 1
    distances[0] = distances[:, 0] = 0.0
    pairs = np.array([pair for pair in chosen_pairs(lengths, distances) if 0 not in pair]) - 1
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(21, 21))
    assert connected_components(graph, directed=False)[0] == 1


def test_a_fragment_starts_and_stays_in_one_piece():
    generator, letters = np.random.default_rng(2), np.array(list("ACDEFGHIKLMNPQRSTVWY"))
    root = generator.choice(letters, 150)
    copies = np.where(generator.random((4, 150)) < 0.3, generator.choice(letters, (4, 150)), root)
    sequences = (*map("".join, copies[:3]), "".join(copies[3, 60:100]))
    problem = Problem(tuple("abcd"), (GeneSpec("gene", "protein", sequences, "BB8", "two-class"),))
    chain = build.new_chain(build.complete(problem), build.move_weights({}), 1, 0)
    for sweeps in (0, 100):
        for _ in range(sweeps):
            chain.sweep(tune=True)
        present = unpack_columns(chain.draw().alignments[0], 4)
        places = present[:, 0].cumsum()[present[:, 3]]
        assert np.sum(places == np.arange(61, 101)) >= 36


def test_a_sequence_that_was_paired_with_none_is_joined_last():
    confidence = np.full((4, 4), np.nan)
    confidence[0, 1] = confidence[1, 0] = 0.9
    confidence[1, 2] = confidence[2, 1] = 0.5
    assert _guide_tree(confidence).tolist() == [4, 4, 5, 6, 5, 6, -1]


def starting_pairs(problem, seed, index):
    chain = build.new_chain(problem, build.move_weights({}), seed, index)
    present = unpack_columns(chain.draw().alignments[0], len(problem.taxa))
    numbers = present.cumsum(axis=0) * present
    return {
        (first, second, *column[[first, second]])
        for column in numbers
        for first, second in combinations(np.flatnonzero(column), 2)
    }


def test_every_second_chain_starts_further_from_the_others():
    generator, letters = np.random.default_rng(3), np.array(list("ACDEFGHIKLMNPQRSTVWY"))
    root = generator.choice(letters, 100)
    copies = np.where(generator.random((6, 100)) < 0.55, generator.choice(letters, (6, 100)), root)
    sequences = tuple("".join(copy[generator.random(100) > 0.05]) for copy in copies)
    gene = GeneSpec("gene", "protein", sequences, "LG", "two-class")
    problem = build.complete(Problem(tuple("abcdef"), (gene,)))
    plain, dispersed = (
        sum(
            len(starting_pairs(problem, seed, index) ^ starting_pairs(problem, seed, index + 2))
            for seed in range(3)
        )
        for index in (0, 1)
    )
    assert dispersed > 1.5 * plain > 0
