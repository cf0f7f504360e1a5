"""Arithmetic on runs of profiles, laid end to end as `process` describes.

Residues count from 1. In a run indexed by residue, profile 0 is all ones: the missing residue.
"""

import math

from ..compiled.jit import inline, routine
from ..compiled.simd import QUAD, SINGLES, fma, load, load_quad, singles, store, total
from ..compiled.struct import Indices, Singles

TILE = 4
"""`transform` works on this many profiles at once, so a run needs room for TILE - 1 more."""

SMALLEST_ODDS = 1e-36
"""Stands in for a likelihood that underflows in singles."""

_SAFE_PRODUCT = 1e200


@routine
def transform(matrix: Singles, states: int, profiles: Singles, count: int, out: Singles) -> None:
    """Multiply each of `count` profiles by the matrix, class by class."""
    width, group_size = len(matrix) // states, QUAD * states
    for first in range(0, count * width, TILE * width):
        for group in range(0, width, group_size):
            for block in range(group, group + group_size, SINGLES):
                a = b = c = d = singles(0.0)
                for state in range(states):
                    column = load(matrix, state * width + block)
                    at = first + group + QUAD * state
                    a = fma(column, load_quad(profiles, at), a)
                    b = fma(column, load_quad(profiles, at + width), b)
                    c = fma(column, load_quad(profiles, at + 2 * width), c)
                    d = fma(column, load_quad(profiles, at + 3 * width), d)
                store(out, first + block, a)
                store(out, first + block + width, b)
                store(out, first + block + 2 * width, c)
                store(out, first + block + 3 * width, d)


@inline
def dot(left: Singles, i: int, right: Singles, j: int, width: int) -> float:
    """The inner product of profile i of one run and profile j of another."""
    products = singles(0.0)
    for at in range(0, width, SINGLES):
        products = fma(load(left, i * width + at), load(right, j * width + at), products)
    return total(products)


@inline
def multiply_into_log(product: float, log: float, factor: float) -> tuple[float, float]:
    """Multiply product·exp(log) by a factor, taking a logarithm only when the range demands it."""
    product *= factor if factor > SMALLEST_ODDS else SMALLEST_ODDS
    if 1.0 / _SAFE_PRODUCT < product < _SAFE_PRODUCT:
        return product, log
    return 1.0, log + math.log(product)


@routine
def join(
    equilibrium: Singles,
    left: tuple[Singles, Indices],
    right: tuple[Singles, Indices],
    count: int,
    out: Singles,
) -> float:
    """Multiply two runs into profiles 0 to `count`, rescale these, and return the log scale.

    Each run comes with the index of its profile for each profile of the result.
    """
    (lefts, left_index), (rights, right_index) = left, right
    width = len(equilibrium)
    product, log = 1.0, 0.0
    for at in range(0, width, SINGLES):
        store(out, at, singles(1.0))
    for site in range(1, count + 1):
        i, j, start = left_index[site] * width, right_index[site] * width, site * width
        weighted = singles(0.0)
        for at in range(0, width, SINGLES):
            both = load(lefts, i + at) * load(rights, j + at)
            weighted = fma(both, load(equilibrium, at), weighted)
            store(out, start + at, both)
        mean = total(weighted) + SMALLEST_ODDS
        scale = singles(1.0 / mean)
        for at in range(start, start + width, SINGLES):
            store(out, at, load(out, at) * scale)
        product, log = multiply_into_log(product, log, mean)
    return log + math.log(product)


@routine
def gather(table: Singles, width: int, index: Indices, count: int, out: Singles) -> None:
    """Copy profile `index[site]` of the table to each of the profiles 0 to `count`."""
    for site in range(count + 1):
        start = index[site] * width
        for at in range(0, width, SINGLES):
            store(out, site * width + at, load(table, start + at))


@routine
def weigh(weights: Singles, profiles: Singles, count: int) -> None:
    """Multiply profiles 0 to `count` by the weights, in place."""
    for start in range(0, (count + 1) * len(weights), len(weights)):
        for at in range(0, len(weights), SINGLES):
            store(profiles, start + at, load(profiles, start + at) * load(weights, at))


@routine
def log_odds(weighted: Singles, count: int, other: tuple[Singles, Indices], width: int) -> float:
    """The log odds that weighed profiles 1 to `count` are homologous to their partners."""
    profiles, partner = other
    product, log = 1.0, 0.0
    for site in range(1, count + 1):
        if partner[site]:
            odds = dot(weighted, site, profiles, partner[site], width)
            product, log = multiply_into_log(product, log, odds)
    return log + math.log(product)
