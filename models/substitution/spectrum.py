"""The likelihood as a function of one branch's length, expanded in the eigenbasis."""

import math

import numpy as np

from ..compiled.jit import routine
from ..compiled.simd import SINGLES, aligned_zeros, fma, load, singles, store, total
from ..compiled.struct import Indices, Singles, Struct
from .process import Process, set_decay
from .profiles import TILE, dot, multiply_into_log, transform


class Spectrum(Struct):
    process: Process
    matches: int
    at_zero: Singles
    """[match]: its odds on a branch of length 0."""
    terms: Singles
    """[match]: the coefficients of exp(λt) - 1, laid out as a profile."""

    def __init__(self, process: Process, capacity: int) -> None:
        self.process = process
        self.at_zero = np.zeros(capacity, np.float32)
        self.terms = aligned_zeros((capacity + TILE) * process.width, np.float32)


@routine
def expand_matches(
    spectrum: Spectrum, here: Singles, there: tuple[Singles, Indices], residues: int, spare: Singles
) -> None:
    """Take the profiles at a branch's two ends, and overwrite those of `here`."""
    process, (profiles, partner), terms = spectrum.process, there, spectrum.terms
    width, matches = process.width, 0
    for residue in range(1, residues + 1):
        if partner[residue]:
            odds = singles(0.0)
            for at in range(0, width, SINGLES):
                a, b = (
                    load(here, residue * width + at),
                    load(profiles, partner[residue] * width + at),
                )
                odds = fma(a * b, load(process.equilibrium, at), odds)
                store(here, matches * width + at, a)
                store(spare, matches * width + at, b)
            spectrum.at_zero[matches] = total(odds)
            matches += 1
    transform(process.to_eigenbasis, process.states, here, matches, terms)
    transform(process.to_eigenbasis, process.states, spare, matches, here)
    for start in range(0, matches * width, width):
        for at in range(0, width, SINGLES):
            both = load(terms, start + at) * load(here, start + at)
            store(terms, start + at, both * load(process.class_weights, at))
    spectrum.matches = matches


@routine
def log_odds_at(spectrum: Spectrum, time: float) -> float:
    """The log odds of all the matches, were the branch this long."""
    process = spectrum.process
    width, product, log = process.width, 1.0, 0.0
    set_decay(process, time)
    for match in range(spectrum.matches):
        odds = spectrum.at_zero[match] + dot(spectrum.terms, match, process.decay, 0, width)
        product, log = multiply_into_log(product, log, odds)
    return log + math.log(product)
