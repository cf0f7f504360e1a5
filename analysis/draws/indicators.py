"""This module records the indicator series of chosen splits or columns, and computes their ESS."""

import math

import numpy as np
from numpy.typing import NDArray

from ...models.compiled.jit import kernel
from .. import libraries
from .quantities import FEWEST_DRAWS

MOST_BLOCKS = 2_000
ERROR_BLOCKS = 128
"""The Monte Carlo errors of many features at once come from at most `ERROR_BLOCKS` in a chain."""


class Presence:
    """`Presence` counts, in each block of consecutive draws, those that hold each watched feature.

    A block is one draw until a chain has more than `most_blocks`. Averaging over blocks leaves
    the standard error of a frequency as it is, and bounds both memory and time.
    """

    def __init__(
        self,
        watched: NDArray[np.intp],
        known: int,
        chains: int,
        draws: int,
        most_blocks: int = MOST_BLOCKS,
    ) -> None:
        """Watch some of the features numbered below `known`."""
        self._block = math.ceil(draws / most_blocks)
        self._draws = draws
        # All other features share a last, spare place.
        self._places = np.full(known + 1, len(watched), np.int32)
        self._places[watched] = np.arange(len(watched))
        blocks = math.ceil(draws / self._block)
        self._counts = np.zeros((chains, blocks, len(watched) + 1), np.int32)

    def add(
        self, chain: int, first: int, numbers: NDArray[np.int32], widths: NDArray[np.int32]
    ) -> None:
        """Count the features of consecutive draws, from draw `first` on."""
        _count_in_blocks(numbers, widths, self._places, first, self._block, self._counts[chain])

    def block_means(self) -> NDArray[np.float64]:
        """Return the frequencies in the whole blocks, by [watched feature, chain, block]."""
        whole_blocks = self._counts[:, : self._draws // self._block, :-1]
        return np.ascontiguousarray(np.moveaxis(whole_blocks, -1, 0)) / self._block

    def frequencies(self) -> NDArray[np.float64]:
        """Return each watched feature's frequency, by [chain, watched feature]."""
        return self._counts[:, :, :-1].sum(axis=1) / self._draws

    def effective_sizes(self) -> NDArray[np.float64]:
        """Return the ESS of each watched feature's frequency, or NaN from too few draws.

        As in ArviZ, a feature that never changes has the number of draws as its ESS.
        """
        whole_blocks = self._counts[:, : self._draws // self._block, :-1]
        sizes = np.full(whole_blocks.shape[-1], np.nan)
        if self._draws < FEWEST_DRAWS:
            return sizes
        # Neighbouring columns often come and go together.
        by_series: dict[bytes, float] = {}
        for feature, counts in enumerate(np.moveaxis(whole_blocks, -1, 0)):
            series = counts.tobytes()
            if series not in by_series:
                by_series[series] = self._effective_size(counts)
            sizes[feature] = by_series[series]
        return sizes

    def _effective_size(self, counts: NDArray[np.int32]) -> float:
        """Return p (1 - p) / error², where error² = variance of the block means / their ESS."""
        if counts.min() == counts.max():
            return float(len(counts) * self._draws)
        means = counts / self._block
        frequency = means.mean()
        return float(libraries.ess(means, "mean") * frequency * (1 - frequency) / means.var())


def spread(available: int, wanted: int) -> NDArray[np.intp]:
    """Return up to `wanted` evenly spaced places among those available."""
    count = min(available, wanted)
    return np.arange(count) * available // max(1, count)


@kernel
def _count_in_blocks(
    numbers: NDArray[np.int32],
    widths: NDArray[np.int32],
    places: NDArray[np.int32],
    first: int,
    block: int,
    counts: NDArray[np.int32],
) -> None:
    """Add the features of consecutive draws to `counts[block, watched feature]`."""
    feature = 0
    for draw in range(len(widths)):
        row = (first + draw) // block
        for _ in range(widths[draw]):
            counts[row, places[numbers[feature]]] += 1
            feature += 1


def error_between(frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the standard error of the mean over the chains, for each of [chain, feature]."""
    return frequencies.std(axis=0, ddof=1) / np.sqrt(len(frequencies))
