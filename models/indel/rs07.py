"""RS07 is the pair HMM of Redelings and Suchard (2007), as BAli-Phy 3.6 has it.

With rate R of insertions, and of deletions, and mean length m,

    ε = 1 - 1/m    A = 1 - exp(-Rtm)    δ = A/(1 + A)
    each row = (1 - ε)(1 - 2δ, δ, δ, 1 - δ), plus ε for staying

The start is like M. The lengths are flat and improper: φ(n) = 1 - ε.
"""

import math

from ..compiled.jit import callback
from .base import (
    MATCH,
    MEAN_LENGTH,
    RATE,
    START,
    SYMBOLS,
    IndelModel,
    IndelProcess,
    extend_fragments,
    set_length_law,
    set_row,
)


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Fill each row with (1 - ε)(1 - 2δ, δ, δ, 1 - δ), plus ε for staying."""
    matrix, (rate, mean_length) = process.matrix, process.values
    changed = -math.expm1(-rate * time * mean_length)
    delta = changed / (1.0 + changed)
    for row in range(START):
        set_row(matrix, row, 1.0 - 2.0 * delta, delta, delta, 1.0 - delta)
    extend_fragments(matrix, 1.0 - 1.0 / mean_length)
    for column in range(SYMBOLS):
        matrix[START, column] = matrix[MATCH, column]


@callback
def lengths(process: IndelProcess, time: float) -> None:
    """Set the flat distribution of lengths, φ(n) = 1 - ε = 1/m."""
    _, mean_length = process.values
    set_length_law(process, 1.0 / mean_length, 1.0 / mean_length, 1.0)


RS07 = IndelModel("rs07", (RATE, MEAN_LENGTH), transitions, lengths)
