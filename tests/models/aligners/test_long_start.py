"""Sequences too long for a whole table must still start near their true alignment."""

import numpy as np

from coalign.models.aligners.anchors import rough_matches
from coalign.models.draws import unpack_columns
from coalign.models.problem import GeneSpec, Problem
from coalign.runs.sampler import build


def shifted_pair(length, shift):
    """The second lacks a stretch near the start and gains one near the end. 5% differ."""
    generator = np.random.default_rng(1)
    first = generator.integers(4, size=length)
    second = np.where(generator.random(length) < 0.05, (first + 1) % 4, first)
    extra = generator.integers(4, size=shift)
    return first, np.concatenate([second[:300], second[300 + shift : -300], extra, second[-300:]])


def test_shared_words_lead_far_from_the_diagonal():
    matches = rough_matches(*shifted_pair(8000, 1500), states=4)
    rows = np.arange(2000, 7500)
    assert (matches[rows] == rows - 1500).all()
    assert (np.diff(matches[matches > 0]) > 0).all()


def test_without_shared_words_the_path_is_the_diagonal():
    matches = rough_matches(np.zeros(100, int), np.ones(50, int), states=4)
    assert matches[::2].tolist() == list(range(51))


def test_a_chain_starts_with_the_shifted_block_aligned():
    sequences = tuple("".join("ACGT"[x] for x in letters) for letters in shifted_pair(8000, 1500))
    problem = Problem(("a", "b"), (GeneSpec("gene", "dna", sequences, "JC", "rs07"),))
    draw = build.new_chain(build.complete(problem), {}, 1, 0).draw()
    present = unpack_columns(draw.alignments[0], 2)
    first, second = present.cumsum(axis=0)[present.all(axis=1)].T
    assert np.sum(first - second == 1500) > 5000


def test_two_long_fragments_that_overlap_start_with_the_overlap_aligned():
    genome = "".join(np.random.default_rng(0).choice(list("ACGT"), 11_000))
    gene = GeneSpec("gene", "dna", (genome[:8000], genome[3000:10_950]), "JC", "rs07")
    draw = build.new_chain(build.complete(Problem(("a", "b"), (gene,))), {}, 1, 0).draw()
    present = unpack_columns(draw.alignments[0], 2)
    first, second = present.cumsum(axis=0)[present.all(axis=1)].T
    assert present.sum(axis=0).tolist() == [8000, 7950]
    assert np.sum(first - second == 3000) > 4900
