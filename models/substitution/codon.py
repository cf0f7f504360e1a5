"""This module defines the codon models of Goldman and Yang (1994) and of Muse and Gaut (1994).

A codon i changes to a j that differs at one position, where j has the base b, at the rate

    GY94: π_j κ^[transition] ω^[other amino acid]      MG94: the same, with π_b in place of π_j

A site model gives several classes of ω. On each branch they share one scale, on which the mean is
one substitution per codon.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ..alphabet import DNA
from ..codons import Codons
from ..parameters import Value
from .base import Family, GeneData, ModelName, Parts, frequencies_of, frequency_parameter
from .mixture import Array, Mixture
from .nucleotide import KAPPA
from .site_models import ONE_RATIO, SITE_MODELS

_POSITIONS = np.arange(3)


class CodonFamily(Family):
    """`CodonFamily` has a component for each class of dN/dS, and F3X4 frequencies by default."""

    kind = "codons"
    matrices = ("GY94", "MG94")
    synonyms: ClassVar = {
        "GY": "GY94",
        "MG": "MG94",
        "M0": "GY94",
        **{name.upper(): f"GY94+{name}" for name in SITE_MODELS},
    }
    own_parts = ("F1X4", "F3X4", *SITE_MODELS)
    has_selection = True

    @classmethod
    def objection(cls, matrix: str, parts: Parts) -> str | None:
        if (matrix, parts.get("F")) == ("MG94", "F"):
            return "MG94 takes the bases' frequencies, such as +F3X4"
        return None

    @classmethod
    def components(cls, matrix: str, parts: Parts) -> int:
        named = (sites for name, sites in SITE_MODELS.items() if name.upper() in parts.values())
        return next((len(sites.kinds) for sites in named), 1)

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        alphabet = gene.alphabet
        assert isinstance(alphabet, Codons)
        counts, self._choice = (
            gene.letter_counts[: len(alphabet.states)],
            name.frequencies or "F3X4",
        )
        self._is_by_base, sites = name.matrix == "MG94", name.site_model or ONE_RATIO
        self._classes = (name.is_foreground and sites.foreground_classes) or sites.classes
        self._bases = np.array([list(map(DNA.states.index, codon)) for codon in alphabet.states])
        amino_acids = np.array(list(alphabet.amino_acids))
        self._replaces = amino_acids[:, None] != amino_acids
        self._keeps = self._bases[:, None] == self._bases
        self._is_single = self._keeps.sum(axis=2) == len(_POSITIONS) - 1
        self._is_transition = (abs(self._bases[:, None] - self._bases) == 2).any(axis=2)
        by_position = np.array([np.bincount(b, counts, len(DNA.states)) for b in self._bases.T])
        self._by_codon, self._by_position = frequencies_of(counts), frequencies_of(by_position)
        self._by_base = frequencies_of(by_position.sum(axis=0))
        self.parameters = [KAPPA, *sites.parameters]
        if self._choice == "FO":
            self.parameters.append(frequency_parameter(DNA.states, self._by_base))

    def selection(self, values: Mapping[str, Value]) -> tuple[Array, Array]:
        return self._classes(values)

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
