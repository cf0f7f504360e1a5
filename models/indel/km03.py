"""KM03 is the pair HMM of Knudsen and Miyamoto (2003), which allows two overlapping events.

Insertions and deletions each have rate r, and continue with probability a. With P = 1 - exp(-2rt)
and P' = 1 - P/(2rt), the transitions are the paper's. Its end weights give a length distribution
that depends on time, which no tree can use. These make it flat, φ(n) = 1:

    gap → end = (1 - T11)/(1 - T11 + T12)    match → end = 1 - T01/(1 - T11 + T12)

The second would be negative on a branch whose alignment is mostly gaps, far beyond two overlapping
events. So T01 is at most 1 - T11 + T12. Where it is that, no path ends in a match.
"""

import math

from ..compiled.jit import callback, kernel
from .base import (
    DELETE,
    INSERT,
    MATCH,
    MEAN_LENGTH,
    RATE,
    START,
    IndelModel,
    IndelProcess,
    flat_lengths,
    set_row,
)


@kernel
def published_transitions(rate_time: float, a: float) -> tuple[float, float, float, float]:
    """Return T01, T10, T11 and T12 of Knudsen and Miyamoto (2003), given rt and a."""
    events = 2.0 * rate_time
    first = -math.expm1(-events)
    second = 1.0 - first / events if events > 0.0 else 0.0
    opening = first * (1.0 - second * (1.0 - a) / (4.0 + 4.0 * a)) / 2.0
    norm = 1.0 + second * a / (2.0 - 2.0 * a)
    close = (1.0 - a) * (1.0 + second * a / (2.0 + 2.0 * a) - 7.0 * first / 8.0) / norm
    stay = (a + second * a * a / (1.0 - a * a) + first * (1.0 - a) / 2.0) / norm
    switch = (second * a * a / (2.0 + 2.0 * a) + 3.0 * first * (1.0 - a) / 8.0) / norm
    return opening, close, stay, switch


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Fill in the paper's transitions, with the limit and the end weights above."""
    rate, mean_length = process.values
    opening, close, stay, switch = published_transitions(rate * time, 1.0 - 1.0 / mean_length)
    most_opening = 1.0 - stay + switch
    match_end = max(most_opening - opening, 0.0) / most_opening
    opening, gap_end = min(opening, most_opening), (1.0 - stay) / most_opening
    for row in (MATCH, START):
        set_row(process.matrix, row, 1.0 - 2.0 * opening, opening, opening, match_end)
    set_row(process.matrix, INSERT, close, stay, switch, gap_end)
    set_row(process.matrix, DELETE, close, switch, stay, gap_end)


KM03 = IndelModel("km03", (RATE, MEAN_LENGTH), transitions, flat_lengths)
