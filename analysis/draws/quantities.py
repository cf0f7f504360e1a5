"""This module computes estimates and effective sample sizes of one sampled quantity."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import libraries

FEWEST_DRAWS = 8
"""`FEWEST_DRAWS` allows an ESS: ArviZ needs four draws in a chain, and a lone chain is halved."""

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Quantity:
    """`Quantity` is a posterior summary.

    A field is None where it is undefined, and never NaN or infinite.
    """

    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    """`lower` is the 2.5% quantile."""
    upper: float | None = None
    """`upper` is the 97.5% quantile."""
    ess_bulk: float | None = None
    ess_tail: float | None = None
    r_hat: float | None = None

    def to_dict(self) -> dict[str, float | None]:
        """Return the quantity as `summary.json` has it. These keys are a file format."""
        return {
            "mean": self.mean,
            "sd": self.sd,
            "lower": self.lower,
            "upper": self.upper,
            "ess_bulk": self.ess_bulk,
            "ess_tail": self.ess_tail,
            "r_hat": self.r_hat,
        }


def describe(series: NDArray[np.float64]) -> Quantity:
    """Summarise a [chain, draw] series. A constant has no ESS and no R-hat."""
    if not np.isfinite(series).all():
        return Quantity()
    lower, upper = np.quantile(series, [0.025, 0.975]).tolist()
    mean, sd = float(series.mean()), float(series.std(ddof=1)) if series.size > 1 else None
    if series.shape[1] < FEWEST_DRAWS or is_constant(series):
        return Quantity(mean, sd, lower, upper)
    return Quantity(
        mean,
        sd,
        lower,
        upper,
        ess_bulk=_finite(libraries.ess(series, "bulk")),
        ess_tail=_finite(libraries.ess(series, "tail")),
        r_hat=_finite(libraries.r_hat(series)),
    )


def is_constant(series: NDArray[np.float64]) -> bool:
    """Return whether the values are finite, and differ by rounding at most."""
    low, high = float(series.min()), float(series.max())
    return math.isfinite(high - low) and high - low <= _ROUNDING * abs(high)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
