"""This module imports slow libraries late and quietly, and makes ArviZ 0.23 and 1.x alike."""

import importlib
import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@cache
def library(name: str) -> Any:
    """Import a slow library when it is first needed, without its import warnings."""
    with _silence():
        try:
            return importlib.import_module(name)
        except OSError:
            # ArviZ 0.23 writes the date to the user's cache as it is imported. That fails in a
            # read-only home, and when two processes do it at once.
            with _temporary_user_cache():
                return importlib.import_module(name)


def ess(series: NDArray[np.float64], method: str) -> float:
    """Return ArviZ's "bulk", "tail" or "mean" effective sample size of a [chain, draw] series."""
    # The two versions have different default tails.
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    with uncompiled_arviz() as arviz, np.errstate(all="ignore"):
        return float(arviz.ess(series, method=method, **options))


def r_hat(series: NDArray[np.float64]) -> float:
    """Return ArviZ's rank-normalised split R-hat. A lone chain's halves stand for two chains."""
    chains, draws = series.shape
    if chains == 1:
        series = series[:, draws % 2 :].reshape(2, -1)
    with uncompiled_arviz() as arviz, np.errstate(all="ignore"):
        return float(arviz.rhat(series))


@contextmanager
def uncompiled_arviz() -> Iterator[Any]:
    """Yield ArviZ with its use of numba switched off.

    ArviZ 0.23 would spend seconds of every process compiling a variance and a histogram.
    """
    arviz = library("arviz")
    with ExitStack() as stack:
        if arviz.__version__.startswith("0."):
            stack.callback(setattr, arviz.Numba, "numba_flag", arviz.Numba.numba_flag)
            arviz.Numba.numba_flag = False
        yield arviz


@contextmanager
def _silence() -> Iterator[None]:
    """Suppress warnings, and the log lines that matplotlib writes about its font cache."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def _temporary_user_cache() -> Iterator[None]:
    """Point the user's cache at a temporary folder for the length of the block."""
    users_folder = os.environ.get("XDG_CACHE_HOME")
    with tempfile.TemporaryDirectory(prefix="coalign-") as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        try:
            yield
        finally:
            if users_folder is None:
                del os.environ["XDG_CACHE_HOME"]
            else:
                os.environ["XDG_CACHE_HOME"] = users_folder
