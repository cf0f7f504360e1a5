"""This module runs Forward, Viterbi and traceback for two sequences, under any pair HMM.

The states are in the order of `first_state`. The whole table is kept, so the moves do not use this:
their lattices have bands, windows and more sequences, but only three states a branch.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..compiled.jit import inline, kernel, routine, threaded_kernel, view
from ..compiled.random import Random, uniform
from ..compiled.struct import Bytes, Float32s2, Floats, Floats2, Floats3, Struct
from ..indel.base import DELETE, INSERT, MATCH, START, first_state


class PairTable(Struct):
    """A pair table holds the Forward or Viterbi sums of two sequences. `log_sum` is their total."""

    hmm: Floats2
    odds: Float32s2
    """odds[i, j] is the likelihood ratio that parent residue i + 1 matches child residue j + 1."""
    sums: Floats3
    """sums[i, state, j] weighs the paths that have used i and j residues, and end in the state."""
    matches: Floats2
    """matches[i, j] weighs the paths that are about to match the residues of odds[i, j]."""
    log_scales: Floats
    """log_scales[i] is the log of the factor by which row i was divided."""
    gap_classes: int
    greedy: int
    """This selects Viterbi's algorithm, which keeps the best path and does not sum them all."""

    def __init__(
        self,
        hmm: NDArray[np.float64],
        odds: NDArray[np.floating],
        for_drawing: bool = True,
        greedy: bool = False,
    ) -> None:
        """Fill the table. Unless it is `for_drawing`, only two rows of `sums` are kept."""
        rows, positions = odds.shape
        self.hmm, self.odds = np.array(hmm, order="C"), np.ascontiguousarray(odds, np.float32)
        self.sums = np.zeros((rows + 1 if for_drawing else 2, len(hmm), positions + 1))
        self.matches, self.log_scales = np.empty((rows, positions)), np.zeros(rows + 1)
        self.gap_classes, self.greedy = len(hmm) // 2 - 1, greedy
        self.log_sum = _forward(self)

    def draw(self, random: Random) -> NDArray[np.uint8]:
        """Draw a path by its probability, or take the best if greedy. The sum must not be 0."""
        path = np.zeros(sum(self.odds.shape), np.uint8)
        return path[_trace_back(self, random, path) :]


@view
def _sums_of(table: PairTable, row: int) -> Floats2:
    return table.sums[row % len(table.sums)]


@inline
def _either(table: PairTable, one: float, other: float) -> float:
    return max(one, other) if table.greedy else one + other


@inline
def _add(table: PairTable, to: Floats, weight: float, source: Floats) -> None:
    if weight > 0.0 and table.greedy:
        for position in range(len(to)):
            to[position] = max(to[position], weight * source[position])
    elif weight > 0.0:
        for position in range(len(to)):
            to[position] += weight * source[position]


@routine
def _step_down(table: PairTable, row: int, scale: float) -> None:
    """Fill a row's match and deletion states from the row above."""
    hmm, above, sums = table.hmm, _sums_of(table, row - 1), _sums_of(table, row)
    for state in range(len(hmm)):
        for position in range(sums.shape[1]):
            sums[state, position] = 0.0
    for state in range(len(hmm)):
        _add(table, sums[MATCH, 1:], scale * hmm[state, MATCH], above[state])
        for deletion in range(first_state(DELETE, table.gap_classes), len(hmm) - 1):
            _add(table, sums[deletion], scale * hmm[state, deletion], above[state])
    matches, matched, odds = table.matches[row - 1], sums[MATCH, 1:], table.odds[row - 1]
    for position in range(len(odds)):
        matches[position] = matched[position]
        matched[position] *= odds[position]


@inline
def _extend(insertions: Floats, extension: float) -> None:
    """Apply the recursion I(j) += extension · I(j - 1) along a row."""
    weight = 0.0
    for position in range(len(insertions)):
        weight = insertions[position] + extension * weight
        insertions[position] = weight


