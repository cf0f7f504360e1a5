"""This module gives the factor that the residues' vectors add to the prior on alignments.

Each column has a hidden vector z, which is standard normal in D dimensions. A residue's vector x is
z plus normal noise, whose precision w is fixed for its sequence. With W = Σ w and S = Σ w x over a
column's residues, the integral over z leaves

    log f(W, S) = |S|² / 2(1 + W) - (D / 2) log(1 + W)

and terms that no alignment changes. An alignment has the factor

    (Π over columns f / Π over residues f) ^ γ

where the power γ is below 1, since neighbouring vectors are far from independent. The factor does
not depend on the tree. Joining two columns multiplies it by their *odds*, (f(a + b) / f(a) f(b))^γ.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import inline, kernel, routine
from ..compiled.simd import (
    FLOAT32S,
    aligned_zeros,
    float32s,
    fma,
    larger,
    load,
    store,
    total,
)
from ..compiled.struct import Float32s, Floats, Indices, Struct

_HALVINGS = 7
_LEAST_LOG_ODDS, _MOST_LOG_ODDS = -80.0, 60.0
"""Odds are kept within these logs, so that float32 holds them."""


class ColumnSums(Struct):
    """This holds W, S, |S|² and log f for some columns, or parts of them. Slot 0 is empty."""

    dimensions: int
    width: int
    """A column's S takes this many numbers, with zeros to fill whole SIMD vectors."""
    sums: Float32s
    weights: Floats
    squares: Floats
    logs: Floats

    def __init__(self, columns: int, dimensions: int) -> None:
        self.dimensions, self.width = dimensions, -(-dimensions // FLOAT32S) * FLOAT32S
        self.sums = aligned_zeros((columns + 1) * self.width, np.float32)
        self.weights, self.squares, self.logs = np.zeros((3, columns + 1))

    @classmethod
    def of_residues(cls, vectors: np.ndarray, weight: float) -> "ColumnSums":
        """Return one column for each residue of a sequence, from its [residue, dimension] x."""
        columns = cls(*vectors.shape)
        columns.sums.reshape(-1, columns.width)[1:, : columns.dimensions] = weight * vectors
        columns.weights[1:] = weight
        _complete_all(columns)
        return columns


class Column(NamedTuple):
    """A column is one slot of some sums."""

    among: ColumnSums
    slot: int


class Matchable(NamedTuple):
    """This has the sums of a lattice's rows and positions, and γ, which is 0 for no factor."""

    rows: ColumnSums
    positions: ColumnSums
    power: float


@inline
def _log_f(square: float, weight: float, dimensions: int) -> float:
    return 0.5 * (square / (1.0 + weight) - dimensions * math.log(1.0 + weight))


@inline
def _product(one: Column, other: Column) -> float:
    """Return the inner product of two columns' S."""
    width, products = one.among.width, float32s(0.0)
    i, j = one.slot * width, other.slot * width
    for at in range(0, width, FLOAT32S):
        products = fma(load(one.among.sums, i + at), load(other.among.sums, j + at), products)
    return total(products)


@inline
def _complete(column: Column) -> None:
    """Set |S|² and log f from W and S."""
    among, slot = column
    among.squares[slot] = _product(column, column)
    among.logs[slot] = _log_f(among.squares[slot], among.weights[slot], among.dimensions)


@kernel
def _complete_all(columns: ColumnSums) -> None:
    for slot in range(len(columns.weights)):
        _complete(Column(columns, slot))


@routine
def join_columns(one: Column, other: Column, out: Column) -> float:
    """Write the sums of two columns together, and return log f(a + b) / f(a) f(b)."""
    width, before = out.among.width, one.among.logs[one.slot] + other.among.logs[other.slot]
    i, j, k = one.slot * width, other.slot * width, out.slot * width
    for at in range(0, width, FLOAT32S):
        store(out.among.sums, k + at, load(one.among.sums, i + at) + load(other.among.sums, j + at))
    out.among.weights[out.slot] = one.among.weights[one.slot] + other.among.weights[other.slot]
    _complete(out)
    return out.among.logs[out.slot] - before


@routine
def join_all(
    left: tuple[ColumnSums, Indices], right: tuple[ColumnSums, Indices], count: int, out: ColumnSums
) -> float:
    """Join two sides' columns into slots 1 to `count`, each side by its map of slots.

    Return the sum of what `join_columns` returns.
    """
    (lefts, left_slots), (rights, right_slots), log = left, right, 0.0
    for slot in range(1, count + 1):
        one, other = Column(lefts, left_slots[slot] + 0), Column(rights, right_slots[slot] + 0)
        log += join_columns(one, other, Column(out, slot))
    return log


@routine
def log_match_odds(matchable: Matchable, row: int, position: int) -> float:
    """Return the log odds of joining a row and a position."""
    rows, positions, power = matchable
    square = rows.squares[row] + positions.squares[position]
    square += 2.0 * _product(Column(rows, row), Column(positions, position))
    joined = _log_f(square, rows.weights[row] + positions.weights[position], rows.dimensions)
    return power * (joined - rows.logs[row] - positions.logs[position])


@routine
def multiply_by_odds(
    matchable: Matchable, row: int, first: int, ratios: Float32s, scratch: Float32s
) -> None:
    """Multiply each ratio by the odds of a row and a position, counted from `first`.

    This is `log_match_odds` for a run of positions. Most neighbours share their W, and so its log.
    """
    rows, positions, power = matchable
    last_weight, shrinkage, offset = -1.0, 0.0, 0.0
    for at in range(len(ratios)):
        position = first + at
        if positions.weights[position] != last_weight:
            last_weight = positions.weights[position]
            weight = rows.weights[row] + last_weight
            shrinkage = 0.5 / (1.0 + weight)
            offset = _log_f(rows.squares[row], weight, rows.dimensions) - rows.logs[row]
        product = _product(Column(rows, row), Column(positions, position))
        log = offset + shrinkage * (positions.squares[position] + 2.0 * product)
        scratch[at] = min(power * (log - positions.logs[position]), _MOST_LOG_ODDS)
    _exponentiate(scratch, len(ratios))
    for at in range(len(ratios)):
        ratios[at] *= scratch[at]


@inline
def _exponentiate(values: Float32s, count: int) -> None:
    """Replace x by exp(x), in whole SIMD vectors: a Taylor series at x / 2^k, squared k times."""
    one = float32s(1.0)
    for at in range(0, count, FLOAT32S):
        x = larger(load(values, at), float32s(_LEAST_LOG_ODDS)) * float32s(math.pow(0.5, _HALVINGS))
        series = one
        for order in (8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0):
            series = fma(series, x * float32s(1.0 / order), one)
        for _ in range(_HALVINGS):
            series = series * series
        store(values, at, series)
