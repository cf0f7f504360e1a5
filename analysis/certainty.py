"""This module says which probabilities are high, for every file and page alike."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

HIGH_PROBABILITY = 0.95
_ROUNDING = 1e-11


def is_sure(probabilities: ArrayLike) -> NDArray[np.bool_]:
    """Say which probabilities are high. A mean that rounding left just short of it counts."""
    return np.asarray(probabilities) >= HIGH_PROBABILITY - _ROUNDING
