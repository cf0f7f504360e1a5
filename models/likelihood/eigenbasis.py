"""The likelihood as a function of one branch's length, expanded in the eigenbasis."""

import math

import numpy as np

from ..compiled.jit import routine
from ..compiled.simd import FLOAT32S, aligned_zeros, load, store
from ..compiled.struct import Float32s, Struct
from .partials import SitePartials, at_least_smallest, dot, mean_product, multiply_into_log
from .process import Process, set_decay
from .transform import transform


class Spectrum(Struct):
    process: Process
    matches: int
    at_zero: Float32s
    """[match]: its odds on a branch of length 0."""
    terms: Float32s
    """[match]: the coefficients of exp(λt) - 1, laid out as a profile."""

    def __init__(self, process: Process, capacity: int) -> None:
        self.process = process
        self.at_zero = np.zeros(capacity, np.float32)
        self.terms = aligned_zeros(capacity * process.width, np.float32)


@routine
def rotate(process: Process, run: SitePartials, slots: int, out: Float32s) -> SitePartials:
    """The same run in the eigenbasis."""
    transform(process.to_eigenbasis, process.states, run.partials, slots, out)
    return SitePartials(out, run.slots)


@routine
def expand_matches(
    spectrum: Spectrum,
    ends: tuple[SitePartials, SitePartials],
    rotated: tuple[SitePartials, SitePartials],
    residues: int,
) -> None:
    """Take the profiles at a branch's two ends, and the same in the eigenbasis."""
    process, (here, there), (near, far) = spectrum.process, ends, rotated
    width, matches = process.width, 0
    for residue in range(1, residues + 1):
        if there.slots[residue]:
            spectrum.at_zero[matches] = mean_product(process.equilibrium, here, there, residue)
            i, j = near.slots[residue] * width, far.slots[residue] * width
            for at in range(0, width, FLOAT32S):
                both = load(near.partials, i + at) * load(far.partials, j + at)
                store(spectrum.terms, matches * width + at, both * load(process.class_weights, at))
            matches += 1
    spectrum.matches = matches


@routine
def log_odds_at(spectrum: Spectrum, time: float) -> float:
    """The log odds of all the matches, were the branch this long."""
    process = spectrum.process
    width, product, log = process.width, 1.0, 0.0
    set_decay(process, time)
    for match in range(spectrum.matches):
        odds = spectrum.at_zero[match] + dot(spectrum.terms, match, process.decay, 0, width)
        product, log = multiply_into_log(product, log, at_least_smallest(odds))
    return log + math.log(product)
