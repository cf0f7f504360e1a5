"""This module computes the probability of a pairwise path, or of a part between two matches.

With several classes of gap, each run of gaps is summed over the classes by the Forward algorithm.
Turning a branch around reverses the runs, so each takes the mean of its weight forwards and
backwards. That leaves φ as it is.
"""

import math
from typing import NamedTuple

from ..compiled.jit import inline, routine
from ..compiled.simd import run_length
from ..compiled.struct import Bytes, Floats2, Ints2
from .base import (
    END,
    MATCH,
    MISSING_TAXON,
    START,
    SYMBOLS,
    IndelProcess,
    fill_matrices,
    first_state,
    log_length_probability,
    transition_matrix,
)

_TINY = 1e-100


class Part(NamedTuple):
    """A part is some steps of a path, with the transitions into and out of them."""

    steps: Bytes
    before: int
    """The part follows START or MATCH."""
    after: int
    """The part leads to MATCH or END."""


@inline
def whole(path: Bytes, steps: int) -> Part:
    return Part(path[:steps], START, END)


@inline
def _size(symbol: int, classes: int) -> int:
    return classes if MATCH < symbol < START else 1


@routine
def _log_forward(process: IndelProcess, hmm: Floats2, gaps: Part, backwards: bool) -> float:
    """Return the log weight of a run of gaps, summed over classes by the Forward algorithm."""
    classes, count = len(hmm) // 2 - 1, len(gaps.steps)
    sums, last, log = process.sums, gaps.before, 0.0
    sums[0, 0] = 1.0
    for step in range(count + 1):
        at = count - 1 - step if backwards else step
        symbol = gaps.steps[at] + 0 if step < count else gaps.after
        row, column, total = first_state(last, classes), first_state(symbol, classes), 0.0
        old, new = step % 2, 1 - step % 2
        for to in range(_size(symbol, classes)):
            weight = 0.0
            for of in range(_size(last, classes)):
                weight += sums[old, of] * hmm[row + of, column + to]
            sums[new, to], total = weight, total + weight
        if total < _TINY or step == count:
            log += math.log(total)
            for to in range(_size(symbol, classes)):
                sums[new, to] /= total
        last = symbol
    return log


@inline
def _log_gap_run(process: IndelProcess, hmm: Floats2, gaps: Part) -> float:
    """Return the log of the mean of a run's weights forwards and backwards."""
    forwards, count = _log_forward(process, hmm, gaps, False), len(gaps.steps)
    if len(hmm) == SYMBOLS or count == 0 or run_length(gaps.steps, 0, count) == count:
        return forwards
    backwards = _log_forward(process, hmm, gaps, True)
    larger = max(forwards, backwards)
    return larger + math.log((math.exp(forwards - larger) + math.exp(backwards - larger)) / 2.0)


@routine
def _log_part(process: IndelProcess, hmm: Floats2, part: Part) -> float:
    """Return the log weight of a part: its runs of gaps, times a(M, M) for each repeated match."""
    path, before = part.steps, part.before
    start, repeats, log = 0, 0, 0.0
    while True:
        stop = start
        while stop < len(path) and path[stop] != MATCH:
            stop += run_length(path, stop, len(path))
        after = MATCH if stop < len(path) else part.after
        log += _log_gap_run(process, hmm, Part(path[start:stop], before, after))
        if stop == len(path):
            return log + (repeats * math.log(hmm[MATCH, MATCH]) if repeats else 0.0)
        matches = run_length(path, stop, len(path))
        start, repeats, before = stop + matches, repeats + matches - 1, MATCH


@routine
def log_path_probability(process: IndelProcess, time: float, part: Part) -> float:
    """Return log Q of a part, times the power. The path of a missing taxon must be whole."""
    if time == MISSING_TAXON:
        return log_length_probability(process, len(part.steps))
    fill_matrices(process, time)
    return process.power * _log_part(process, process.hmm, part)


@routine
def log_surrogate(process: IndelProcess, part: Part) -> float:
    """Return a part's log weight in the three-state HMM that was filled last, times the power."""
    return process.power * _log_part(process, process.matrix, part)


@routine
def log_counts_probability(process: IndelProcess, time: float, counts: Ints2) -> float:
    """Return log Q = Σ n(i, j) log a(i, j) from a path's counts n, for one class of gap."""
    matrix = transition_matrix(process, time)
    log = 0.0
    for row in range(SYMBOLS):
        for column in range(SYMBOLS):
            if counts[row, column]:
                log += counts[row, column] * math.log(matrix[row, column])
    return log
