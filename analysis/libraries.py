"""ArviZ and ete3: imported late and quietly, and the same for ArviZ 0.23 and 1.x."""

import importlib
import warnings
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@cache
def library(name: str) -> Any:
    """Import a slow library when it is first needed, without its import warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return importlib.import_module(name)


def ess(series: NDArray[np.float64], method: str) -> float:
    """ArviZ's "bulk", "tail" or "mean" effective sample size of a [chain, draw] series."""
    # The two versions have different default tails.
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    with np.errstate(all="ignore"):
        return float(library("arviz").ess(series, method=method, **options))


def r_hat(series: NDArray[np.float64]) -> float:
    """ArviZ's rank-normalised split R-hat. The halves of a lone chain stand for two chains."""
    chains, draws = series.shape
    if chains == 1:
        series = series[:, draws % 2 :].reshape(2, -1)
    with np.errstate(all="ignore"):
        return float(library("arviz").rhat(series))
