"""This module sums over a pair's alignments under the long-indel process, whose events may overlap.

The process is that of `simulation/long_indel.py`. As in Miklós, Lunter and Holmes (2004), the
residues that survive cut an alignment into independent *chop zones*, and N(i, j) is the weight of
one in which i residues are lost and j gained. They list the trajectories of a few events. Here all
are summed: a stretch's length alone is a Markov chain, whose weights G(i, j) count every way to
have survivors too, so that as generating functions

    G = N + x y N G

A zone of m residues is left at the rate 2r (m + 1). Over a sequence of L residues that counts
r E[min(k, L + 1)] too much, for deletions of k that would overrun its end. That is taken back at
the mean for the two lengths, which is exact while no indel can be longer than L + 1.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

Array = NDArray[np.float64]

_HEADROOM = 150
"""A stretch may grow this far beyond the longer sequence, on the way."""
_ROUNDING = 1e-13
"""N is a difference, and is lost in rounding where it is below this share of G."""
_TERMS, _LARGEST_STEP = 12, 0.25
_TINY = 1e-150
"""Smaller weights become 0, since products that are subnormal are slow."""


def _length_weights(events: float, lengths: Array, size: int) -> Array:
    """Return G = exp(Qt) for the lengths below `size`, by sums of positive terms alone."""
    places, probabilities = np.arange(1.0, size + 1), np.pad(lengths, (1, size))[:size]
    step = events * np.minimum.outer(places, places) * toeplitz(probabilities)
    step[np.diag_indices(size)] = 2 * events * (size - places)
    squarings = max(0, math.ceil(math.log2(2 * events * size / _LARGEST_STEP)))
    step, weights = step / 2**squarings, np.eye(size)
    for term in range(_TERMS, 0, -1):
        weights = np.eye(size) + step @ weights / term
    weights *= math.exp(-2 * events * size / 2**squarings)
    for _ in range(squarings):
        weights[weights < _TINY] = 0.0
        weights = weights @ weights
    return weights


def _convolved(earlier: Array, later: Array) -> Array:
    """Return, for each j, Σ earlier[a, b] later[-1 - a, j - b]: one row of a convolution."""
    size = earlier.shape[1]
    products = np.pad(earlier.T @ later[::-1], ((0, 0), (0, size)))
    return products.ravel()[:-size].reshape(size, -1)[:, :size].sum(axis=0)


def chop_zones(events: float, lengths: Array, shape: tuple[int, int]) -> Array:
    """Return N. `events` is the rate r times the time, and `lengths` has P(k) from k = 1 on."""
    total = _length_weights(events, lengths, max(shape) + _HEADROOM)[: shape[0], : shape[1]]
    zones = total.copy()
    for lost in range(1, shape[0]):
        zones[lost, 1:] -= _convolved(zones[:lost], total[:lost])[:-1]
    return np.where(zones > _ROUNDING * total, zones, 0.0)


class LongIndelPair:
    """A long-indel pair weighs alignments against unrelated sequences, with a flat φ."""

    def __init__(self, events: float, lengths: Array, ratios: Array) -> None:
        """`ratios[i, j]` is the likelihood ratio that two residues are homologous."""
        self._ratios, shape = ratios, (ratios.shape[0] + 1, ratios.shape[1] + 1)
        self._zones = chop_zones(events, lengths, shape)
        sizes = np.arange(1, len(lengths) + 1)
        self._log_ends = events * float(np.mean([lengths @ sizes.clip(None, n) for n in shape]))
        self._log_forward = self._forward(ratios)
        self.log_sum = float(self._log_forward[-1, -1]) + self._log_ends

    def _forward(self, ratios: Array) -> Array:
        """Return the log weight of i and j residues, up to the end of a zone. Rows are rescaled."""
        zones, (rows, columns) = self._zones, self._zones.shape
        matched, log_scales = np.zeros((rows, columns)), np.zeros(rows)
        logs, matched[0, 0] = np.empty((rows, columns)), 1.0
        with np.errstate(divide="ignore"):
            for i in range(rows):
                top = log_scales[: i + 1].max()
                scales = np.exp(log_scales[: i + 1, None] - top)
                row = _convolved(matched[: i + 1] * scales, zones[: i + 1])
                logs[i] = np.log(row) + top
                if i + 1 < rows:
                    following = row[:-1] * ratios[i]
                    matched[i + 1, 1:] = following / (following.max() or 1.0)
                    log_scales[i + 1] = top + np.log(following.max())
        return logs

    def matches(self) -> Array:
        """Return the posterior probability that two residues are homologous, by [i, j]."""
        log_backward = self._forward(self._ratios[::-1, ::-1])[::-1, ::-1]
        logs = self._log_forward[:-1, :-1] + log_backward[1:, 1:] - self._log_forward[-1, -1]
        return (np.exp(logs) * self._ratios).clip(0, 1)

    def best_matches(self) -> tuple[NDArray[np.intp], float]:
        """Return the likeliest set of homologous pairs, as [sequence, pair], and its log weight."""
        with np.errstate(divide="ignore"):
            zones, ratios = np.log(self._zones), np.log(self._ratios)
        best = np.full(zones.shape, -np.inf)
        best[0, 0] = 0.0

        def ways(i: int, j: int) -> Array:
            return best[: i + 1, : j + 1] + zones[i::-1, j::-1]

        for i, j in np.ndindex(ratios.shape):
            best[i + 1, j + 1] = ways(i, j).max() + ratios[i, j]
        pairs, (i, j) = [], ratios.shape
        log_best = float(ways(i, j).max()) + self._log_ends
        while place := int(ways(i, j).argmax()):
            i, j = (count - 1 for count in divmod(place, j + 1))
            pairs.append((i, j))
        return np.array(pairs[::-1], np.intp).reshape(-1, 2).T, log_best
