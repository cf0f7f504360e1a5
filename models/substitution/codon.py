"""This module defines the codon models of Goldman and Yang (1994) and of Muse and Gaut (1994).

A codon i changes to a j that differs at one position, where j has the base b, at the rate

    GY94: π_j κ^[transition] ω^[other amino acid]      MG94: the same, with π_b in place of π_j

Under M1a a site has ω < 1 or ω = 1, and under M2a it may also have ω > 1 (Wong, Yang, Goldman and
Nielsen 2004). The classes share one scale, on which the mean is one substitution per codon.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..alphabet import DNA
from ..codons import Codons
from ..parameters import Number, Parameter, Proportions, Value
from .base import Family, GeneData, ModelName, Parts, frequency_parameter
from .mixture import Mixture
from .nucleotide import KAPPA

_CLASS_COUNTS = {"M1A": 2, "M2A": 3}
SITE_CLASSES = ("purifying", "neutral", "positive")

OMEGA = Number("omega", "omega", typical=0.3)
_OMEGAS = (
    Number("omega_purifying", "omega_purifying", typical=0.1, high=1.0),
    Number("omega_positive", "omega_positive", typical=3.0, low=1.0),
)
_WEIGHTS, _TYPICAL_WEIGHTS = "site_classes", np.array([0.7, 0.25, 0.05])
_POSITIONS = np.arange(3)

Array = NDArray[np.float64]


class CodonFamily(Family):
    """`CodonFamily` has a component for each class of dN/dS, and F3X4 frequencies by default."""

    kind = "codons"
    matrices = ("GY94", "MG94")
    synonyms: ClassVar = {"GY": "GY94", "MG": "MG94"}
    own_parts = ("F1X4", "F3X4", "M1a", "M2a")
    has_selection = True

    @classmethod
    def objection(cls, matrix: str, parts: Parts) -> str | None:
        if (matrix, parts.get("F")) == ("MG94", "F"):
            return "MG94 takes the bases' frequencies, such as +F3X4"
        return None

    @classmethod
    def components(cls, matrix: str, parts: Parts) -> int:
        return _CLASS_COUNTS.get(parts.get("M", ""), 1)

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        alphabet = gene.alphabet
        assert isinstance(alphabet, Codons)
        counts, self._choice = (
            gene.letter_counts[: len(alphabet.states)],
            name.frequencies or "F3X4",
        )
        self._is_by_base, self._classes = name.matrix == "MG94", name.components
        self._bases = np.array([list(map(DNA.states.index, codon)) for codon in alphabet.states])
        amino_acids = np.array(list(alphabet.amino_acids))
        self._replaces = amino_acids[:, None] != amino_acids
        self._keeps = self._bases[:, None] == self._bases
        self._is_single = self._keeps.sum(axis=2) == len(_POSITIONS) - 1
        self._is_transition = (abs(self._bases[:, None] - self._bases) == 2).any(axis=2)
        by_position = np.array([np.bincount(b, counts, len(DNA.states)) for b in self._bases.T])
        self._by_codon, self._by_position = _frequencies(counts), _frequencies(by_position)
        self._by_base = _frequencies(by_position.sum(axis=0))
        self.parameters = [KAPPA, *_selection_parameters(self._classes)]
        if self._choice == "FO":
            self.parameters.append(frequency_parameter(DNA.states, self._by_base))

    def selection(self, values: Mapping[str, Value]) -> tuple[Array, Array]:
        if self._classes == 1:
            return np.array([values[OMEGA.name]]), np.ones(1)
        purifying, *positive = (values[omega.name] for omega in _OMEGAS[: self._classes - 1])
        return np.array([purifying, 1.0, *positive]), values[_WEIGHTS]

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        (omegas, weights), own = self.selection(values), self._base_frequencies(values)
        frequencies = self._by_codon if self._choice == "F" else own.prod(axis=1)
        frequencies = frequencies / frequencies.sum()
        neutral = self._is_single * np.where(self._is_transition, values[KAPPA.name], 1.0)
        if self._is_by_base:
            neutral = neutral / np.where(self._keeps, own, 1.0).prod(axis=2)
        matrices = neutral * np.where(self._replaces, omegas[:, None, None], 1.0)
        rates = matrices @ frequencies @ frequencies
        return Mixture(weights, rates, np.tile(frequencies, (len(rates), 1)), matrices)

    def _base_frequencies(self, values: Mapping[str, Value]) -> Array:
        """Return the frequency of the base at each [codon, position]."""
        if self._choice == "F3X4":
            return self._by_position[_POSITIONS, self._bases]
        if self._choice == "FQ":
            return np.ones(self._bases.shape)
        return (values["frequencies"] if self._choice == "FO" else self._by_base)[self._bases]


def _selection_parameters(classes: int) -> list[Parameter]:
    if classes == 1:
        return [OMEGA]
    labels = tuple(f"share_{name}" for name in SITE_CLASSES[:classes])
    typical = _TYPICAL_WEIGHTS[:classes] / _TYPICAL_WEIGHTS[:classes].sum()
    return [*_OMEGAS[: classes - 1], Proportions(_WEIGHTS, _WEIGHTS, labels, typical)]


def _frequencies(counts: NDArray[np.number]) -> Array:
    """Return counts as frequencies. An unobserved state counts as half."""
    floored = np.maximum(counts, 0.5)
    return floored / floored.sum(axis=-1, keepdims=True)
