"""The protein family has one fixed matrix of exchangeabilities: a published one, or the user's.

With `+C10` to `+C60`, each site has one of that many published profiles as its frequencies (Le,
Gascuel and Lartillot 2008). A `+F` part then adds one more profile, whose share is sampled.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ..parameters import Number, Value
from .base import Family, Frequencies, GeneData, ModelName, Parts
from .mixture import Array, Mixture, single
from .paml import published_matrix, read_matrix

_PROFILES = {f"C{count}": count for count in (10, 20, 30, 40, 50, 60)}
_ADDED_SHARE = Number("profile_share", "profile_share", typical=0.2, high=1.0)


class ProteinFamily(Family):
    """`ProteinFamily` uses the matrix's own frequencies, unless the name has a `+F` part."""

    kind = "proteins"
    matrices = (
        *("Dayhoff", "JTT", "WAG", "LG", "Blosum62", "DCMut", "JTTDCMut", "PMB", "Poisson", "VT"),
        *("Q.pfam", "Q.pfam_gb", "Q.LG", "Q.bird", "Q.insect", "Q.mammal", "Q.plant", "Q.yeast"),
        *("cpREV", "mtREV", "mtART", "mtInv", "mtMAM", "mtMet", "mtVer", "mtZOA"),
        *("FLAVI", "FLU", "HIVb", "HIVw", "rtREV"),
    )
    synonyms: ClassVar = {
        "MTREV24": "mtREV",
        "CPREV10": "cpREV",
        "JONES": "JTT",
        "JTT-DCMUT": "JTTDCMut",
        **{name: f"Poisson+{name}" for name in _PROFILES},
    }
    own_parts = tuple(_PROFILES)

    def __init__(self, name: ModelName, gene: GeneData) -> None:
        text = gene.matrix_text or published_matrix(name.matrix)
        self._exchangeabilities, self._own_frequencies = read_matrix(text, name.matrix)
        self._frequencies = Frequencies(name.frequencies, gene) if name.frequencies else None
        self._profiles = _published_profiles(name.variant) if name.variant else None
        self.parameters = self._frequencies.parameters if self._frequencies else ()
        if self._profiles and self._frequencies:
            self.parameters = (*self.parameters, _ADDED_SHARE)

    @classmethod
    def implied_parts(cls, parts: Parts) -> Parts:
        """Return gamma rates for profiles without any rates, as IQ-TREE does."""
        return {"G": "G4"} if "C" in parts and "G" not in parts and "R" not in parts else {}

    @classmethod
    def components(cls, matrix: str, parts: Parts) -> int:
        return _PROFILES[parts["C"]] + ("F" in parts) if "C" in parts else 1

    def mixture(self, values: Mapping[str, Value]) -> Mixture:
        frequencies = self._frequencies.at(values) if self._frequencies else self._own_frequencies
        if self._profiles is None:
            return single(self._exchangeabilities, frequencies)
        weights, profiles = self._profiles
        if self._frequencies:
            share = values[_ADDED_SHARE.name]
            weights = np.append(weights * (1 - share), share)
            profiles = np.vstack([profiles, frequencies])
        matrices = np.tile(self._exchangeabilities, (len(weights), 1, 1))
        return Mixture(weights, np.ones(len(weights)), profiles, matrices)


def _published_profiles(name: str) -> tuple[Array, Array]:
    """Return the profiles' weights, and their frequencies by [profile, amino acid]."""
    weights, profiles = np.hsplit(np.loadtxt(published_matrix(name).splitlines()), [1])
    return weights.ravel() / weights.sum(), profiles / profiles.sum(axis=1, keepdims=True)
