"""This module multiplies many partial likelihoods by a matrix: the inner loop of pruning."""

from typing import Any

from ..compiled.jit import inline, routine
from ..compiled.simd import (
    FLOAT32S,
    HAS_WIDE_REGISTERS,
    QUAD,
    float32s,
    fma,
    load,
    load_quad,
    store,
)
from ..compiled.struct import Float32s

TILE = 4
"""`transform` works on this many residues at once, so a buffer needs capacity for TILE - 1 more."""

CODON_STATES = 64
"""Codons are padded to this many states, and their rate categories are laid out one after another.
"""
_NUCLEOTIDES = 4
_FIVE = 5 * FLOAT32S
"""Five SIMD vectors hold 20 states in four rate categories."""


@inline
def _one_state(partials: Float32s, at: int, abreast: int) -> Any:
    """Return a state's values in a group's rate categories, repeated across a SIMD vector."""
    return load_quad(partials, at) if abreast == QUAD else float32s(partials[at])


@inline
def _by_vectors(
    matrix: Float32s, states: int, abreast: int, partials: Float32s, count: int, out: Float32s
) -> None:
    """Write out(x) = Σ M(x, y) partials(y), one SIMD vector of TILE residues at a time."""
    width, group_size = len(matrix) // states, abreast * states
    for first in range(0, count * width, TILE * width):
        for group in range(0, width, group_size):
            for block in range(group, group + group_size, FLOAT32S):
                a = b = c = d = float32s(0.0)
                for state in range(states):
                    column = load(matrix, state * width + block)
                    at = first + group + abreast * state
                    a = fma(column, _one_state(partials, at, abreast), a)
                    b = fma(column, _one_state(partials, at + width, abreast), b)
                    c = fma(column, _one_state(partials, at + 2 * width, abreast), c)
                    d = fma(column, _one_state(partials, at + 3 * width, abreast), d)
                store(out, first + block, a)
                store(out, first + block + width, b)
                store(out, first + block + 2 * width, c)
                store(out, first + block + 3 * width, d)


@inline
def _load_five(array: Float32s, at: int) -> Any:
    a, b = load(array, at), load(array, at + FLOAT32S)
    c, d = load(array, at + 2 * FLOAT32S), load(array, at + 3 * FLOAT32S)
    return a, b, c, d, load(array, at + 4 * FLOAT32S)


@inline
def _store_five(array: Float32s, at: int, five: Any) -> None:
    a, b, c, d, e = five
    store(array, at, a)
    store(array, at + FLOAT32S, b)
    store(array, at + 2 * FLOAT32S, c)
    store(array, at + 3 * FLOAT32S, d)
    store(array, at + 4 * FLOAT32S, e)


@inline
def _fma_five(column: Any, x: Any, sums: Any) -> Any:
    (a, b, c, d, e), (p, q, r, s, t) = column, sums
    return fma(a, x, p), fma(b, x, q), fma(c, x, r), fma(d, x, s), fma(e, x, t)


@routine
def _by_fives(matrix: Float32s, width: int, partials: Float32s, count: int, out: Float32s) -> None:
    """Write out(x) = Σ M(x, y) partials(y) for amino acids.

    The sums stay in 20 registers, with 9 loads to 20 multiplications.
    """
    zero = float32s(0.0)
    for first in range(0, count * width, TILE * width):
        for group in range(0, width, _FIVE):
            a = b = c = d = (zero, zero, zero, zero, zero)
            start = first + group
            for state in range(_FIVE // QUAD):
                column, at = _load_five(matrix, state * width + group), start + QUAD * state
                a = _fma_five(column, load_quad(partials, at), a)
                b = _fma_five(column, load_quad(partials, at + width), b)
                c = _fma_five(column, load_quad(partials, at + 2 * width), c)
                d = _fma_five(column, load_quad(partials, at + 3 * width), d)
            _store_five(out, start, a)
            _store_five(out, start + width, b)
            _store_five(out, start + 2 * width, c)
            _store_five(out, start + 3 * width, d)


@routine
def transform(matrix: Float32s, states: int, partials: Float32s, count: int, out: Float32s) -> None:
    """Multiply the partials of `count` residues by the matrix, in each rate category."""
    if states == _NUCLEOTIDES:
        _by_vectors(matrix, _NUCLEOTIDES, QUAD, partials, count, out)
    elif states == CODON_STATES:
        _by_vectors(matrix, CODON_STATES, 1, partials, count, out)
    elif HAS_WIDE_REGISTERS and QUAD * states == _FIVE:
        _by_fives(matrix, len(matrix) // states, partials, count, out)
    else:
        _by_vectors(matrix, states, QUAD, partials, count, out)
