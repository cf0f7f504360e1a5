"""This module judges the ESS and the R-hat of each row in the report's table of estimates."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..convergence.criteria import LARGEST_R_HAT
from ..convergence.precision import PARAMETER_R_HAT, r_hat_limit
from ..draws.quantities import FEWEST_DRAWS, is_constant

ROUGH_ESS = 100
"""Under the precision rule, an estimate with an ESS below `ROUGH_ESS` is marked as rough."""


class Cell(NamedTuple):
    """A cell holds one diagnostic as text."""

    text: str
    flaw: str = ""
    """`flaw` is "short" for a failure that the run waits for, and "rough" for any other."""
    reason: str = ""


def checked_cells(
    name: str,
    quantity: dict[str, Any],
    settings: dict[str, Any],
    series: NDArray[np.float64] | None,
) -> list[Cell]:
    """Return the bulk ESS, the tail ESS and the R-hat. Only a scalar has a `series`."""
    r_hat, is_scalar = quantity["r_hat"], series is not None
    if series is not None and series.shape[1] >= FEWEST_DRAWS and not is_constant(series):
        r_hat = r_hat or math.inf  # each chain is stuck at its own value
    if settings["precision"]:
        limit = r_hat_limit(name) if is_scalar else math.inf
        is_awaited = math.isfinite(limit)
        last = _r_hat(r_hat, limit if is_awaited else PARAMETER_R_HAT, is_awaited)
        least, flaw = ROUGH_ESS, "rough"
    else:
        last, least, flaw = _r_hat(r_hat, LARGEST_R_HAT, is_scalar), settings["target_ess"], "short"
    return [*(_ess(quantity[kind], least, flaw) for kind in ("ess_bulk", "ess_tail")), last]


def _ess(ess: float | None, least: float, flaw: str) -> Cell:
    if ess is None:
        return Cell("–")
    return Cell(f"{int(ess):,}", flaw * (ess < least), f"below {least:g}")


def _r_hat(r_hat: float | None, limit: float, is_awaited: bool) -> Cell:
    """Return the cell of an R-hat, rounded up so that a failure never reads as its limit."""
    if r_hat is None:
        return Cell("–")
    text = f"{math.ceil(r_hat * 1000 - 1e-9) / 1000:.3f}" if r_hat < 1000 else "stuck"
    return Cell(text, ("short" if is_awaited else "rough") * (r_hat > limit), f"above {limit:g}")
