"""This module solves a linear recurrence along the lanes of a SIMD vector, as a prefix sum.

    x(p) = g(p) + x(p - 1) A

Three steps double the reach of each lane (Hillis and Steele 1986), and a fourth adds what the
vector before carries in. `powers` holds A to the powers 1 to 8, one in each lane. Every function
takes maxima in place of sums if it is `greedy`, for Viterbi's algorithm.
"""

from typing import Any

from ..compiled.jit import inline
from ..compiled.simd import (
    doubles,
    fma,
    larger,
    last_lane,
    load,
    load_one,
    shift_by_four,
    shift_by_one,
    shift_by_two,
)
from ..compiled.struct import Floats, Floats2

_FIRST_POWER, _SECOND_POWER, _FOURTH_POWER = 0, 1, 3
"""These are lanes of the powers."""


@inline
def add_product(sofar: Any, mass: Any, weight: Any, greedy: bool) -> Any:
    """Return sofar + mass · weight, or the larger of the two terms."""
    return larger(sofar, mass * weight) if greedy else fma(mass, weight, sofar)


@inline
def powers_of(powers: Floats) -> Any:
    """Return the four vectors that `scan` multiplies by."""
    first, second = load_one(powers, _FIRST_POWER), load_one(powers, _SECOND_POWER)
    return first, second, load_one(powers, _FOURTH_POWER), load(powers, 0)


@inline
def scan(inflow: Any, before: Any, powers: Any, greedy: bool) -> Any:
    """Return x for one state, from its inflow g and the vector of x before it."""
    x, zero, (first, second, fourth, by_lane) = inflow, doubles(0.0), powers
    x = add_product(x, shift_by_one(zero, x), first, greedy)
    x = add_product(x, shift_by_two(zero, x), second, greedy)
    x = add_product(x, shift_by_four(zero, x), fourth, greedy)
    return add_product(x, last_lane(before), by_lane, greedy)


@inline
def pair_powers(powers: Floats2) -> Any:
    """Return the four 2 × 2 matrices that `scan_pair` multiplies by, from their four entries."""
    a, b, c, d = (
        powers_of(powers[0]),
        powers_of(powers[1]),
        powers_of(powers[2]),
        powers_of(powers[3]),
    )
    first, second = (a[0], b[0], c[0], d[0]), (a[1], b[1], c[1], d[1])
    return first, second, (a[2], b[2], c[2], d[2]), (a[3], b[3], c[3], d[3])


@inline
def _add_pair(sofar: Any, masses: Any, matrix: Any, greedy: bool) -> Any:
    (x, y), (u, v), (a, b, c, d) = sofar, masses, matrix
    x = add_product(add_product(x, u, a, greedy), v, c, greedy)
    return x, add_product(add_product(y, u, b, greedy), v, d, greedy)


@inline
def scan_pair(inflow: Any, before: Any, powers: Any, greedy: bool) -> Any:
    """Return x for two states that lead into each other."""
    (x, y), zero, (first, second, fourth, by_lane) = inflow, doubles(0.0), powers
    x, y = _add_pair((x, y), (shift_by_one(zero, x), shift_by_one(zero, y)), first, greedy)
    x, y = _add_pair((x, y), (shift_by_two(zero, x), shift_by_two(zero, y)), second, greedy)
    x, y = _add_pair((x, y), (shift_by_four(zero, x), shift_by_four(zero, y)), fourth, greedy)
    return _add_pair((x, y), (last_lane(before[0]), last_lane(before[1])), by_lane, greedy)
