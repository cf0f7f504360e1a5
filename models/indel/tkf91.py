"""TKF91 inserts and deletes single residues (Thorne, Kishino and Felsenstein 1991).

With deletion rate μ and insertion rate λ = κμ,

    α = exp(-μt)    β = κ(1 - x)/(1 - κx), x = exp((λ - μ)t)    γ = 1 - β/(κ(1 - α))
    row(c) = ((1 - c)κα, c, (1 - c)κ(1 - α), (1 - c)(1 - κ))

The start, M and I use row(β), and D uses row(γ). The lengths are φ(n) = (1 - κ)κ^n.
"""

import math

from ..compiled.jit import callback, routine
from ..compiled.struct import Floats2
from .base import (
    DELETE,
    RATE,
    SEQUENCE_LENGTH,
    SYMBOLS,
    IndelModel,
    IndelProcess,
    set_length_law,
    set_row,
)


@routine
def fill_links_matrix(matrix: Floats2, mean_links: float, deletions: float) -> None:
    """Fill TKF91's rows from α, β and γ, with `mean_links` = κ/(1 - κ) and `deletions` = μt."""
    kappa, stop = mean_links / (1.0 + mean_links), 1.0 / (1.0 + mean_links)
    survival, death = math.exp(-deletions), -math.expm1(-deletions)
    decay = -math.expm1(-stop * deletions)
    beta = kappa * decay / (stop + kappa * decay)
    gamma = 1.0 - beta / (kappa * death)
    for row in range(SYMBOLS):
        birth = beta if row != DELETE else gamma if gamma > 0.0 else 0.0
        rest = 1.0 - birth
        set_row(matrix, row, rest * kappa * survival, birth, rest * kappa * death, rest * stop)


@callback
def transitions(process: IndelProcess, time: float) -> None:
    """Fill in the pair HMM of Thorne, Kishino and Felsenstein (1991)."""
    rate, sequence_length = process.values
    fill_links_matrix(process.matrix, sequence_length, rate * time)


@callback
def lengths(process: IndelProcess, time: float) -> None:
    """Set the geometric distribution of lengths, φ(n) = (1 - κ)κ^n."""
    _, sequence_length = process.values
    stop = 1.0 / (1.0 + sequence_length)
    set_length_law(process, stop, stop, 1.0 - stop)


TKF91 = IndelModel("tkf91", (RATE, SEQUENCE_LENGTH), transitions, lengths)
