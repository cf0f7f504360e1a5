"""This module aligns by probabilistic consistency (Do, Mahabhashyam, Brudno and Batzoglou 2005).

Two residues score as far as both are aligned to the same residue of any sequence.

On distant sequences this finds the right mode far more often than one path at a time does.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from ..alphabet import DNA, RNA
from ..compiled.random import Random
from ..hmm.pairwise import PairPosterior, PairTable
from ..indel.base import DELETE, INSERT, MATCH
from ..posterior.gene import GeneState
from .clades import letter_odds, typical_hmm
from .sparse_progressive import join_along

_MOST_CELLS = 80_000_000
"""`_MOST_CELLS` bounds the cells of all the pairs' tables together."""
_CELLS_PER_PAIR = 20_000
"""`_CELLS_PER_PAIR` is what a pair costs beside its table."""
_LARGEST_TABLE = 2500**2
_LONG = 2
"""A sequence is long if it exceeds `_LONG` times the median length."""
_LEAST_PROBABILITY = 0.01
_FLATTENING = 0.7
"""`_FLATTENING` is a power for the probabilities, as the model is overconfident on real pairs."""
_PROTEIN_TIME, _NUCLEOTIDE_TIME = 2.4, 0.8
"""These evolutionary times suit distant pairs. Close ones are easy with any."""
_TIME_NOISE, _WITNESS_NOISE = 0.15, 0.5
"""These standard deviations, on a log scale, give each chain a start of its own."""
_DISPERSED_TIME_NOISE, _DISPERSED_GUIDE_NOISE = 0.3, 0.5

Array = NDArray[np.float64]
Pair = tuple[int, int]


def chosen_pairs(lengths: NDArray[np.intp], distances: Array) -> list[Pair]:
    """Return all pairs, or else those with the nearest neighbours and with sequences far apart.

    There are none if not even one of each kind can be afforded. Two very long sequences among
    shorter ones are not paired with each other. A long one holds many words by chance, and so seems
    near to all: it is the others' last choice.
    """
    if lengths.max() * np.median(lengths) > _LARGEST_TABLE:
        return []
    is_long = lengths > _LONG * np.median(lengths)
    far_apart = [int(np.where(is_long, np.inf, distances.sum(axis=1)).argmin())]
    while len(far_apart) < len(lengths):
        # Long sequences come after all others, and none is chosen twice.
        nearest = np.where(is_long, -0.5, distances[far_apart].min(axis=0))
        nearest[far_apart] = -1.0
        far_apart.append(int(nearest.argmax()))
    others = np.where(is_long | np.eye(len(lengths), dtype=bool), np.inf, distances)
    ranks = np.minimum(others.argsort(kind="stable").argsort(), np.argsort(far_apart))
    first, second = np.triu_indices(len(lengths), 1)
    fits = lengths[first] * lengths[second] <= _LARGEST_TABLE
    first, second = first[fits], second[fits]
    ranks = np.minimum(ranks, ranks.T)[first, second]
    cells = np.bincount(ranks, lengths[first] * lengths[second] + _CELLS_PER_PAIR).cumsum()
    afforded = cells[ranks] <= _MOST_CELLS
    return list(zip(first[afforded].tolist(), second[afforded].tolist(), strict=True))


def pairs_of(gene: GeneState, distances: Array) -> list[Pair]:
    """Return the chosen pairs among the taxa that have the gene."""
    lengths = np.array(list(map(len, gene.model.sequences)))
    present = np.flatnonzero(lengths).tolist()
    chosen = chosen_pairs(lengths[present], distances[np.ix_(present, present)])
    return [(present[first], present[second]) for first, second in chosen]


