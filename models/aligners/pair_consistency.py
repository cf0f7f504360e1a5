"""This module gives a consensus the consistency of pairwise alignments (Do et al. 2005).

The posterior leaves a region unaligned where it looks unrelated, and opens short gaps that a fold
would not allow. Pairwise alignments at one long distance err in other ways, so the two complement
each other on real proteins.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array

from ..posterior.gene import GeneState
from .clades import typical_hmm
from .consistency import likely_matches, overlaps_of, pair_odds, pairs_of
from .distances import word_distances
from .sparse_progressive import Consistency

_PROTEIN_TIME, _PROTEIN_SHARE = 2.0, 0.4


def protein_consistency(gene: GeneState) -> Consistency | None:
    """Return the consistency of a protein's residues, or None if no pairs can be afforded."""
    odds, hmm = pair_odds(gene, _PROTEIN_TIME), typical_hmm(_PROTEIN_TIME)
    return consistency_of(gene, lambda *pair: likely_matches(hmm, odds(*pair)), _PROTEIN_SHARE)


def consistency_of(
    gene: GeneState, matches: Callable[[int, int], coo_array], share: float
) -> Consistency | None:
    """Return the consistency of the match probabilities that a function gives for two taxa."""
    sequences = gene.model.sequences
    if not (pairs := pairs_of(gene, word_distances(sequences, len(gene.model.alphabet.states)))):
        return None
    overlaps = overlaps_of({pair: matches(*pair) for pair in pairs}, list(map(len, sequences)))
    return Consistency(overlaps, 1 / _shared_witnesses(pairs, len(sequences)), share)


def _shared_witnesses(pairs: list[tuple[int, int]], taxa: int) -> float:
    """Return the mean number of sequences that two are both paired with, themselves included."""
    paired = np.eye(taxa)
    for first, second in pairs:
        paired[first, second] = paired[second, first] = 1
    shared = (paired @ paired)[np.triu_indices(taxa, 1)]
    return float(shared[shared > 0].mean())
