"""This module holds a substitution process in the form that the kernels use.

A residue's *partial likelihoods*, or partials, are the likelihood of the leaves on one side of it,
for each state and rate category. They are laid out [group of four categories, state, category], so
that a SIMD vector holds four states in four categories. Partials are scaled to have mean 1 at
equilibrium. So missing data is all ones, and the product of two residues' partials has as its mean
the likelihood ratio that they are homologous. A matrix is stored as its columns, each laid out like
partials.

Codons fill the vectors without that: their groups have one category, and are padded with states
that have no probability.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dsyev

from ..compiled.jit import inline, kernel, routine
from ..compiled.simd import FLOAT32S, QUAD, aligned_zeros, float32s, fma, larger, load, store
from ..compiled.struct import Float32s, Floats, Floats2, Floats3, Struct
from ..substitution.mixture import Mixture
from ..substitution.paml import AMINO_ACIDS
from .transform import CODON_STATES, TILE, transform

_HALVINGS = 7
_SMALLEST_EXPONENT = -20.0


class Process(Struct):
    """A process holds the eigendecomposition and the frequencies of each rate category."""

    states: int
    """The number of states includes any padding."""
    abreast: int
    """A group has this many rate categories."""
    width: int
    """One residue's partials take this many numbers."""
    equilibrium: Float32s
    """This is the joint probability of each rate category and state."""
    weights: Floats
    rates: Floats
    """Each rate category has this probability and this rate."""
    category_weights: Float32s
    eigenvalues: Float32s
    """The eigenvalues are multiplied by each category's rate."""
    to_eigenbasis: Float32s
    from_eigenbasis: Float32s
    identity: Float32s
    letters: Float32s
    """These are the partials of missing data, and then of each character of the alphabet."""
    log_letters: Floats
    """This is the log of each character's probability, by which its partials were divided."""
    meanings: Floats2
    decay: Float32s
    spare_matrix: Float32s

    def __init__(self, meanings: NDArray[np.bool_], categories: int) -> None:
        meanings = np.vstack([np.ones_like(meanings[0]), meanings])
        letters, states = meanings.shape
        self.states, self.abreast = padded(states)
        self.width = width = profile_size(states, categories)
        self.meanings = meanings.astype(float)
        self.log_letters = np.zeros(letters)
        self.weights, self.rates = np.zeros((2, width // self.states))
        self.letters = aligned_zeros((letters + TILE) * width, np.float32)
        for name in ("equilibrium", "category_weights", "eigenvalues", "decay"):
            setattr(self, name, aligned_zeros(width, np.float32))
        for name in ("to_eigenbasis", "from_eigenbasis", "identity", "spare_matrix"):
            setattr(self, name, aligned_zeros(self.states * width, np.float32))
        self.symmetric, self.is_blank = np.zeros((states, states)), True

    def set_matrices(self, mixture: Mixture) -> None:
        """Diagonalise each Q, scaled to one substitution per unit time.

        `set_categories` must follow. The rate categories take the mixture's components in turn.
        """
        self._frequencies, self.is_blank = mixture.frequencies, False
        self._spectra, bases = np.empty_like(self._frequencies), []
        for index, frequencies in enumerate(self._frequencies):
            symmetrise(mixture.exchangeabilities[index], frequencies, self.symmetric)
            self._spectra[index], vectors, _ = dsyev(self.symmetric)
            bases.append(vectors.T)
        self._spectra[:, -1] = 0.0  # the equilibrium's eigenvalue, less rounding
        _set_bases(self, np.array(bases), self._frequencies)
        _set_letters(self, mixture.weights @ self._frequencies)

    def set_categories(self, rates: NDArray[np.float64], weights: NDArray[np.float64]) -> None:
        _set_categories(self, self._spectra, self._frequencies, rates, weights)


def padded(states: int) -> tuple[int, int]:
    """Return the number of states with padding, and of rate categories in a group."""
    return (CODON_STATES, 1) if states > AMINO_ACIDS else (states, QUAD)


def profile_size(states: int, categories: int) -> int:
    """Return how many numbers one residue's partials take."""
    states, abreast = padded(states)
    return -(-categories // abreast) * abreast * states


@inline
def _position(process: Process, state: int, category: int) -> int:
    """Return the index of a state and a rate category within one residue's partials."""
    abreast = process.abreast
    return (category // abreast * process.states + state) * abreast + category % abreast


@routine
def _spread(process: Process, partials: Float32s, row: int, state: int, value: float) -> None:
    """Give a state the same value in every rate category of one vector of partials."""
    for category in range(process.width // process.states):
        partials[row * process.width + _position(process, state, category)] = value


@kernel
def symmetrise(exchangeabilities: Floats2, frequencies: Floats, out: Floats2) -> None:
    """Write Π^½ Q Π^-½, with Q scaled to one substitution per unit time."""
    mean_rate = 0.0
    for i in range(len(out)):
        leaving = 0.0
        for j in range(len(out)):
            out[i, j] = exchangeabilities[i, j] * math.sqrt(frequencies[i] * frequencies[j])
            leaving += exchangeabilities[i, j] * frequencies[j]
        out[i, i] -= leaving
        mean_rate += frequencies[i] * leaving
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] /= mean_rate


@kernel
def _set_bases(process: Process, vectors: Floats3, frequencies: Floats2) -> None:
    """Set U⁻¹ = V Π^½ and U = Π^-½ Vᵀ, where V's rows are the symmetric matrix's eigenvectors."""
    for category in range(process.width // process.states):
        component = category % len(vectors)
        for state in range(frequencies.shape[1]):
            root, at = (
                math.sqrt(frequencies[component, state]),
                _position(process, state, category),
            )
            process.identity[state * process.width + at] = 1.0
            for mode in range(frequencies.shape[1]):
                entry, to = vectors[component, mode, state], _position(process, mode, category)
                process.to_eigenbasis[state * process.width + to] = entry * root
                process.from_eigenbasis[mode * process.width + at] = entry / root


@kernel
def _set_letters(process: Process, frequencies: Floats) -> None:
    """Set each character's partials: 1 / P(character) at the states that it may mean, else 0."""
    for letter in range(len(process.meanings)):
        meaning, probability = process.meanings[letter], 0.0
        for state in range(len(frequencies)):
            probability += meaning[state] * frequencies[state]
        process.log_letters[letter] = math.log(probability)
        for state in range(len(frequencies)):
            _spread(process, process.letters, letter, state, meaning[state] / probability)


@kernel
def _set_categories(
    process: Process, spectra: Floats2, frequencies: Floats2, rates: Floats, weights: Floats
) -> None:
    """Set each rate category's weight w, its equilibrium w π, and its eigenvalues r λ."""
    for category in range(process.width // process.states):
        weight = weights[category] if category < len(weights) else 0.0
        # Rescaling does not bound a category without weight, so it mirrors one that has some.
        component = category % len(spectra)
        rate = rates[category if weight > 0.0 else component]
        process.weights[category], process.rates[category] = weight, rate
        for state in range(frequencies.shape[1]):
            at = _position(process, state, category)
            process.category_weights[at] = weight
            process.equilibrium[at] = weight * frequencies[component, state]
            process.eigenvalues[at] = rate * spectra[component, state]


@routine
def set_decay(process: Process, time: float) -> None:
    """Set decay = exp(λt) - 1, to full relative precision however short the time.

    It takes a Taylor series at λt / 2^k, and then k doublings by e(2x) = e(x) (e(x) + 2).
    """
    one, two = float32s(1.0), float32s(2.0)
    for at in range(0, process.width, FLOAT32S):
        x = larger(load(process.eigenvalues, at) * float32s(time), float32s(_SMALLEST_EXPONENT))
        x = x * float32s(math.pow(0.5, _HALVINGS))
        series = one
        for order in (6.0, 5.0, 4.0, 3.0, 2.0):
            series = fma(series, x * float32s(1.0 / order), one)
        decay = series * x
        for _ in range(_HALVINGS):
            decay = decay * (decay + two)
        store(process.decay, at, decay)


@routine
def fill_transition_matrix(process: Process, time: float, matrix: Float32s) -> None:
    """Write P(t) = I + U (exp(Λt) - 1) U⁻¹. This form keeps short branches accurate in float32."""
    width, scaled = process.width, process.spare_matrix
    set_decay(process, time)
    for column in range(0, len(matrix), width):
        for at in range(0, width, FLOAT32S):
            decayed = load(process.to_eigenbasis, column + at) * load(process.decay, at)
            store(scaled, column + at, decayed)
    transform(process.from_eigenbasis, process.states, scaled, process.states, matrix)
    for at in range(0, len(matrix), FLOAT32S):
        store(matrix, at, larger(load(matrix, at) + load(process.identity, at), float32s(0.0)))
