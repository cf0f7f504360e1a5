"""This module reads amino-acid rate matrices in PAML's format."""

from importlib import resources

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

AMINO_ACIDS = 20
_PAIRS = AMINO_ACIDS * (AMINO_ACIDS - 1) // 2


def published_matrix(name: str) -> str:
    return (resources.files(__package__) / "matrices" / f"{name.lower()}.dat").read_text()


def symmetric_matrix(triangle: NDArray[np.float64]) -> NDArray[np.float64]:
    lower = np.zeros((AMINO_ACIDS, AMINO_ACIDS))
    lower[np.tril_indices(AMINO_ACIDS, -1)] = triangle
    return lower + lower.T


def read_matrix(text: str, source: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the exchangeabilities and frequencies: a lower triangle, then 20 numbers, then any
    notes.
    """
    numbers = []
    for word in text.split()[: _PAIRS + AMINO_ACIDS]:
        try:
            numbers.append(float(word))
        except ValueError:
            break
    if len(numbers) == _PAIRS:
        raise InputError(
            f"{source} has {_PAIRS} numbers for the pairs of amino acids, but no frequencies after "
            "them. It may be a table of distances, like PAML's grantham.dat, and not of rates."
        )
    if len(numbers) < _PAIRS + AMINO_ACIDS:
        raise InputError(
            f"{source} is not a PAML matrix: it begins with {len(numbers)} numbers, and needs "
            f"{_PAIRS} exchangeabilities followed by {AMINO_ACIDS} frequencies."
        )
    triangle, frequencies = np.split(np.array(numbers), [_PAIRS])
    if not (np.isfinite(numbers).all() and triangle.min() >= 0 and frequencies.min() > 0):
        raise InputError(f"{source}: rates must not be negative, and frequencies must be positive.")
    exchangeabilities = symmetric_matrix(triangle)
    reachable = np.linalg.matrix_power(
        (exchangeabilities > 0) | np.eye(AMINO_ACIDS, dtype=bool), AMINO_ACIDS
    )
    if not reachable.all():
        raise InputError(f"{source}: some amino acids can never turn into the others.")
    return exchangeabilities, frequencies / frequencies.sum()
