"""This module expands the likelihood in the eigenbasis, as a function of one branch's length."""

import math

import numpy as np

from ..compiled.jit import routine
from ..compiled.simd import FLOAT32S, aligned_zeros, load, store
from ..compiled.struct import Float32s, Struct
from .partials import SitePartials, at_least_smallest, dot, mean_product, multiply_into_log
from .process import Process, set_decay
from .transform import transform


class Spectrum(Struct):
    """A spectrum gives each match's likelihood ratio as r(t) = r(0) + Σ c_k (exp(λ_k t) - 1)."""

    process: Process
    foreground: Process
    is_foreground: int
    """This says whether the branch in hand follows `foreground`, and so has its eigenvalues."""
    matches: int
    at_zero: Float32s
    """at_zero[match] is r(0), its likelihood ratio on a branch of length 0."""
    terms: Float32s
    """These are each match's coefficients c_k, laid out like partials."""

    def __init__(self, process: Process, capacity: int, foreground: Process) -> None:
        self.process, self.foreground = process, foreground
        self.at_zero = np.zeros(capacity, np.float32)
        self.terms = aligned_zeros(capacity * process.width, np.float32)


@routine
def rotate(process: Process, sites: SitePartials, slots: int, out: Float32s) -> SitePartials:
    """Return the partials in the eigenbasis. The first `slots` of them are written to `out`."""
    transform(process.to_eigenbasis, process.states, sites.partials, slots, out)
    return SitePartials(out, sites.slots)


@routine
def expand_matches(
    spectrum: Spectrum,
    ends: tuple[SitePartials, SitePartials],
    rotated: tuple[SitePartials, SitePartials],
    residues: int,
) -> None:
    """Set r(0) and c_k from the partials at a branch's two ends, plain and in the eigenbasis."""
    process, (here, there), (near, far) = spectrum.process, ends, rotated
    width, matches = process.width, 0
    for residue in range(1, residues + 1):
        if there.slots[residue]:
            spectrum.at_zero[matches] = mean_product(process.equilibrium, here, there, residue)
            i, j = near.slots[residue] * width, far.slots[residue] * width
            for at in range(0, width, FLOAT32S):
                both = load(near.partials, i + at) * load(far.partials, j + at)
                store(
                    spectrum.terms, matches * width + at, both * load(process.category_weights, at)
                )
            matches += 1
    spectrum.matches = matches


@routine
def log_odds_at(spectrum: Spectrum, time: float) -> float:
    """Return Σ log r(time) over the matches: their log likelihood ratio at this branch length."""
    process = spectrum.foreground if spectrum.is_foreground else spectrum.process
    width, product, log = process.width, 1.0, 0.0
    set_decay(process, time)
    for match in range(spectrum.matches):
        ratio = spectrum.at_zero[match] + dot(spectrum.terms, match, process.decay, 0, width)
        product, log = multiply_into_log(product, log, at_least_smallest(ratio))
    return log + math.log(product)
