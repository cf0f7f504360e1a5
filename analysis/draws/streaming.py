"""This module reads chains in bounded memory.

No result depends on how a chain is cut into chunks.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...models.draws import ROOT_HEIGHT, Alignments, DrawChunk

Chain = Iterable[DrawChunk]

IN_MEMORY_BYTES = 128 * 2**20
BATCH_COLUMNS = 200_000
SAMPLE_DRAWS = 2_000
"""`SAMPLE_DRAWS` bounds the draws that the first pass keeps from each chain."""
SAMPLE_COLUMNS = 2_000_000
"""`SAMPLE_COLUMNS` bounds the columns that the first pass keeps from all chains together."""
FEWEST_SAMPLE_DRAWS = 50

_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class FirstPass:
    """`FirstPass` holds what a first reading of the chains keeps."""

    trace: dict[str, NDArray[np.float64]]
    """`trace` holds each scalar, by [chain, draw]."""
    sample: DrawChunk
    """`sample` holds the same number of draws from each chain, evenly spread and in order."""
    chains: int
    draws: int
    """`draws` counts the draws in each chain."""

    @property
    def taxa(self) -> int:
        """Return the number of taxa, which is that of the first inner node."""
        return int(self.sample.parents[0, :-1].min())

    @property
    def has_clock(self) -> bool:
        return ROOT_HEIGHT in self.trace


def in_memory_if_small(chains: Sequence[Chain]) -> Sequence[Chain]:
    """Return the chains in memory if they fit, so that reading them again is free."""
    loaded: list[list[DrawChunk]] = [[] for _ in chains]
    size = 0
    for chain, chunks in zip(chains, loaded, strict=True):
        for chunk in chain:
            size += bytes_of(chunk)
            if size > IN_MEMORY_BYTES:
                return chains
            chunks.append(chunk)
    return loaded


def bytes_of(chunk: DrawChunk) -> int:
    columns = sum(gene.columns.nbytes for gene in chunk.alignments)
    scalars = sum(series.nbytes for series in chunk.scalars.values())
    dates = 0 if chunk.dates is None else chunk.dates.nbytes
    return chunk.parents.nbytes + chunk.lengths.nbytes + dates + scalars + columns


def first_pass_over(chains: Sequence[Chain]) -> FirstPass:
    """Read the scalars of every draw, and a sample of the trees and alignments."""
    if not chains:
        raise ValueError("there are no chains to summarise")
    size = _sample_size(chains)
    traces, samples, draws = zip(
        *(_first_pass_of_chain(chain, size) for chain in chains), strict=True
    )
    if len(set(draws)) > 1:
        raise ValueError(f"the chains differ in their numbers of draws: {draws}")
    trace = {name: np.stack([trace[name] for trace in traces]) for name in traces[0]}
    return FirstPass(trace, DrawChunk.joined(samples), len(chains), draws[0])


def batches(chain: Chain) -> Iterator[tuple[int, DrawChunk]]:
    """Yield a chain in pieces of bounded size, each with the number of its first draw."""
    first = 0
    for chunk in chain:
        columns = sum(len(gene.columns) for gene in chunk.alignments)
        size = max(1, BATCH_COLUMNS * len(chunk) // max(1, columns))
        for start in range(0, len(chunk), size):
            yield first + start, chunk.between(start, start + size)
        first += len(chunk)


def _first_pass_of_chain(
    chain: Chain, sample_size: int
) -> tuple[dict[str, NDArray[np.float64]], DrawChunk, int]:
    scalars: dict[str, list[NDArray[np.float64]]] = {}
    reservoir, draws = _Reservoir(sample_size), 0
    for first, batch in batches(chain):
        reservoir.offer(first, batch)
        draws += len(batch)
        for name, values in batch.scalars.items():
            scalars.setdefault(name, []).append(values)
    if not draws:
        raise ValueError("a chain has no draws to summarise")
    trace = {name: np.concatenate(parts, dtype=float) for name, parts in scalars.items()}
    return trace, reservoir.sample(), draws


def _sample_size(chains: Sequence[Chain]) -> int:
    """Return how many draws of each chain fit the sample, going by the width of the first."""
    for _, batch in batches(chains[0]):
        columns = len(chains) * sum(int(gene.widths[0]) for gene in batch.alignments)
        return min(max(SAMPLE_COLUMNS // columns, FEWEST_SAMPLE_DRAWS), SAMPLE_DRAWS)
    return 0


class _Reservoir:
    """`_Reservoir` keeps the `size` draws whose numbers, times the golden ratio, have the smallest
    fractions.

    These are evenly spread, yet unlike every k-th draw they cannot fall in step with a cycle.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._pieces: list[DrawChunk] = []
        self._fractions = np.empty(0)
        self._limit = 1.0

    def offer(self, first: int, batch: DrawChunk) -> None:
        fractions = np.arange(first, first + len(batch)) * _GOLDEN_RATIO % 1
        kept = np.flatnonzero(fractions <= self._limit)
        if len(kept):
            self._pieces.append(take(batch, kept))
            self._fractions = np.append(self._fractions, fractions[kept])
        if len(self._fractions) > 2 * self._size:
            self._trim()

    def sample(self) -> DrawChunk:
        self._trim()
        return self._pieces[0]

    def _trim(self) -> None:
        kept = np.sort(np.argsort(self._fractions, kind="stable")[: self._size])
        self._pieces = [take(DrawChunk.joined(self._pieces), kept)]
        self._fractions = self._fractions[kept]
        if len(kept) == self._size:
            self._limit = self._fractions.max()


def take(chunk: DrawChunk, draws: NDArray[np.intp]) -> DrawChunk:
    """Return the trees and alignments of some draws, given in order."""
    if len(draws) == len(chunk):
        return chunk
    genes = []
    for gene in chunk.alignments:
        widths = gene.widths[draws]
        skipped = np.cumsum(gene.widths)[draws] - np.cumsum(widths)
        columns = np.arange(widths.sum()) + np.repeat(skipped, widths)
        genes.append(Alignments(gene.columns.take(columns, axis=0), widths))
    return DrawChunk(
        {}, chunk.parents[draws], chunk.lengths[draws], tuple(genes), chunk.dates_of(draws)
    )
