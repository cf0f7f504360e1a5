"""This module holds the Metropolis-Hastings rule (Metropolis et al. 1953; Hastings 1970)."""

import math

from ..models.compiled.jit import kernel
from ..models.compiled.random import Random, uniform


@kernel
def accept(random: Random, log_ratio: float) -> bool:
    """Return True with probability min(1, r), where r is the target ratio times the Hastings ratio.

    Every move decides here. A ratio that is not a number rejects.
    """
    return log_ratio >= 0.0 or uniform(random) < math.exp(log_ratio)
