"""This module aligns pairs of RNAs with regard to their predicted base pairs.

Two bases are likelier to be homologous if their likely partners are aligned. That is the four-way
consistency of Katoh and Toh (2008). It multiplies the odds of a second Forward-Backward pass.
"""

import numpy as np
from scipy.sparse import coo_array

from ..hmm.pairwise import PairPosterior
from ..posterior.gene import GeneState
from .base_pairs import base_pair_probabilities
from .clades import typical_hmm
from .consistency import likely_matches, pair_odds
from .pair_consistency import consistency_of
from .sparse_progressive import Consistency

_SUBSTITUTION_TIME, _INDEL_TIME = 1.1, 0.8
_SHARE = 0.7
_STRUCTURE_WEIGHT = 10.0
"""Two bases whose partners are certain, and certainly aligned, gain this factor, plus 1."""
_NEGLIGIBLE = 1e-12
"""Smaller probabilities count as 0, since subnormal products are slow."""


def structural_consistency(gene: GeneState) -> Consistency | None:
    """Return the consistency of the gene's residues, or None if no pairs can be afforded."""
    sequences = gene.model.sequences
    odds_of, hmm = pair_odds(gene, _SUBSTITUTION_TIME), typical_hmm(_INDEL_TIME)
    pairing = [np.sqrt(_single(base_pair_probabilities(sequence))) for sequence in sequences]

    def matches(first: int, second: int) -> coo_array:
        odds, one, other = odds_of(first, second), pairing[first], pairing[second]
        plain = _single(PairPosterior(hmm, odds).matches)
        partners = one @ plain @ other.T + one.T @ plain @ other
        return likely_matches(hmm, odds * (1 + _STRUCTURE_WEIGHT * partners))

    return consistency_of(gene, matches, _SHARE)


def _single(probabilities: np.ndarray) -> np.ndarray:
    """Return the probabilities in single precision."""
    return np.where(probabilities > _NEGLIGIBLE, probabilities, 0.0).astype(np.float32)
