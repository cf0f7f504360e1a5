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
    DELETE,
    END,
    INSERT,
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

_TINY = 1e-60
_LONG_RUN, _LONG_RUN_SQUARINGS = 16, 4
"""A long run of one symbol is taken this many steps at a time, by a power of its matrix."""

Vector = tuple[float, float, float, float]
"""A vector has a weight for each class of gap. With fewer than four, the rest are 0."""
Matrix = tuple[Vector, Vector, Vector, Vector]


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


@inline
def _row(hmm: Floats2, state: int, symbol: int) -> Vector:
    """Return the transitions from a state into each class of a symbol."""
    classes = len(hmm) // 2 - 1
    first, size = first_state(symbol, classes), _size(symbol, classes)
    second, third = (
        hmm[state, first + 1] if size > 1 else 0.0,
        hmm[state, first + 2] if size > 2 else 0.0,
    )
    return hmm[state, first], second, third, hmm[state, first + 3] if size > 3 else 0.0


@inline
def _between(hmm: Floats2, gap: int, symbol: int) -> Matrix:
    """Return the transitions from each class of a gap. The last class stands in for any missing."""
    classes = len(hmm) // 2 - 1
    first, last = first_state(gap, classes), first_state(gap, classes) + classes - 1
    one, two = _row(hmm, first, symbol), _row(hmm, min(first + 1, last), symbol)
    return one, two, _row(hmm, min(first + 2, last), symbol), _row(hmm, last, symbol)


@inline
def _dot(vector: Vector, a: float, b: float, c: float, d: float) -> float:
    p, q, r, s = vector
    return (p * a + q * b) + (r * c + s * d)


@inline
def _times(vector: Vector, matrix: Matrix) -> Vector:
    a, b, c, d = matrix
    first, second = _dot(vector, a[0], b[0], c[0], d[0]), _dot(vector, a[1], b[1], c[1], d[1])
    return first, second, _dot(vector, a[2], b[2], c[2], d[2]), _dot(vector, a[3], b[3], c[3], d[3])


@inline
def _rescaled(sums: Vector, log: float) -> tuple[Vector, float]:
    a, b, c, d = sums
    total = a + b + c + d
    if not 0.0 < total < _TINY:
        return sums, log
    return (a / total, b / total, c / total, d / total), log + math.log(total)


@routine
def _extend(hmm: Floats2, gap: int, times: int, sums: Vector, log: float) -> tuple[Vector, float]:
    """Return the Forward sums and their log scale after a gap has gone on so many times."""
    power = matrix = _between(hmm, gap, gap)
    for _ in range(times % _LONG_RUN):
        sums = _times(sums, matrix)
    for _ in range(_LONG_RUN_SQUARINGS if times >= _LONG_RUN else 0):
        a, b, c, d = power
        power = _times(a, power), _times(b, power), _times(c, power), _times(d, power)
    for _ in range(times // _LONG_RUN):
        sums, log = _rescaled(sums, log)
        sums = _times(sums, power)
    return _rescaled(sums, log)


@routine
def _log_forward(hmm: Floats2, gaps: Part, backwards: bool) -> float:
    """Return the log weight of a run of gaps, summed over classes by the Forward algorithm."""
    steps, count = gaps.steps, len(gaps.steps)
    at, direction = (count - 1, -1) if backwards else (0, 1)
    gap, log = steps[at] + 0, 0.0
    sums = _row(hmm, first_state(gaps.before, len(hmm) // 2 - 1), gap)
    while True:
        times = 1 if backwards else run_length(steps, at, count)
        while backwards and times <= at and steps[at - times] == gap:
            times += 1
        if times > 1:
            sums, log = _extend(hmm, gap, times - 1, sums, log)
        at += direction * times
        if not 0 <= at < count:
            return log + math.log(_times(sums, _between(hmm, gap, gaps.after))[0])
        sums, log = _rescaled(_times(sums, _between(hmm, gap, steps[at] + 0)), log)
        gap = steps[at] + 0


@inline
def _log_gap_run(hmm: Floats2, gaps: Part) -> float:
    """Return the log of the mean of a run's weights forwards and backwards."""
    classes, count = len(hmm) // 2 - 1, len(gaps.steps)
    if count == 0:
        return math.log(hmm[first_state(gaps.before, classes), first_state(gaps.after, classes)])
    forwards = _log_forward(hmm, gaps, False)
    if run_length(gaps.steps, 0, count) == count:
        return forwards
    backwards = _log_forward(hmm, gaps, True)
    larger = max(forwards, backwards)
    return larger + math.log((math.exp(forwards - larger) + math.exp(backwards - larger)) / 2.0)


@routine
def _log_one_class(matrix: Floats2, part: Part) -> float:
    """Return the log weight of a part in a three-state HMM, one run of a symbol at a time."""
    path, last, step, product, log = part.steps, part.before, 0, 1.0, 0.0
    matches = insertions = deletions = 0
    while step < len(path):
        symbol, times = path[step] + 0, run_length(path, step, len(path))
        product, last, step = product * matrix[last, symbol], symbol, step + times
        if product < _TINY:
            product, log = 1.0, log + math.log(product)
        matches += times - 1 if symbol == MATCH else 0
        insertions += times - 1 if symbol == INSERT else 0
        deletions += times - 1 if symbol == DELETE else 0
    for symbol, repeats in ((MATCH, matches), (INSERT, insertions), (DELETE, deletions)):
        log += repeats * math.log(matrix[symbol, symbol]) if repeats else 0.0
    return log + math.log(product * matrix[last, part.after])


@routine
def _log_part(hmm: Floats2, part: Part) -> float:
    """Return the log weight of a part: its runs of gaps, times a(M, M) for each repeated match."""
    if len(hmm) == SYMBOLS:
        return _log_one_class(hmm, part)
    path, before = part.steps, part.before
    start, repeats, log = 0, 0, 0.0
    while True:
        stop = start
        while stop < len(path) and path[stop] != MATCH:
            stop += run_length(path, stop, len(path))
        after = MATCH if stop < len(path) else part.after
        log += _log_gap_run(hmm, Part(path[start:stop], before, after))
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
    return process.power * _log_part(process.hmm, part)


@routine
def log_surrogate(process: IndelProcess, part: Part) -> float:
    """Return a part's log weight in the three-state HMM that was filled last, times the power."""
    return process.power * _log_one_class(process.matrix, part)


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
