"""This module formats numbers as the report shows them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def percents(probabilities: ArrayLike) -> NDArray[np.uint8]:
    """Return percentages, rounded down so that none seems to reach a threshold that it misses."""
    return np.floor(np.nan_to_num(probabilities) * 100 + 1e-9).astype(np.uint8)


def probability(value: float) -> str:
    return f"{int(percents(value)) / 100:.2f}"


def estimate(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 100 else f"{value:.3g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
