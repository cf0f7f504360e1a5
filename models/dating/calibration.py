"""A calibration is a prior on the age of some taxa's last common ancestor."""

import math
import re

import numpy as np

from ..compiled.jit import kernel, routine
from ..compiled.struct import Ints, Struct
from ..errors import InputError
from ..priors import COMPOUND_DIRICHLET, DIRICHLET, Prior, log_density
from ..problem import CalibrationSpec
from ..trees.rooted import RootedTree

_OFFSET = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\+(.*)", re.DOTALL)


class Calibration(Struct):
    taxa: Ints
    distribution: Prior
    offset: float
    """The age is this, plus a number with that distribution."""

    def __init__(self, spec: CalibrationSpec) -> None:
        match = _OFFSET.fullmatch(spec.distribution)
        self.offset = float(match[1]) if match else 0.0
        self.distribution = prior = Prior(match[2] if match else spec.distribution)
        if (
            prior.is_fixed
            or prior.family in (DIRICHLET, COMPOUND_DIRICHLET)
            or not math.isfinite(self.offset)
        ):
            raise InputError(
                f"'{spec.distribution}' cannot calibrate a node, whose age must be free to move. "
                "For an age that is known well, write one like uniform(9.9,10.1)."
            )
        self.taxa, self.text = np.array(spec.taxa, np.int64), spec.distribution
        self.centre = self.offset + prior.centre
        self.support = tuple(self.offset + bound for bound in prior.support)


@kernel
def calibrated_node(calibration: Calibration, rooted: RootedTree) -> int:
    """Return the taxa's last common ancestor. Every node must be younger than its parent."""
    ancestor = calibration.taxa[0]
    for taxon in calibration.taxa:
        other = taxon
        while other != ancestor:
            if rooted.heights[other] < rooted.heights[ancestor]:
                other = rooted.parents[other]
            else:
                ancestor = rooted.parents[ancestor]
    return ancestor


@routine
def log_calibration(calibration: Calibration, rooted: RootedTree) -> float:
    age = rooted.heights[calibrated_node(calibration, rooted)]
    return log_density(calibration.distribution, age - calibration.offset)
