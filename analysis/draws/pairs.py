"""This module finds the residue pairs that some draws align and others do not, and counts them.

A pair is a row of four numbers: a taxon, a position in it, a later taxon and a position in that.
"""

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from ...models.draws import Alignments, unpack_columns
from .indicators import ERROR_BLOCKS, Presence, spread

MOST_SEARCHED = 40_000
"""`MOST_SEARCHED` bounds the choices of a residue and a later taxon whose partners are listed."""
SEARCHED_DRAWS = 128
_RAREST = 0.03
"""`_RAREST` lies far enough below 0.1 that the searched draws miss hardly any uncertain pair."""
_GAP = -1

Indices = NDArray[np.int32]


class PairTally:
    """`PairTally` counts, in blocks of draws, an even sample of a gene's varying residue pairs."""

    def __init__(self, searched: Alignments, taxa: int, chains: int, draws: int, most: int) -> None:
        """Choose up to `most` pairs, by their frequencies in the `searched` draws."""
        self._lengths = unpack_columns(next(iter(searched)), taxa).sum(axis=0)
        queries = _queries(self._lengths, min(MOST_SEARCHED, 40 * most))
        pairs = _varying_pairs(queries, self._partners(searched, queries))
        self.pairs = pairs[spread(len(pairs), most)]
        """`pairs` holds the chosen pairs, with positions counted from 0."""
        count = len(self.pairs)
        self.blocks = Presence(np.arange(count), count, chains, draws, ERROR_BLOCKS)

    def add(self, chain: int, first: int, gene: Alignments) -> None:
        """Count consecutive draws, from draw `first` on."""
        if len(self.pairs):
            partners = self._partners(gene, np.ascontiguousarray(self.pairs[:, :-1]))
            is_aligned = partners == self.pairs[:, -1]
            numbers = np.broadcast_to(np.arange(len(self.pairs), dtype=np.int32), partners.shape)
            widths = is_aligned.sum(axis=1, dtype=np.int32)
            self.blocks.add(chain, first, numbers[is_aligned], widths)

    def _partners(self, gene: Alignments, queries: Indices) -> Indices:
        """Return, by [draw, query], the position that is aligned to the query's residue, or -1."""
        taxa = len(self._lengths)
        partners = np.empty((len(gene.widths), len(queries)), np.int32)
        _find_partners(
            np.ascontiguousarray(gene.columns),
            np.ascontiguousarray(gene.widths, np.int32),
            queries,
            np.empty(taxa, np.int32),
            np.empty((taxa, self._lengths.max() + 1), np.int32),
            np.empty((gene.widths.max(), taxa), np.int32),
            partners,
        )
        return partners


def _queries(lengths: NDArray[np.intp], most: int) -> Indices:
    """Return rows of a taxon, a position in it and a later taxon: all, or a fixed random sample.

    Each pair answers one query, so all pairs have the same chance to be found.
    """
    taxa = np.flatnonzero(lengths)
    later = np.arange(len(taxa))[::-1]
    sizes = lengths[taxa] * later
    ends = np.cumsum(sizes)
    numbers = np.arange(min(most, ends[-1]))
    if ends[-1] > most:
        numbers = np.unique(np.random.PCG64(0).random_raw(most) % np.uint64(ends[-1])).astype(int)
    own = np.searchsorted(ends, numbers, side="right")
    position, other = np.divmod(numbers - (ends - sizes)[own], later[own])
    return np.column_stack([taxa[own], position, taxa[own + 1 + other]]).astype(np.int32)


def _varying_pairs(queries: Indices, partners: Indices) -> Indices:
    """Return the pairs that are neither nearly always nor hardly ever among the answers."""
    draws = len(partners)
    varying = np.flatnonzero((partners != partners[0]).any(axis=0))
    answers = np.sort(partners[:, varying].T, axis=1)
    starts = np.flatnonzero(np.diff(answers, axis=1, prepend=np.int32(_GAP - 1)))
    frequencies = np.diff(starts, append=answers.size) / draws
    query, place = np.divmod(starts[np.minimum(frequencies, 1 - frequencies) >= _RAREST], draws)
    pairs = np.column_stack([queries[varying[query]], answers[query, place]])
    return pairs[pairs[:, -1] != _GAP]


@kernel
def _find_partners(
    columns: NDArray[np.uint8],
    widths: Indices,
    queries: Indices,
    passed: Indices,
    column_of: Indices,
    position_at: Indices,
    partners: Indices,
) -> None:
    """Answer the queries in each draw, through tables from residues to columns and back."""
    start = 0
    for draw in range(len(widths)):
        for taxon in range(len(passed)):
            passed[taxon] = 0
        for column in range(widths[draw]):
            for taxon in range(len(passed)):
                if columns[start + column, taxon >> 3] >> (taxon & 7) & 1:
                    column_of[taxon, passed[taxon]] = column
                    position_at[column, taxon] = passed[taxon]
                    passed[taxon] += 1
                else:
                    position_at[column, taxon] = _GAP
        for query in range(len(queries)):
            own, position, other = queries[query, 0], queries[query, 1], queries[query, 2]
            partners[draw, query] = position_at[column_of[own, position], other]
        start += widths[draw]
