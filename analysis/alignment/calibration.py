"""This module maps the model's probabilities to how often real references bear them out.

With p a residue's probability, and m the mean of p over the gene's aligned residues,

    logit(calibrated) = a logit p + b logit m + c

A family that is doubtful as a whole may also be more overconfident, hence m. The coefficients are
fitted by `benchmarks/fit_calibration.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...models.problem import GeneSpec
from .support import ConsensusAlignment

_LEAST = 0.01
"""A probability is kept this far from 0 and 1, as a finite sample cannot tell more."""


class Calibration(NamedTuple):
    """A calibration has the coefficients a, b and c for one kind of run."""

    own: float
    mean: float
    offset: float

    def __call__(self, probability: ArrayLike, mean: ArrayLike) -> NDArray[np.float64]:
        log_odds = self.own * _logit(probability) + self.mean * _logit(mean) + self.offset
        return 1.0 / (1.0 + np.exp(-log_odds))


CALIBRATIONS = {
    "protein": Calibration(1.04, -0.01, -0.01),
    "protein with consistency": Calibration(0.79, 0.2, -0.05),
    "embedded protein": Calibration(0.76, 0.85, -1.99),
    "RNA": Calibration(0.73, 0.22, -0.58),
    "folded RNA": Calibration(0.44, 0.27, 0.47),
}


def calibration_name(gene: GeneSpec, has_consistency: bool = False) -> str | None:
    """Return the gene's key in `CALIBRATIONS`, or None if none was fitted to its like."""
    if gene.rows is not None:
        return None
    if gene.alphabet == "protein" and has_consistency:
        return "protein with consistency"
    if gene.alphabet == "protein":
        return "embedded protein" if gene.embedding else "protein"
    if has_consistency:
        return "folded RNA"
    return "RNA" if gene.alphabet in ("rna", "dna") else None


def calibrated_probabilities(
    name: str | None, consensus: ConsensusAlignment
) -> NDArray[np.float64]:
    """Return the calibrated `residue_probability`. It is NaN at gaps and for lone residues."""
    is_aligned = consensus.present & (consensus.present.sum(axis=1, keepdims=True) > 1)
    found = np.full(is_aligned.shape, np.nan)
    if name and is_aligned.any():
        stated = consensus.residue_probability[is_aligned]
        found[is_aligned] = CALIBRATIONS[name](stated, stated.mean())
    return found


def _logit(probability: ArrayLike) -> NDArray[np.float64]:
    kept = np.clip(probability, _LEAST, 1.0 - _LEAST)
    return np.log(kept / (1.0 - kept))
