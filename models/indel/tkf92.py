"""TKF92 is TKF91 on fragments of geometric length (Thorne, Kishino and Felsenstein 1992).

A fragment continues with probability ρ = 1 - 1/(mean indel length). The lengths are

    φ(0) = 1 - κ    φ(n) = κ(1 - κ)(1 - ρ)(ρ + (1 - ρ)κ)^(n - 1)
"""

from ..compiled.jit import callback
from .base import (
    MEAN_LENGTH,
    RATE,
    SEQUENCE_LENGTH,
    IndelModel,
    IndelProcess,
    extend_fragments,
    set_length_law,
)
from .tkf91 import fill_links_matrix


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Fill each row with (1 - ρ) times TKF91's row for fragments, plus ρ for staying."""
    rate, mean_length, sequence_length = process.values
    fill_links_matrix(process.matrix, sequence_length / mean_length, rate * time)
    extend_fragments(process.matrix, 1.0 - 1.0 / mean_length)


@callback
def lengths(process: IndelProcess, time: float) -> None:
    """Set φ(0) = 1 - κ and φ(n) = κ(1 - κ)(1 - ρ)(ρ + (1 - ρ)κ)^(n - 1)."""
    _, mean_length, sequence_length = process.values
    stop = 1.0 / (1.0 + sequence_length / mean_length)
    last_residue = stop / mean_length
    ratio = 1.0 - last_residue
    set_length_law(process, stop, (1.0 - stop) * last_residue / ratio, ratio)


TKF92 = IndelModel("tkf92", (RATE, MEAN_LENGTH, SEQUENCE_LENGTH), transitions, lengths)
