"""A mixture of rate matrices is the form in which every family gives its model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Mixture(NamedTuple):
    """`Mixture` holds reversible rate matrices. The first axis of each array is the component."""

    weights: Array
    rates: Array
    frequencies: Array
    exchangeabilities: Array


def single(exchangeabilities: Array, frequencies: Array) -> Mixture:
    return Mixture(np.ones(1), np.ones(1), frequencies[None], exchangeabilities[None])