@routine
def _step_along(table: PairTable, row: int) -> None:
    """Fill a row's insertion states. Only those that follow another need the position before."""
    hmm, sums, stop = table.hmm, _sums_of(table, row), first_state(DELETE, table.gap_classes)
    for state in range(len(hmm)):
        for insertion in range(INSERT, INSERT if INSERT <= state < stop else stop):
            _add(table, sums[insertion, 1:], hmm[state, insertion], sums[state])
    if table.gap_classes == 1 and not table.greedy:
        _extend(sums[INSERT], hmm[INSERT, INSERT])
        return
    for position in range(1, sums.shape[1]):
        for insertion in range(INSERT, stop):
            weight = sums[insertion, position]
            for state in range(INSERT, stop):
                weight = _either(table, weight, hmm[state, insertion] * sums[state, position - 1])
            sums[insertion, position] = weight


@routine
def _total(sums: Floats2) -> float:
    total = 0.0
    for position in range(sums.shape[1]):
        cell = 0.0
        for state in range(len(sums)):
            cell += sums[state, position]
        total += cell
    return total


@routine
def _into(table: PairTable, row: int, position: int, state: int) -> float:
    """Return Σ F(last) · a(last, state): the weight with which paths leave a cell for a state."""
    weight = 0.0
    for last in range(len(table.hmm)):
        weight = _either(
            table, weight, _sums_of(table, row)[last, position] * table.hmm[last, state]
        )
    return weight


@threaded_kernel
def _forward(table: PairTable) -> float:
    """Run the Forward algorithm, rescaling each row, and return the log of the total weight."""
    (rows, positions), boundary = table.odds.shape, first_state(START, table.gap_classes)
    table.sums[0, boundary, 0] = 1.0
    _step_along(table, 0)
    for row in range(1, rows + 1):
        total = _total(_sums_of(table, row - 1))
        table.log_scales[row] = table.log_scales[row - 1] + math.log(total)
        _step_down(table, row, 1.0 / total)
        _step_along(table, row)
    return float(table.log_scales[rows]) + math.log(_into(table, rows, positions, boundary))


@routine
def _predecessor(table: PairTable, row: int, position: int, state: int, random: Random) -> int:
    """Draw the state before this one in proportion to F(last) · a(last, state), or the best."""
    rest = 0.0 if table.greedy else uniform(random) * _into(table, row, position, state)
    chosen, best = MATCH, 0.0
    for last in range(len(table.hmm)):
        weight = _sums_of(table, row)[last, position] * table.hmm[last, state]
        if table.greedy and weight > best:
            chosen, best = last, weight
        elif not table.greedy and rest >= 0.0 and weight > 0.0:
            rest, chosen = rest - weight, last
    return chosen


@kernel
def _trace_back(table: PairTable, random: Random, path: Bytes) -> int:
    """Fill the path from its end, and return where it starts."""
    (row, position), state, step = (
        table.odds.shape,
        first_state(START, table.gap_classes),
        len(path),
    )
    while row + position > 0:
        chosen = _predecessor(table, row, position, state, random)
        symbol = MATCH if chosen == MATCH else INSERT if chosen <= table.gap_classes else DELETE
        state, step = chosen, step - 1
        path[step], row, position = symbol, row - (symbol != INSERT), position - (symbol != DELETE)
    return step


class PairPosterior:
    """This holds the posterior probabilities of matches, by the Forward-Backward algorithm.

    Backward is Forward on the reversed sequences, with the HMM transposed.
    """

    def __init__(
        self, hmm: NDArray[np.float64], odds: NDArray[np.floating], for_counts: bool = False
    ) -> None:
        self._before = PairTable(hmm, odds, for_drawing=for_counts)
        self._after = PairTable(hmm.T, odds[::-1, ::-1], for_drawing=for_counts)
        self.log_sum = self._before.log_sum
        self.matches = self._before.matches
        """matches[i, j] is the probability that residues i + 1 and j + 1 are matched."""
        self.matches *= self._after.matches[::-1, ::-1]
        self.matches *= odds
        with np.errstate(all="ignore"):
            logs = self._before.log_scales[1:] + self._after.log_scales[:0:-1]
            self.matches *= np.exp(logs - self.log_sum)[:, None]

    def transition_counts(self) -> Floats2:
        """Return how often each transition is expected to be used. This needs `for_counts`."""
        before, after = self._before, self._after
        by_row = before.sums @ np.ascontiguousarray(after.sums[::-1, :, ::-1]).swapaxes(1, 2)
        scales = np.exp(before.log_scales + after.log_scales[::-1] - self.log_sum)
        return before.hmm * np.tensordot(scales, by_row, 1)