def align_consistently(
    gene: GeneState, pairs: list[Pair], random: Random, is_dispersed: bool = False
) -> NDArray[np.bool_]:
    """Return an alignment of the gene's leaves, [taxon, column].

    A dispersed one rests on a single sampled path for each pair, and on a perturbed guide tree. Two
    of those differ more than two draws from the posterior do.
    """
    time = _NUCLEOTIDE_TIME if gene.model.alphabet in (DNA, RNA) else _PROTEIN_TIME
    noise = _DISPERSED_TIME_NOISE if is_dispersed else _TIME_NOISE
    substitution_time, indel_time = time * random.generator.lognormal(0.0, noise, 2)
    odds, hmm = pair_odds(gene, substitution_time), typical_hmm(indel_time)
    matches_of = partial(_sampled_matches, random=random) if is_dispersed else likely_matches
    found = {pair: matches_of(hmm, odds(*pair)) for pair in pairs}
    lengths = [len(sequence) for sequence in gene.model.sequences]
    overlaps = overlaps_of(found, lengths)

    def evidence(taxon: int) -> tuple[csr_array, Array]:
        return overlaps[taxon], np.linspace(0.0, 1.0, lengths[taxon])

    confidence = np.full((len(lengths),) * 2, np.nan)
    for (first, second), matches in found.items():
        shorter = max(1, min(lengths[first], lengths[second]))
        factor = random.generator.lognormal(0.0, _DISPERSED_GUIDE_NOISE) if is_dispersed else 1.0
        certainty = factor * np.sum(matches.data**2) / shorter
        confidence[first, second] = confidence[second, first] = certainty
    weights = random.generator.lognormal(0.0, _WITNESS_NOISE, sum(lengths)).astype(np.float32)
    return join_along(_guide_tree(confidence), evidence, weights).T.copy()


def pair_odds(gene: GeneState, time: float) -> Callable[[int, int], NDArray[np.float32]]:
    """Return the function that gives the odds that each two residues of two taxa are homologous."""
    ratios, sequences, embedding = (
        letter_odds(gene, time),
        gene.model.sequences,
        gene.model.embedding,
    )

    def odds(first: int, second: int) -> NDArray[np.float32]:
        letters = ratios[sequences[first]][:, sequences[second]]
        return letters * embedding.pair_odds(first, second) if embedding else letters

    return odds


def likely_matches(hmm: Array, ratios: NDArray[np.float32]) -> coo_array:
    probabilities = PairPosterior(hmm, ratios).matches.ravel()
    cells = np.flatnonzero(probabilities > _LEAST_PROBABILITY)
    values = np.minimum(probabilities[cells], 1.0).astype(np.float32)
    return coo_array((values, np.divmod(cells, ratios.shape[1])), shape=ratios.shape)


def _sampled_matches(hmm: Array, ratios: NDArray[np.float32], random: Random) -> coo_array:
    table = PairTable(hmm, ratios)
    path = table.draw(random) if np.isfinite(table.log_sum) else np.zeros(0, np.uint8)
    cells = tuple((path != lacking).cumsum()[path == MATCH] - 1 for lacking in (INSERT, DELETE))
    return coo_array((np.ones(len(cells[0]), np.float32), cells), shape=ratios.shape)


def overlaps_of(found: dict[Pair, coo_array], lengths: list[int]) -> list[csr_array]:
    """Return each taxon's flattened match probabilities, by [any taxon's residue, own residue].

    Each residue is aligned to itself.
    """
    starts = np.cumsum([0, *lengths])
    itself = np.arange(starts[-1])
    parts = [(np.full(len(itself), 0.5, np.float32), itself, itself)]
    parts += [(m.data, m.row + starts[a], m.col + starts[b]) for (a, b), m in found.items()]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    half = csr_array((values, (rows, columns)), shape=(len(itself),) * 2)
    whole = (half + half.T).tocsr().power(_FLATTENING)
    return [whole[start:stop].T.tocsr() for start, stop in pairwise(starts)]


def _guide_tree(confidence: Array) -> NDArray[np.intp]:
    """Return a guide tree's parents, by average linkage over the pairs that are not NaN."""
    sums, counts = np.nan_to_num(confidence), np.isfinite(confidence).astype(float)
    nodes, parents = np.arange(len(sums)), np.full(2 * len(sums) - 1, -1)
    may_join = ~np.eye(len(sums), dtype=bool)
    for parent in range(len(sums), len(parents)):
        means = np.where(may_join, sums / np.maximum(counts, 1), -1.0)
        kept, gone = np.unravel_index(means.argmax(), means.shape)
        parents[nodes[[kept, gone]]], nodes[kept] = parent, parent
        for table in (sums, counts):
            table[kept] = table[:, kept] = table[kept] + table[gone]
        may_join[gone] = may_join[:, gone] = False
    return parents
